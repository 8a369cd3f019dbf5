#include "Constraints.h"

#include <algorithm>

namespace Gala {

void Constraints::chooseBoundaries(const std::vector<Cluster>& clusters, int numParticles, int numShares) {
    constexpr size_t ConstraintCost = 6;  // in particles
    size_t total = numParticles, done = 0, next = 0;
    for (const Cluster& cluster : clusters)
        total += ConstraintCost * cluster.lengths.size();
    for (int i = 0, lastJoined = -1; i < numParticles; i++, done++) {
        while (i > lastJoined && done * numShares >= total * boundaries.size())
            boundaries.push_back(i);
        if (next < clusters.size() && clusters[next].particles[0] == i) {
            lastJoined = std::max(lastJoined, clusters[next].particles.back());
            done += ConstraintCost * clusters[next++].lengths.size();
        }
    }
    boundaries.resize(numShares + 1, numParticles);
}

void Constraints::fillLanes(const OpenMM::System& system, const Cluster& cluster, Batch& batch, int firstLane) const {
    const Shape& shape = *batch.shape;
    const int numParticles = shape.view.numParticles, lanes = loops.lanes / 2;
    const std::vector<double> numbers = shape.plan.numbersOf(cluster, system);
    batch.numClusters = firstLane + 1;
    batch.particles.resize(numParticles * lanes);
    batch.numbers.resize(numbers.size() * lanes);
    for (int lane = firstLane; lane < lanes; lane++) {
        for (int i = 0; i < numParticles; i++)
            batch.particles[i * lanes + lane] = cluster.particles[i];
        for (size_t i = 0; i < numbers.size(); i++)
            batch.numbers[i * lanes + lane] = numbers[i];
    }
}

std::unique_ptr<Constraints> Constraints::create(const OpenMM::System& system, const VectorLoops& loops, int numShares) {
    std::unique_ptr<Constraints> result(new Constraints(loops));
    const std::vector<Cluster> clusters = Cluster::findIn(system);
    result->chooseBoundaries(clusters, system.getNumParticles(), numShares);
    result->previous.resize(clusters.empty() ? 0 : system.getNumParticles());
    auto cluster = clusters.begin();
    for (int index = 0; index < numShares; index++) {
        Share& share = result->shares.emplace_back();
        std::map<const Shape*, std::pair<size_t, int>> open;  // a batch, and its next lane
        for (; cluster != clusters.end() && cluster->particles[0] < result->boundary(index + 1); ++cluster) {
            auto [known, isNew] = result->shapes.try_emplace(cluster->ends);
            Shape& shape = known->second;
            if (isNew) {
                std::optional<EliminationPlan> found = EliminationPlan::of(*cluster);
                if (!found)
                    return nullptr;
                const EliminationPlan& plan = shape.plan = std::move(*found);
                shape.view = {static_cast<int>(cluster->particles.size()), plan.numConstraints(), plan.numEntries(),
                              plan.ends.data(), plan.linkStarts.data(), plan.links.data(), plan.updates.data()};
            }
            auto& [batch, lane] = open[&shape];
            if (lane == 0) {
                batch = share.batches.size();
                share.batches.push_back({&shape, {}, {}});
            }
            result->fillLanes(system, *cluster, share.batches[batch], lane);
            lane = (lane + 1) % (loops.lanes / 2);
            share.particles.insert(share.particles.end(), cluster->particles.begin(), cluster->particles.end());
            const size_t room = scratchVectors(shape.view.numParticles, shape.view.numConstraints, shape.view.numEntries);
            share.scratch.resize(std::max(share.scratch.size(), room));
        }
    }
    return result;
}

void Constraints::solve(int index, ConstraintJob job) {
    Share& share = shares[index];
    job.scratch = share.scratch.data();
    job.tolerance = std::max(job.tolerance, 1e-11);  // rounding allows little more
    for (const Batch& batch : share.batches) {
        const auto [constraint, lane] = loops.solveClusters(job, {&batch.shape->view, batch.particles.data(), batch.numbers.data()});
        if (constraint < 0)
            continue;
        auto end = [&, k = constraint, at = lane](int which) {
            return batch.particles[batch.shape->plan.ends[2 * k + which] * (loops.lanes / 2) + at];
        };
        reportUnmetConstraint(end(0), end(1));
    }
}

void Constraints::remember(int share, const std::vector<Vec3>& positions) {
    for (int i : shares[share].particles)
        previous[i] = positions[i];
}

void Constraints::correctStep(int share, std::vector<Vec3>& positions, std::vector<Vec3>& velocities, double stepSize, double tolerance) {
    solve(share, {numbersOf(previous), numbersOf(positions), false, numbersOf(velocities), stepSize == 0 ? 0 : 1 / stepSize, tolerance, nullptr});
}

void Constraints::correctPositions(int share, const std::vector<Vec3>& reference, std::vector<Vec3>& positions, double tolerance) {
    solve(share, {numbersOf(reference), numbersOf(positions), false, nullptr, 0, tolerance, nullptr});
}

void Constraints::correctVelocities(int share, const std::vector<Vec3>& positions, std::vector<Vec3>& velocities) {
    solve(share, {numbersOf(positions), numbersOf(velocities), true, nullptr, 0, 0, nullptr});
}

Tally Constraints::hold(int share, const std::vector<Vec3>& positions, const Vec3* velocities, Vec3* accelerations, double leap,
                        Witness* witness) {
    TensionJob job{numbersOf(positions), reinterpret_cast<const double*>(velocities), reinterpret_cast<double*>(accelerations),
                   leap, shares[share].scratch.data(), nullptr};
    const int lanes = loops.lanes / 2;
    std::vector<double> tensions;
    Tally tally;
    for (const Batch& batch : shares[share].batches) {
        const int numReported = witness ? batch.shape->view.numConstraints : 0;
        tensions.assign(numReported * lanes, 0);
        job.tensions = witness ? tensions.data() : nullptr;
        loops.holdClusters(job, {&batch.shape->view, batch.particles.data(), batch.numbers.data()}, batch.numClusters, tally.virial.entries);
        for (int k = 0; k < numReported; k++)
            for (int lane = 0; lane < batch.numClusters; lane++) {
                const auto end = [&](int which) { return positions[batch.particles[batch.shape->plan.ends[2 * k + which] * lanes + lane]]; };
                witness->addLine(end(0), end(0) - end(1), (end(0) - end(1)) * tensions[k * lanes + lane]);
            }
    }
    return tally;
}

}  // namespace Gala
