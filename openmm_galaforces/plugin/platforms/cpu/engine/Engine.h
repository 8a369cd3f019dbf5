#pragma once

#include "constraints/Constraints.h"
#include "constraints/VirtualSites.h"
#include "core/ContextData.h"
#include "core/Pool.h"
#include "core/Task.h"

namespace Gala {

/**
 * What our kernels in one Context share: the threads, the force buffers and the solvers.
 *
 * A kernel only hands in its tasks, which all run when the evaluation ends.  The threads thus meet
 * a few times in a step, however many forces there are.
 */
class Engine {
public:
    static constexpr int NumGroups = 32;

    Engine(ContextData state, int numThreads, const VectorLoops& loops);

    /** Sets up `sites` and `constraints`, for an engine that runs whole steps. */
    void createSolvers();

    void begin();
    void submit(Task& task, int forceGroup) { queue.push_back({&task, forceGroup}); }
    /** Runs the tasks, and returns their energy.  With `alone`, the forces are replaced and not added to. */
    double finish(bool includeForces, bool includeEnergy, bool alone);

    /** The energy and virial of the last evaluation's tasks, in each force group. */
    const std::array<Tally, NumGroups>& lastTotals() const { return totals; }

    /** The tasks of the last evaluation. */
    std::vector<const Task*> lastTasks() const;

    /** Counts checkpoints.  Whatever depends on history starts afresh at each, so a restart repeats the run. */
    int epoch = 0;

    const ContextData state;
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

    std::vector<Entry> queue;
    std::vector<ShareForces> buffers;
    std::vector<Tally> tallies;  // by share and task
    std::array<Tally, NumGroups> totals;
};

}  // namespace Gala
