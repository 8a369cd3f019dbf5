#pragma once

#include "GroupKernel.h"
#include "openmm/CMMotionRemover.h"
#include "openmm/kernels.h"

#include <memory>
#include <utility>

namespace Gala {

/** Runs a CMMotionRemover on a platform's GroupKernel.  OpenMM's own for a GPU ignores the frequency. */
class MotionRemoverKernel : public OpenMM::RemoveCMMotionKernel {
public:
    MotionRemoverKernel(const OpenMM::Platform& platform, std::unique_ptr<GroupKernel> velocities)
        : RemoveCMMotionKernel(Name(), platform), velocities(std::move(velocities)) {}

    void initialize(const OpenMM::System& system, const OpenMM::CMMotionRemover& force) override {
        frequency = force.getFrequency();
        velocities->setGroup(ParticleGroup(system, {}));
    }
    void execute(OpenMM::ContextImpl& context) override {
        if (frequency > 0 && context.getStepCount() % frequency == 0)
            velocities->removeMotion(context, true);
    }

private:
    std::unique_ptr<GroupKernel> velocities;
    int frequency = 0;
};

}  // namespace Gala
