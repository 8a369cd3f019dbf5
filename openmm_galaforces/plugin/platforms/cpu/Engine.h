#pragma once

#include "Pool.h"
#include "Task.h"
#include "step/Constraints.h"
#include "step/VirtualSites.h"

#include <set>

namespace Gala {

/**
 * What our kernels in one Context share: the threads, the force buffers and the solvers.
 *
 * A kernel only hands in its tasks, which all run when the evaluation ends.  The threads thus meet
 * a few times in a step, however many forces there are.
 */
class Engine {
public:
    /** What else an evaluation holds, and so what it must be begun and ended with. */
    enum class Company { None, ReferenceKernels, CpuKernels };
    static constexpr int NumGroups = 32;

    explicit Engine(OpenMM::ContextImpl& context);

    /** Says that a force runs on our kernels. */
    void claim(const OpenMM::Force& force);
    bool hasClaimed(const OpenMM::Force& force) const { return strangers.count(&force) == 0; }
    Company company() const;

    void begin();
    void submit(Task& task, int forceGroup) { queue.push_back({&task, forceGroup}); }
    /** Runs the tasks, and returns their energy.  With `alone`, the forces are replaced and not added to. */
    double finish(bool includeForces, bool includeEnergy, bool alone);

    /** Evaluates everything, and returns the energy and virial of our tasks in each force group. */
    std::array<Tally, NumGroups> measure();

    /** The tasks of the last evaluation. */
    std::vector<const Task*> lastTasks() const;

    /** Counts checkpoints.  Whatever depends on history starts afresh at each, so a restart repeats the run. */
    int epoch = 0;
    /** False if OpenMM's own kernels begin and end the evaluations, so that tasks cannot wait. */
    bool leadsEvaluations = false;

    OpenMM::ContextImpl& context;
    OpenMM::ReferencePlatform::PlatformData& data;
    const VectorLoops& loops;
    Pool pool;
    std::vector<double> masses;
    std::unique_ptr<VirtualSites> sites;
    /** Null where OpenMM's solvers hold them. */
    std::unique_ptr<Constraints> constraints;

private:
    struct Entry {
        Task* task;
        int group;
    };

    void sumForces(bool alone);

    std::set<const OpenMM::Force*> strangers, cpuStrangers;
    std::vector<Entry> queue;
    std::vector<ShareForces> buffers;
    std::vector<Tally> tallies;  // by share and task
    std::array<Tally, NumGroups> totals;
};

/** The engine of a Context, which lives as long as a kernel holds it. */
std::shared_ptr<Engine> findEngine(const OpenMM::ContextImpl& context);
std::shared_ptr<Engine> startEngine(OpenMM::ContextImpl& context);
void forgetEngine(const OpenMM::ContextImpl& context);

}  // namespace Gala
