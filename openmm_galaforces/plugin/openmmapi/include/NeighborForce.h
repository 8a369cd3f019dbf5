#pragma once

#include "PluginForce.h"

#include <array>
#include <string>
#include <vector>

namespace Gala {

/** What our pair forces have in common: excluded pairs and a choice of boundary conditions. */
class NeighborForce : public PluginForce {
public:
    using Exclusion = std::array<int, 2>;

    const std::vector<Exclusion>& getExclusions() const { return exclusions; }
    int addExclusion(int particle1, int particle2);
    void setExclusionParticles(int index, int particle1, int particle2);

    bool usesPeriodicBoundaryConditions() const override { return periodic; }
    void setUsesPeriodicBoundaryConditions(bool value) { periodic = value; }

private:
    std::vector<Exclusion> exclusions;
    bool periodic = false;
};

/** The key of an unordered pair of types. */
std::array<int, 2> typePairKey(int type1, int type2);

}  // namespace Gala
