#pragma once

#include "Box.h"
#include "ConstraintClusters.h"
#include "core/Pool.h"
#include "core/Task.h"
#include "loops/Loops.h"
#include "openmm/System.h"

#include <map>

namespace Gala {

/** Holds a System's constraints by a direct solve for each cluster.  No cluster straddles two shares. */
class Constraints {
public:
    /** Null if the constraints form a network so dense that a direct solve would be slow. */
    static std::unique_ptr<Constraints> create(const OpenMM::System& system, const VectorLoops& loops, int numShares);

    bool isEmpty() const { return shapes.empty(); }
    /** The first particle of a share. */
    int boundary(int share) const { return boundaries[share]; }

    /** Keeps a copy of the positions of a share's constrained particles, for `correctStep`. */
    void remember(int share, const std::vector<Vec3>& positions);
    void correctStep(int share, std::vector<Vec3>& positions, std::vector<Vec3>& velocities, double stepSize, double tolerance);
    void correctPositions(int share, const std::vector<Vec3>& reference, std::vector<Vec3>& positions, double tolerance);
    void correctVelocities(int share, const std::vector<Vec3>& positions, std::vector<Vec3>& velocities);
    /** A share's part of Engine::holdConstraints. */
    Tally hold(int share, const std::vector<Vec3>& positions, const Vec3* velocities, Vec3* accelerations, double leap,
               Witness* witness = nullptr);

private:
    using Cluster = ConstraintCluster;
    struct Shape {
        EliminationPlan plan;
        ClusterShape view;
    };
    struct Batch {
        const Shape* shape;
        std::vector<int> particles;
        std::vector<double> numbers;
        int numClusters = 0;
    };
    struct alignas(64) Share {
        struct alignas(64) Vector {
            double lanes[MaxLanes / 2];
        };
        std::vector<Batch> batches;
        std::vector<int> particles;
        std::vector<Vector> scratch;
    };

    explicit Constraints(const VectorLoops& loops) : loops(loops) {}
    void chooseBoundaries(const std::vector<Cluster>& clusters, int numParticles, int numShares);
    void fillLanes(const OpenMM::System& system, const Cluster& cluster, Batch& batch, int firstLane) const;
    void solve(int share, ConstraintJob job);

    const VectorLoops& loops;
    std::map<std::vector<int>, Shape> shapes;
    std::vector<int> boundaries;
    std::vector<Share> shares;
    std::vector<Vec3> previous;
};

}  // namespace Gala
