#pragma once

#include "Witness.h"

namespace Gala {

/** The nonbonded energies by the groups of a pair's first and second particle. */
class GroupEnergies : public Witness {
public:
    GroupEnergies(const int* groupOf, int numGroups, double ewaldShift)
        : size(static_cast<size_t>(numGroups) * numGroups), storage(2 * size + Padding),
          sums{groupOf, numGroups, storage.data(), storage.data() + size, ewaldShift} {}
    GroupEnergies(const GroupEnergies&) = delete;

    const GroupSums* groupSums() const override { return &sums; }

    void addPair(int first, int second, const Vec3&, const Vec3&, const Energies& energies) override {
        const int entry = sums.groupOf[first] * sums.numGroups + sums.groupOf[second];
        sums.ofTypes[entry] += energies.ofTypes;
        sums.ofCharges[entry] += energies.ofCharges + sums.ewaldShift * energies.chargeProduct;
    }

    /** The table of the types, and then that of the charges. */
    void addTo(double* totals) const {
        for (size_t k = 0; k < 2 * size; k++)
            totals[k] += storage[k];
    }

private:
    static constexpr size_t Padding = 8;  // keeps two threads' sums off one cache line

    size_t size;
    std::vector<double> storage;
    GroupSums sums;
};

}  // namespace Gala
