// Newton's method on all the constraints of a cluster at once.

#include "Loops.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

constexpr int PlainIterations = 12, MaxIterations = 200;
/** By this fraction of its length, a constraint may be missed if it contradicts others. */
constexpr double LargestMisfit = 5e-3;

struct Solver {
    const ClusterShape& shape;
    const ClusterBatch& batch;
    Triples* points;
    const int count = shape.numConstraints;
    Triples *directions = points + shape.numParticles, *arms = directions + count;
    Doubles *amounts = (Doubles*) (arms + count), *entries = amounts + count;
    /** By lane: the sum of the amounts, whether all are within the tolerance, and whether some imply others. */
    Doubles misfit{};
    Longs met{}, isRedundant{};

    SIMD_INLINE Doubles number(int index) const { return load<Doubles>(batch.numbers + size_t(index) * DoubleLanes); }
    SIMD_INLINE Doubles squaredLength(int k) const { return number(shape.numParticles + k); }
    SIMD_INLINE Doubles coupling(int entry) const { return number(shape.numParticles + count + entry); }
    SIMD_INLINE Triples across(int k) const { return points[shape.ends[2 * k]] - points[shape.ends[2 * k + 1]]; }

    SIMD_INLINE void fetch(const double* from) {
        for (int i = 0; i < shape.numParticles; i++)
            points[i] = loadTriples(from, batch.particles + i * DoubleLanes);
    }

    /** Assigns, so that a repeated lane does no harm. */
    SIMD_INLINE void put(double* to, int i, Triples values) const {
        for (int lane = 0; lane < DoubleLanes; lane++) {
            double* place = to + 3 * size_t(batch.particles[i * DoubleLanes + lane]);
            place[0] = values.x[lane], place[1] = values.y[lane], place[2] = values.z[lane];
        }
    }

    /**
     * Moves the points along `along`, so that each constraint's projection on its row gains its amount.
     * With some `softness`, amounts that cannot all be gained are fitted by least squares.
     */
    SIMD_INLINE void correct(const Triples* rows, const Triples* along, double softness = 0) {
        for (int k = 0; k < count; k++) {
            entries[k] = coupling(k) * (dot(rows[k], along[k]) + softness * squaredLength(k));
            for (int link = shape.linkStarts[k]; link < shape.linkStarts[k + 1]; link++) {
                const int below = count + 2 * link, other = shape.links[link];
                entries[below] = coupling(below) * dot(rows[other], along[k]);
                entries[below + 1] = coupling(below + 1) * dot(rows[k], along[other]);
            }
        }
        const int* update = shape.updates;
        for (int k = 0; k < count; k++) {
            // A constraint that the others imply has no pivot, and is left to them.
            entries[k] = where(magnitude(entries[k]) > 1e-9 * coupling(k) * squaredLength(k), 1 / entries[k]);
            isRedundant |= entries[k] == 0;
            for (int link = shape.linkStarts[k]; link < shape.linkStarts[k + 1]; link++) {
                const Doubles factor = entries[count + 2 * link] * entries[k];
                amounts[shape.links[link]] -= factor * amounts[k];
                for (int column = shape.linkStarts[k]; column < shape.linkStarts[k + 1]; column++)
                    entries[*update++] -= factor * entries[count + 2 * column + 1];
            }
        }
        for (int k = count - 1; k >= 0; k--) {
            Doubles amount = amounts[k];
            for (int link = shape.linkStarts[k]; link < shape.linkStarts[k + 1]; link++)
                amount -= entries[count + 2 * link + 1] * amounts[shape.links[link]];
            amounts[k] = amount *= entries[k];
            const int a = shape.ends[2 * k], b = shape.ends[2 * k + 1];
            points[a] = points[a] + along[k] * (amount * number(a));
            points[b] = points[b] - along[k] * (amount * number(b));
        }
    }

    SIMD_INLINE Longs isMet(int k, double tolerance) const { return magnitude(amounts[k]) <= tolerance * squaredLength(k); }

    SIMD_INLINE bool measure(double tolerance) {
        met = Longs{} - 1;
        misfit = Doubles{};
        for (int k = 0; k < count; k++) {
            arms[k] = across(k);
            amounts[k] = (squaredLength(k) - dot(arms[k], arms[k])) / 2;
            met &= isMet(k, tolerance);
            misfit += magnitude(amounts[k]);
        }
        return inAllLanes(met);
    }
};

/** For lengths that contradict each other a little, as rounded ones do.  False if they do so by more. */
__attribute__((noinline)) bool spreadMisfit(Solver solver, const Triples* along, double tolerance) {
    // A flat cluster is redundant only along its old directions, and can be met along the present ones.
    solver.isRedundant = Longs{};
    for (int k = 0; k < solver.count; k++)
        solver.amounts[k] = Doubles{};
    solver.correct(solver.arms, solver.arms);
    solver.measure(tolerance);
    if (!inAllLanes(solver.met | solver.isRedundant))
        return false;
    for (int iteration = 0; iteration < 30; iteration++) {
        const Doubles before = solver.misfit;
        solver.correct(solver.arms, along, 1e-4);
        solver.measure(tolerance);
        if (iteration > 0 && inAllLanes(magnitude(solver.misfit - before) < tolerance * solver.squaredLength(0)))
            break;
    }
    Longs fits = Longs{} - 1;
    for (int k = 0; k < solver.count; k++)
        fits &= solver.isMet(k, LargestMisfit);
    return inAllLanes(solver.met | (fits & solver.isRedundant));
}

}  // namespace

Violation solveClusters(const ConstraintJob& job, const ClusterBatch& batch) {
    const ClusterShape& shape = *batch.shape;
    Solver solver{shape, batch, static_cast<Triples*>(job.scratch)};
    solver.fetch(job.reference);
    for (int k = 0; k < shape.numConstraints; k++)
        solver.directions[k] = solver.across(k);
    solver.fetch(job.target);

    if (job.targetIsVelocity) {
        for (int k = 0; k < shape.numConstraints; k++)
            solver.amounts[k] = -dot(solver.directions[k], solver.across(k));
        solver.correct(solver.directions, solver.directions);
    }
    const bool following = job.reference == job.target;
    Doubles before{};
    for (int iteration = 0; !job.targetIsVelocity && !solver.measure(job.tolerance); iteration++) {
        const Triples* along = following || iteration > PlainIterations ? solver.arms : solver.directions;
        const Longs stalls = solver.isRedundant & (magnitude(solver.misfit - before) < 1e-2 * before);
        before = solver.misfit;
        if (iteration > 1 && inAllLanes(solver.met | stalls)) {
            if (spreadMisfit(solver, along, job.tolerance))
                break;
            solver.measure(job.tolerance);
        }
        // After a violent turn the old directions lead to no solution.  Then begin again with the present ones.
        if (iteration == PlainIterations && !following) {
            solver.fetch(job.target);
            continue;
        }
        for (int k = 0; k < shape.numConstraints && iteration == MaxIterations; k++)
            for (int lane = 0; lane < DoubleLanes; lane++)
                if (!solver.isMet(k, job.tolerance)[lane])
                    return {k, lane};
        solver.correct(solver.arms, along);
    }
    for (int i = 0; i < shape.numParticles; i++) {
        const int* particles = batch.particles + i * DoubleLanes;
        if (job.velocities != nullptr) {
            Triples change = solver.points[i] - loadTriples(job.target, particles);
            solver.put(job.velocities, i, loadTriples(job.velocities, particles) + change * every(job.rate));
        }
        solver.put(job.target, i, solver.points[i]);
    }
    return {-1, 0};
}

void holdClusters(const TensionJob& job, const ClusterBatch& batch, int numClusters, double* virial) {
    const ClusterShape& shape = *batch.shape;
    Solver solver{shape, batch, static_cast<Triples*>(job.scratch)};
    Triples *along = solver.directions, *speeds = solver.arms;
    solver.fetch(job.positions);
    for (int k = 0; k < shape.numConstraints; k++)
        along[k] = solver.across(k);
    solver.fetch(job.velocities);
    for (int k = 0; k < shape.numConstraints; k++)
        speeds[k] = solver.across(k);
    solver.fetch(job.accelerations);

    Doubles sums[6] = {};
    // The velocities after the step follow from the first pass's accelerations.
    for (int pass = 0; pass < (job.leap == 0 ? 1 : 2); pass++) {
        for (int k = 0; k < shape.numConstraints; k++) {
            const Triples after = speeds[k] + solver.across(k) * every(pass * job.leap);
            solver.amounts[k] = -(dot(speeds[k], speeds[k]) + dot(after, after)) / 2 - dot(along[k], solver.across(k));
        }
        solver.correct(along, along);
        for (int k = 0; k < shape.numConstraints; k++) {
            const Triples arm = along[k], pull = arm * solver.amounts[k];
            if (job.tensions)
                store(job.tensions + k * DoubleLanes, load<Doubles>(job.tensions + k * DoubleLanes) + solver.amounts[k]);
            sums[0] += pull.x * arm.x, sums[1] += pull.x * arm.y, sums[2] += pull.x * arm.z;
            sums[3] += pull.y * arm.y, sums[4] += pull.y * arm.z, sums[5] += pull.z * arm.z;
        }
    }
    for (int i = 0; i < shape.numParticles; i++)
        solver.put(job.accelerations, i, solver.points[i]);
    for (int k = 0; k < 6; k++)
        for (int lane = 0; lane < numClusters; lane++)
            virial[k] += sums[k][lane];
}

}  // namespace Gala::GALA_SIMD
