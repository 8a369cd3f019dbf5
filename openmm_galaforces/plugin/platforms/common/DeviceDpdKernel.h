#pragma once

#include "DeviceContext.h"
#include "Dissipation.h"

namespace Gala {

/** The step of a DPDIntegrator, with cells of its own.  See kernels/friction.cc. */
class DeviceDpdKernel : public OpenMM::IntegrateDPDStepKernel {
public:
    DeviceDpdKernel(const OpenMM::Platform& platform, OpenMM::ComputeContext& cc)
        : IntegrateDPDStepKernel(Name(), platform), cc(cc) {}

    void initialize(const OpenMM::System& system, const OpenMM::DPDIntegrator& integrator) override;
    void execute(OpenMM::ContextImpl& context, const OpenMM::DPDIntegrator& integrator) override;
    double computeKineticEnergy(OpenMM::ContextImpl& context, const OpenMM::DPDIntegrator& integrator) override;

private:
    void prepare();
    void prepareBodies();
    /** Of the velocities, by the friction and the noise of one step. */
    void findChanges(OpenMM::ContextImpl& context, double size, double kT);

    OpenMM::ComputeContext& cc;
    /** Null on several devices. */
    DeviceContext* device = nullptr;
    /** The Context's, or else its own. */
    DeviceStep* step = nullptr;
    std::optional<DeviceStep> ownStep;
    std::unique_ptr<FrictionTables> tables;
    unsigned long long seed = 0;
    OpenMM::ComputeArray types, pairs, exclusions, counts, starts, homes, members;
    OpenMM::ComputeArray midway, points, motions, foreseen, changes;
    /** For kernels/memberFriction.cc. */
    int numBodies = 0;
    OpenMM::ComputeArray bodies, bodyParticles, speeds;
    Launcher locate, sumCounts, sortIntoCells, exchange, moveMembers, moveBodies;
};

}  // namespace Gala
