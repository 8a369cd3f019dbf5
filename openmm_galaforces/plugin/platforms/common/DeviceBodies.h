#pragma once

#include "Bodies.h"
#include "DeviceContext.h"

namespace Gala {

/** The bodies that a barostat moves, on the device. */
class DeviceBodies {
public:
    DeviceBodies(DeviceContext& device, const Bodies& bodies);

    /** Adds what `Bodies::stress` gives to the sums of the virial. */
    void addStress() { stressKernel->execute(numBodies); }
    /** Strains the bodies and the box. */
    void deform(const Deformation& deformation);

private:
    void createKernels();
    void changeBox(const Deformation::Box& strained, const Deformation::Box& reduced);

    DeviceContext& device;
    OpenMM::ComputeContext& cc;
    int numBodies = 0;
    bool hasFrozen = false;
    long long uploadedVersion = -1;
    OpenMM::ComputeArray starts, particles, frozenAxes, cellOffsets;
    OpenMM::ComputeKernel stressKernel, deformKernel;
};

}  // namespace Gala
