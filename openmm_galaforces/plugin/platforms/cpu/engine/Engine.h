#pragma once

#include "constraints/Constraints.h"
#include "constraints/VirtualSites.h"
#include "core/ContextData.h"
#include "core/Pool.h"
#include "core/Task.h"

namespace Gala {

/** Throws for a particle that cannot be located.  A NaN anywhere is named first, as the likelier cause. */
[[noreturn]] void reportLost(const std::vector<Vec3>& positions, int particle);

/**
 * What our kernels in one Context share: the threads, the force buffers and the solvers.
 *
 * A kernel only hands in its tasks, which all run when the evaluation ends.  The threads thus meet
 * a few times in a step, however many forces there are.
 */
class Engine {
public:
    static constexpr int NumGroups = 32;

    struct Measurement {
        /** By force group, and zero unless the energy was wanted too. */
        std::array<double, NumGroups> energies{};
        /** The same for each Task::Part. */
        std::array<std::array<double, NumGroups>, Task::Rest + 1> parts{};
        /** Of all tasks, with the forces on virtual sites acting at their parents. */
        Tensor virial;
    };

    /** Each thread gets at least `fewest` particles, so that its work pays for meeting the others. */
    Engine(ContextData state, int numThreads, const VectorLoops& loops, int fewest = 1);

    /** Sets up `sites` and `constraints`, for an engine that runs whole steps. */
    void createSolvers();

    void begin();
    void submit(Task& task, int forceGroup) { queue.push_back({&task, forceGroup}); }
    /**
     * Runs the tasks, and returns their energy if it is wanted.  With `alone`, the forces are replaced and not
     * added to.  The virial needs `sites`.
     */
    double finish(const Outputs& wanted, bool alone);

    /** In place of `finish`: those tasks that can tell each share's witness of their interactions. */
    void survey(const Outputs& wanted, const std::vector<Witness*>& witnesses);

    /** Of the last evaluation that was asked for the energy or the virial, and the last virial. */
    const Measurement& lastMeasurement() const { return measurement; }

    /**
     * Corrects the accelerations so that no constraint's length accelerates, and returns the virial of that.
     * With the time step of leap-frog as `leap`, the velocities after the step count for half.  Needs `constraints`.
     */
    Tally holdConstraints(const Vec3* velocities, Vec3* accelerations, double leap);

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

    void combineBuffers();
    void sumForces(std::vector<Vec3>& total, bool replace);
    void measure(const Outputs& wanted, bool alone);

    std::vector<Entry> queue;
    std::vector<ShareForces> buffers;
    std::vector<Tally> tallies;  // by share and task
    std::array<Tally, NumGroups> totals;
    Measurement measurement;
    std::vector<Vec3> ownForces;
};

}  // namespace Gala
