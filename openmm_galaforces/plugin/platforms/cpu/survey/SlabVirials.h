#pragma once

#include "Witness.h"

namespace Gala {

/** Shares each virial among the slabs that its line crosses, as Irving and Kirkwood do. */
class alignas(64) SlabVirials : public Witness {
public:
    /** The slabs begin at `bottom`, and repeat after `height`. */
    SlabVirials(const std::vector<Vec3>& positions, int numSlabs, double bottom, double height);

    void addPair(int first, int, const Vec3& arm, const Vec3& force, const Energies&) override {
        addLine(positions[first], arm, force);
    }
    void addLine(const Vec3& end, const Vec3& arm, const Vec3& force) final;
    void addAt(const Vec3& point, const Tensor& virial) override;

    /** Six numbers for each slab. */
    void addTo(double* totals) const;

private:
    struct Slab {
        Tensor own;
        /** What all slabs above this one gain, so that a long line costs no more than a short one. */
        Tensor above;
    };

    /** In slabs, from 0 to their number. */
    double levelOf(double z) const;

    const std::vector<Vec3>& positions;
    int numSlabs;
    double bottom, perLength, perSlab;
    /** Two periods, so that a line need not be cut at the top. */
    std::vector<Slab> slabs;
    Tensor inEach;
};

}  // namespace Gala
