#pragma once

#include "HostTerm.h"

namespace Gala {

/** The walls of a slab, at z = 0 and at its height. */
class Walls : public HostTerm {
public:
    /** By type. */
    struct Wall {
        std::vector<double> attraction, repulsion;
    };

    Walls(const Definition& definition, const OpenMM::System& system);

    /** It does nothing, but tells whoever reads a checkpoint how high the slab is. */
    std::map<std::string, double> defaultParameters() const override { return {{"SlabPadding", padding}}; }

    bool reports() const override { return true; }

    Tally prepare(const Instant&) override { return {}; }
    Tally compute(const Instant& instant, const Partition& partition) const override;

    /** For a WallFault. */
    [[noreturn]] static void fail(long long step, int particle, double z, int fault);

    const double padding, reach, linearBelow;
    const int attractivePower;
    const EndStates coupling;
    const std::vector<int> types;
    std::vector<char> isCoupled;
    std::vector<Wall> walls;
};

}  // namespace Gala
