#pragma once

namespace Gala {

/** An EliminationPlan, as the loops see it. */
struct ClusterShape {
    int numParticles, numConstraints, numEntries;
    const int *ends, *linkStarts, *links, *updates;
};

/** Clusters of one shape, one for each lane of a vector of doubles.  Spare lanes repeat a cluster. */
struct ClusterBatch {
    const ClusterShape* shape;
    const int* particles;
    /** What `EliminationPlan::numbersOf` gives. */
    const double* numbers;
};

struct ConstraintJob {
    /** The positions along whose constraints the corrections act.  If they are the target, they follow it. */
    const double* reference;
    double* target;
    bool targetIsVelocity;
    /** If given, these gain each change of position times `rate`. */
    double* velocities;
    double rate, tolerance;
    /** Aligned, with room for the vectors that `scratchVectors` counts. */
    void* scratch;
};

constexpr int scratchVectors(int numParticles, int numConstraints, int numEntries) {
    return 3 * numParticles + 7 * numConstraints + numEntries;
}

struct Violation {
    int constraint, lane;
};

/** Returns a constraint that could not be met, or -1 for its number. */
using SolveClusters = Violation(const ConstraintJob& job, const ClusterBatch& batch);

struct TensionJob {
    const double *positions, *velocities;
    double* accelerations;
    /** The time step, if the velocities after it are to count for half.  Else zero. */
    double leap;
    void* scratch;
    /** Unless it is null, each constraint adds a vector of its forces over its length. */
    double* tensions;
};

/** Corrects the accelerations so that no length accelerates, and adds the virial of the first `numClusters` lanes. */
using HoldClusters = void(const TensionJob& job, const ClusterBatch& batch, int numClusters, double* virial);

}  // namespace Gala
