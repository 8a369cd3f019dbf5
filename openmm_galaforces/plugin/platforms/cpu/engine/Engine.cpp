#include "Engine.h"

#include <algorithm>

namespace Gala {

namespace {

// Beyond this, summing the buffers costs more than another thread gains.
constexpr int MaxShares = 64;

}  // namespace

Engine::Engine(ContextData given, int numThreads, const VectorLoops& loops)
    : state(std::move(given)), loops(loops), pool(std::min(numThreads, MaxShares)) {
    for (int i = 0; i < state.numParticles(); i++)
        masses.push_back(state.system.getParticleMass(i));
    for (int share = 0; share < pool.size(); share++)
        buffers.emplace_back(state.numParticles());
}

void Engine::createSolvers() {
    sites = VirtualSites::create(state.system, pool);
    constraints = Constraints::create(state.system, loops, pool.size());
}

void Engine::begin() {
    queue.clear();
}

double Engine::finish(bool includeForces, bool includeEnergy, bool alone) {
    const Wanted wanted = !includeForces ? Wanted::Energy : includeEnergy ? Wanted::Everything : Wanted::Forces;
    const Evaluation evaluation{state.positions, state.box(true), state.stepCount, wanted};
    totals = {};
    for (const Entry& entry : queue)
        totals[entry.group] += entry.task->prepare(evaluation);

    tallies.resize(pool.size() * queue.size());
    pool.run([&](int share) {
        buffers[share].clear();
        for (size_t i = 0; i < queue.size(); i++) {
            Tally tally = queue[i].task->compute(evaluation, share, buffers[share]);
            if (wanted != Wanted::Forces)
                tallies[share * queue.size() + i] = tally;
        }
    });
    if (includeForces)
        sumForces(alone);
    if (!includeEnergy)
        return 0;

    for (size_t k = 0; k < tallies.size(); k++)
        totals[queue[k % queue.size()].group] += tallies[k];
    double energy = 0;
    for (const Tally& total : totals)
        energy += total.energy;
    return energy;
}

void Engine::sumForces(bool alone) {
    if (std::any_of(queue.begin(), queue.end(), [](const Entry& entry) { return entry.task->needsCombining(); }))
        pool.run([&](int share) {
            for (const Entry& entry : queue)
                entry.task->combine(share);
        });
    Vec3* forces = state.forces.data();
    pool.split(state.numParticles(), [&](int, int first, int last) {
        for (int begin = first, end; begin < last; begin = end) {
            const int block = begin / ShareForces::BlockSize;
            end = std::min((block + 1) * ShareForces::BlockSize, last);
            if (alone)
                std::fill(forces + begin, forces + end, Vec3());
            for (const ShareForces& buffer : buffers)
                if (buffer.hasTouched(block))
                    loops.accumulate(&forces[begin][0], &buffer.data()[begin][0], 3 * (end - begin));
            for (const Entry& entry : queue)
                entry.task->addTo(forces, begin, end);
        }
    });
    if (alone)
        sites->spreadForces(state.positions, state.forces);
}

std::vector<const Task*> Engine::lastTasks() const {
    std::vector<const Task*> tasks;
    for (const Entry& entry : queue)
        tasks.push_back(entry.task);
    return tasks;
}

}  // namespace Gala
