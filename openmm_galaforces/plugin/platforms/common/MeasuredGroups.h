#pragma once

#include "openmm/common/ComputeContext.h"

#include <set>

namespace Gala {

/**
 * Which forces of a System have their virial measured on the device.
 *
 * OpenMM evaluates whole force groups, so a force that we cannot measure leaves all of its group to the fallback.
 */
struct MeasuredGroups {
    MeasuredGroups(const OpenMM::System& system, OpenMM::ComputeContext& cc);

    bool measures(const OpenMM::Force& force) const { return unmeasuredForces.count(&force) == 0; }

    /** A bit for each group. */
    int unmeasured = 0;
    /** Those of the others that have a mesh or one of OpenMM's tail corrections. */
    int withMeshes = 0;
    /** A group that no force is in, or 0 if there is none, or if the System has no box and so no virial. */
    int spare = 0;

private:
    std::set<const OpenMM::Force*> unmeasuredForces;
};

}  // namespace Gala
