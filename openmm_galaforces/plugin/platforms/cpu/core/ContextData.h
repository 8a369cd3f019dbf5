#pragma once

#include "Box.h"
#include "openmm/System.h"

#include <functional>

namespace Gala {

/** All that the engine sees of a Context.  The adapter points it at OpenMM's arrays, and a test at its own. */
struct ContextData {
    const OpenMM::System& system;
    std::vector<Vec3>& positions;
    std::vector<Vec3>& velocities;
    std::vector<Vec3>& forces;
    const Vec3* boxVectors;
    const long long& stepCount;
    /** The value of a global parameter. */
    std::function<double(const std::string&)> parameter;

    int numParticles() const { return static_cast<int>(positions.size()); }
    Box box(bool periodic) const { return {boxVectors[0], boxVectors[1], boxVectors[2], periodic}; }
};

}  // namespace Gala
