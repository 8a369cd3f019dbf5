#include "Constraints.h"

#include "DisjointSets.h"

#include <algorithm>
#include <set>

namespace Gala {

struct Constraints::Cluster {
    std::vector<int> particles;  // sorted
    std::vector<int> ends;       // as places in `particles`
    std::vector<double> lengths;
};

std::vector<Constraints::Cluster> Constraints::findClusters(const OpenMM::System& system) {
    DisjointSets sets(system.getNumParticles());
    auto forConstraints = [&](auto visit) {
        for (int k = 0; k < system.getNumConstraints(); k++) {
            int a, b;
            double distance;
            system.getConstraintParameters(k, a, b, distance);
            if (system.getParticleMass(a) != 0 || system.getParticleMass(b) != 0)
                visit(a, b, distance);
        }
    };
    forConstraints([&](int a, int b, double) { sets.join(a, b); });
    std::map<int, Cluster> byRoot;
    forConstraints([&](int a, int b, double distance) {
        Cluster& cluster = byRoot[sets.rootOf(a)];
        cluster.ends.insert(cluster.ends.end(), {a, b});
        cluster.lengths.push_back(distance);
    });
    std::vector<Cluster> clusters;
    for (auto& [root, cluster] : byRoot) {
        std::vector<int>& particles = cluster.particles = cluster.ends;
        std::sort(particles.begin(), particles.end());
        particles.erase(std::unique(particles.begin(), particles.end()), particles.end());
        for (int& end : cluster.ends)
            end = static_cast<int>(std::lower_bound(particles.begin(), particles.end(), end) - particles.begin());
        clusters.push_back(std::move(cluster));
    }
    return clusters;
}

/** Takes the constraint with the fewest neighbours first, which keeps chains and rings free of fill. */
bool Constraints::planElimination(const Cluster& cluster, Shape& shape) {
    const int count = static_cast<int>(cluster.lengths.size());
    constexpr size_t MostLinks = 48;
    std::vector<std::vector<int>> atParticle(cluster.particles.size());
    for (int k = 0; k < 2 * count; k++)
        atParticle[cluster.ends[k]].push_back(k / 2);
    std::vector<std::set<int>> neighbours(count);
    for (const std::vector<int>& meeting : atParticle) {
        if (meeting.size() > MostLinks)
            return false;
        for (int k : meeting)
            neighbours[k].insert(meeting.begin(), meeting.end());
    }
    std::set<std::pair<size_t, int>> waiting;
    for (int k = 0; k < count; k++) {
        neighbours[k].erase(k);
        waiting.emplace(neighbours[k].size(), k);
    }
    std::vector<int> order;
    shape.places.resize(count);
    while (!waiting.empty()) {
        const int k = waiting.extract(waiting.begin()).value().second;
        if (neighbours[k].size() > MostLinks)
            return false;
        shape.places[k] = static_cast<int>(order.size());
        order.push_back(k);
        for (int other : neighbours[k]) {
            waiting.erase({neighbours[other].size(), other});
            neighbours[other].insert(neighbours[k].begin(), neighbours[k].end());
            neighbours[other].erase(other);
            neighbours[other].erase(k);
            waiting.emplace(neighbours[other].size(), other);
        }
    }

    shape.linkStarts = {0};
    for (int k : order) {
        shape.ends.insert(shape.ends.end(), {cluster.ends[2 * k], cluster.ends[2 * k + 1]});
        for (int other : neighbours[k])
            shape.links.push_back(shape.places[other]);
        shape.linkStarts.push_back(static_cast<int>(shape.links.size()));
    }
    auto entryAt = [&](int row, int column) {
        auto link = std::find(shape.links.begin() + shape.linkStarts[std::min(row, column)], shape.links.end(), std::max(row, column));
        return count + 2 * static_cast<int>(link - shape.links.begin()) + (row < column);
    };
    for (int k = 0; k < count; k++)
        for (int i = shape.linkStarts[k]; i < shape.linkStarts[k + 1]; i++)
            for (int j = shape.linkStarts[k]; j < shape.linkStarts[k + 1]; j++)
                shape.updates.push_back(i == j ? shape.links[i] : entryAt(shape.links[i], shape.links[j]));
    shape.view = {static_cast<int>(cluster.particles.size()), count, count + 2 * static_cast<int>(shape.links.size()),
                  shape.ends.data(), shape.linkStarts.data(), shape.links.data(), shape.updates.data()};
    return true;
}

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
    const int count = shape.view.numConstraints, numParticles = shape.view.numParticles, lanes = loops.lanes / 2;
    std::vector<double> numbers(numParticles + count);
    for (int i = 0; i < numParticles; i++)
        numbers[i] = 1 / system.getParticleMass(cluster.particles[i]);
    for (int k = 0; k < count; k++)
        numbers[numParticles + shape.places[k]] = cluster.lengths[k] * cluster.lengths[k];
    auto coupling = [&](int k, int l) {
        double sum = 0;
        for (int ends = 0; ends < 4; ends++)
            if (int i = shape.ends[2 * k + ends / 2]; i == shape.ends[2 * l + ends % 2])
                sum += ends / 2 == ends % 2 ? numbers[i] : -numbers[i];
        return sum;
    };
    for (int k = 0; k < count; k++)
        numbers.push_back(coupling(k, k));
    for (int k = 0; k < count; k++)
        for (int link = shape.linkStarts[k]; link < shape.linkStarts[k + 1]; link++)
            numbers.insert(numbers.end(), 2, coupling(k, shape.links[link]));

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
    const std::vector<Cluster> clusters = findClusters(system);
    result->chooseBoundaries(clusters, system.getNumParticles(), numShares);
    result->previous.resize(clusters.empty() ? 0 : system.getNumParticles());
    auto cluster = clusters.begin();
    for (int index = 0; index < numShares; index++) {
        Share& share = result->shares.emplace_back();
        std::map<const Shape*, std::pair<size_t, int>> open;  // a batch, and its next lane
        for (; cluster != clusters.end() && cluster->particles[0] < result->boundary(index + 1); ++cluster) {
            auto [known, isNew] = result->shapes.try_emplace(cluster->ends);
            const Shape& shape = known->second;
            if (isNew && !planElimination(*cluster, known->second))
                return nullptr;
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
            return std::to_string(batch.particles[batch.shape->ends[2 * k + which] * (loops.lanes / 2) + at]);
        };
        throw OpenMM::OpenMMException("The constraint between particles " + end(0) + " and " + end(1) + " cannot be met: a particle "
                                      "coordinate is NaN or far out of place, or the lengths of the constraints contradict each other");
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

Tally Constraints::hold(int share, const std::vector<Vec3>& positions, const Vec3* velocities, Vec3* accelerations, double leap) {
    const TensionJob job{numbersOf(positions), reinterpret_cast<const double*>(velocities), reinterpret_cast<double*>(accelerations),
                         leap, shares[share].scratch.data()};
    Tally tally;
    for (const Batch& batch : shares[share].batches)
        loops.holdClusters(job, {&batch.shape->view, batch.particles.data(), batch.numbers.data()}, batch.numClusters, tally.virial);
    return tally;
}

}  // namespace Gala
