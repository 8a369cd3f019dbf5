#pragma once

#include "Coverage.h"
#include "engine/Engine.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/reference/ReferencePlatform.h"

namespace Gala {

/** An engine that works on the arrays of one of OpenMM's CPU Contexts. */
class ContextEngine : public Engine {
public:
    /** What steps can be taken again from. */
    struct Snapshot {
        double time = 0;
        long long stepCount = 0;
        Box box;
        std::vector<Vec3> positions, velocities;
    };

    explicit ContextEngine(OpenMM::ContextImpl& context);

    /** Takes over the beginning and the end of the Context's evaluations, with the constraints and the sites. */
    void lead();
    /** That of the forces, or more if OpenMM's kernels must spread the forces on virtual sites. */
    Coverage::Company company() const;
    bool stepsOnOurKernel() const;
    /** Once, when all kernels are set up: tells a user who has asked for ours what stays on OpenMM's. */
    void announce();

    /** Has the kernels of these force groups hand in their tasks, and runs none. */
    void collectTasks(int forceGroups);

    /** For an integrator of ours that draws noise.  The first seed counts. */
    void needNoise(int seed) { noiseSeed = noiseSeed.value_or(seed); }
    /** Seeds the platform's generator, whose state a checkpoint holds, if it is needed and has none. */
    void seedNoise();
    RandomKey drawKey();

    OpenMM::ContextImpl& context;
    OpenMM::ReferencePlatform::PlatformData& data;
    Coverage coverage;
    Snapshot snapshot;
    /** False if OpenMM's own kernels begin and end the evaluations, so that tasks cannot wait. */
    bool leadsEvaluations = false;
    /** OpenMM's evaluations know only of forces and energy.  This adds the virial to the next. */
    bool virialIsRequested = false;
    /** While this is set, an evaluation holds only the forces on OpenMM's kernels. */
    bool isMuted = false;
    bool onlyCollects = false;
    /** Our integrators call this once, between the evaluation and the step.  Until then, forces come with the virial.
     */
    std::function<void()> beforeStep;

private:
    bool hasAnnounced = false;
    std::optional<int> noiseSeed;
    int seededEpoch = -1;
};

/** The engine of a Context, which lives as long as a kernel holds it. */
std::shared_ptr<ContextEngine> findEngine(const OpenMM::ContextImpl& context);
std::shared_ptr<ContextEngine> startEngine(OpenMM::ContextImpl& context);
void forgetEngine(const OpenMM::ContextImpl& context);

}  // namespace Gala
