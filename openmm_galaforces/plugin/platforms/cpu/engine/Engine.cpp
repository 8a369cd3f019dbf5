#include "Engine.h"

#include "core/HugePages.h"

#include <algorithm>

namespace Gala {

namespace {

// Beyond this, summing the buffers costs more than another thread gains.
constexpr int MaxShares = 64;
constexpr int ParticlesInSlice = 2048;

Pool poolFor(int numParticles, int numThreads, int fewest) {
    const int useful = std::clamp(std::min(numParticles / fewest, numThreads), 1, MaxShares);
    // More shares have more surface, which only a few large ones can afford.
    return Pool(useful, useful > 1 && useful <= 4 && numParticles / useful / fewest >= 40);
}

void requireSoundPositions(const std::vector<Vec3>& positions, int begin, int end) {
    constexpr double Farthest = 1e15;  // nm, beyond which doubles cannot tell neighbours apart
    for (int i = begin; i < end; i++)
        if (!(positions[i].dot(positions[i]) < Farthest * Farthest))
            reportLost(positions, i);
}

}  // namespace

void reportLost(const std::vector<Vec3>& positions, int particle) {
    requireFinitePositions(positions);
    throw OpenMM::OpenMMException("Particle coordinate is too large to compute with (particle " + std::to_string(particle) + ")");
}

Engine::Engine(ContextData given, int numThreads, const VectorLoops& loops, int fewest)
    : state(std::move(given)), loops(loops), pool(poolFor(state.numParticles(), numThreads, fewest)) {
    for (int i = 0; i < state.numParticles(); i++)
        masses.push_back(state.system.getParticleMass(i));
    for (int share = 0; share < pool.size(); share++)
        buffers.emplace_back(state.numParticles());
    preferHugePages(state.positions, state.velocities, state.forces);
}

void Engine::createSolvers() {
    sites = VirtualSites::create(state.system, pool);
    constraints = Constraints::create(state.system, loops, pool.size());
}

void Engine::begin() {
    queue.clear();
}

double Engine::finish(const Outputs& wanted, bool alone) {
    const Outputs ofTasks{wanted.forces || wanted.virial, wanted.energy, wanted.virial};
    const Evaluation evaluation{state.positions, state.box(true), state.stepCount, ofTasks};
    const bool tallied = wanted.energy || wanted.virial;
    totals = {};
    if (tallied)
        measurement.parts = {};
    const auto count = [&](const Entry& entry, const Tally& tally) {
        totals[entry.group] += tally;
        if (wanted.energy)
            measurement.parts[entry.task->partOfEnergy()][entry.group] += tally.energy;
    };
    for (const Entry& entry : queue)
        count(entry, entry.task->prepare(evaluation));

    tallies.assign(tallied ? pool.size() * queue.size() : 0, {});
    const bool located = std::any_of(queue.begin(), queue.end(), [](const Entry& entry) { return entry.task->locatesEveryParticle(); });
    pool.run([&](int share) {
        const int size = state.numParticles();
        if (!located)
            requireSoundPositions(state.positions, pool.boundary(size, share), pool.boundary(size, share + 1));
        buffers[share].clear();
        const int numSlices = 1 + (pool.boundary(size, share + 1) - pool.boundary(size, share)) / ParticlesInSlice;
        for (Slice slice{0, numSlices}; slice.index < numSlices; slice.index++)
            for (size_t i = 0; i < queue.size(); i++) {
                const Tally tally = queue[i].task->computeSlice(evaluation, share, slice, buffers[share]);
                if (tallied)
                    tallies[share * queue.size() + i] += tally;
            }
    });
    if (ofTasks.forces)
        combineBuffers();
    if (wanted.forces)
        sumForces(state.forces, alone);
    if (!tallied)
        return 0;

    for (size_t k = 0; k < tallies.size(); k++)
        count(queue[k % queue.size()], tallies[k]);
    if (wanted.virial)
        measure(wanted, alone);
    double energy = 0;
    for (int group = 0; group < NumGroups; group++)
        energy += measurement.energies[group] = wanted.energy ? totals[group].energy : 0;
    return energy;
}

void Engine::survey(const Outputs& wanted, const std::vector<Witness*>& witnesses) {
    const Evaluation evaluation{state.positions, state.box(true), state.stepCount, wanted};
    requireSoundPositions(state.positions, 0, state.numParticles());
    queue.erase(std::remove_if(queue.begin(), queue.end(), [](const Entry& entry) { return !entry.task->reports(); }), queue.end());
    for (const Entry& entry : queue)
        entry.task->prepare(evaluation);
    pool.run([&](int share) {
        for (const Entry& entry : queue)
            entry.task->report(evaluation, share, *witnesses[share]);
    });
}

void Engine::combineBuffers() {
    if (std::any_of(queue.begin(), queue.end(), [](const Entry& entry) { return entry.task->needsCombining(); }))
        pool.run([&](int share) {
            for (const Entry& entry : queue)
                entry.task->combine(share);
        });
}

/** The forces that replace others are complete, so those on sites are spread too. */
void Engine::sumForces(std::vector<Vec3>& total, bool replace) {
    Vec3* forces = total.data();
    pool.split(state.numParticles(), [&](int, int first, int last) {
        constexpr int BlockSize = ShareForces::BlockSize, AtOnce = 16 * BlockSize;
        for (int begin = first, end; begin < last; begin = end) {
            end = std::min((begin / AtOnce + 1) * AtOnce, last);
            if (replace)
                std::fill(forces + begin, forces + end, Vec3());
            for (const ShareForces& buffer : buffers)
                for (int block = begin / BlockSize; block * BlockSize < end; block++)
                    if (const int from = std::max(begin, block * BlockSize); buffer.hasTouched(block))
                        loops.accumulate(&forces[from][0], &buffer.data()[from][0], 3 * (std::min(end, (block + 1) * BlockSize) - from));
            for (const Entry& entry : queue)
                entry.task->addTo(forces, begin, end);
        }
    });
    if (replace)
        sites->spreadForces(state.positions, total);
}

void Engine::measure(const Outputs& wanted, bool alone) {
    const bool forcesAreApart = !(wanted.forces && alone);
    if (forcesAreApart) {
        ownForces.resize(state.numParticles());
        sumForces(ownForces, true);
    }
    Tally sum = sites->virialOfSpreading(state.positions, forcesAreApart ? ownForces : state.forces);
    for (const Tally& total : totals)
        sum += total;
    measurement.virial = sum.virial;
}

Tally Engine::holdConstraints(const Vec3* velocities, Vec3* accelerations, double leap) {
    std::vector<Tally> parts(pool.size());
    pool.run([&](int share) { parts[share] = constraints->hold(share, state.positions, velocities, accelerations, leap); });
    Tally sum;
    for (const Tally& part : parts)
        sum += part;
    return sum;
}

}  // namespace Gala
