#pragma once

#include "openmm/Force.h"
#include "openmm/OpenMMException.h"

#include <array>
#include <string>
#include <vector>

namespace Gala {

/** What both forces have in common: excluded pairs and a choice of boundary conditions. */
class NeighborForce : public OpenMM::Force {
public:
    using Exclusion = std::array<int, 2>;

    NeighborForce();
    NeighborForce(const NeighborForce&) = delete;
    ~NeighborForce() override;

    /** The force at an address, or null if none lives there.  The address is never dereferenced. */
    static NeighborForce* find(const void* address);

    const std::vector<Exclusion>& getExclusions() const { return exclusions; }
    int addExclusion(int particle1, int particle2);
    void setExclusionParticles(int index, int particle1, int particle2);

    bool usesPeriodicBoundaryConditions() const override { return periodic; }
    void setUsesPeriodicBoundaryConditions(bool value) { periodic = value; }

    virtual void updateParametersInContext(OpenMM::Context& context) = 0;

private:
    std::vector<Exclusion> exclusions;
    bool periodic = false;
};

/** The key of an unordered pair of types. */
std::array<int, 2> typePairKey(int type1, int type2);

void requireFinite(double value, const std::string& what);
void requireNonNegative(double value, const std::string& what);
void requireIndex(int index, size_t size, const std::string& what);

/** A number for an error message, without trailing zeros. */
std::string describe(double value);

}  // namespace Gala
