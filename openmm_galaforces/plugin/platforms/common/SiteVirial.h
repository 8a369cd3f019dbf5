#pragma once

#include "DeviceVirial.h"

namespace Gala {

/**
 * What the spreading of forces from virtual sites adds to the virial.
 *
 * That is nothing for a site at a weighted mean of its parents, which follows a strain as a particle does.  Otherwise
 * it is the change in the moment of the forces on each family of sites and parents.
 */
class SiteVirial {
public:
    SiteVirial(const OpenMM::System& system, OpenMM::ComputeContext& cc, DeviceVirial& virial);

    bool hasOffsetSites() const { return members.isInitialized(); }
    /** Call it before and after OpenMM spreads the forces. */
    void addMoments(bool areSpread);

private:
    OpenMM::ComputeContext& cc;
    DeviceVirial& virial;
    OpenMM::ComputeArray members;
    OpenMM::ComputeKernel kernel;
};

}  // namespace Gala
