#include "Engine.h"

#include "GroupForces.h"
#include "OpenMM.h"
#include "openmm/cpu/CpuPlatform.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

// Beyond this, summing the buffers costs more than another thread gains.
constexpr int MaxShares = 64;

template <class... Kinds>
bool isAnyOf(const Force& force) {
    return (dynamic_cast<const Kinds*>(&force) || ...);
}

bool pushesNothing(const Force& force) {
    return isAnyOf<CMMotionRemover, AndersenThermostat, MonteCarloBarostat, MonteCarloAnisotropicBarostat,
                   MonteCarloMembraneBarostat, MonteCarloFlexibleBarostat, CustomVolumeForce, GroupForce>(force);
}

/** Forces whose stock kernels are known to do without the CPU platform's single-precision arrays. */
bool needsNoCpuArrays(const Force& force) {
    return isAnyOf<HarmonicBondForce, HarmonicAngleForce, PeriodicTorsionForce, RBTorsionForce, CMAPTorsionForce,
                   CustomBondForce, CustomAngleForce, CustomTorsionForce, CustomExternalForce, CustomCompoundBondForce,
                   CustomCentroidBondForce, RMSDForce>(force);
}

struct Registry {
    std::mutex lock;
    std::map<const ContextImpl*, std::weak_ptr<Engine>> engines;
};

// Never freed, because Python may destroy a Context after static destructors have run.
Registry& registry() {
    static auto* instance = new Registry();
    return *instance;
}

}  // namespace

Engine::Engine(ContextImpl& context)
    : context(context), data(*static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData())),
      loops(chooseVectorLoops()), pool(std::min(CpuPlatform::getPlatformData(context).threads.getNumThreads(), MaxShares)) {
    const System& system = context.getSystem();
    for (int i = 0; i < system.getNumParticles(); i++)
        masses.push_back(system.getParticleMass(i));
    for (int share = 0; share < pool.size(); share++)
        buffers.emplace_back(system.getNumParticles());
    for (int i = 0; i < system.getNumForces(); i++) {
        const Force& force = system.getForce(i);
        if (pushesNothing(force) || isAnyOf<NeighborForce>(force))
            continue;
        strangers.insert(&force);
        if (!needsNoCpuArrays(force))
            cpuStrangers.insert(&force);
    }
}

void Engine::claim(const Force& force) {
    strangers.erase(&force);
    cpuStrangers.erase(&force);
}

Engine::Company Engine::company() const {
    if (!cpuStrangers.empty())
        return Company::CpuKernels;
    return strangers.empty() && sites ? Company::None : Company::ReferenceKernels;
}

void Engine::begin() {
    queue.clear();
}

double Engine::finish(bool includeForces, bool includeEnergy, bool alone) {
    const Vec3* box = data.periodicBoxVectors;
    const Wanted wanted = !includeForces ? Wanted::Energy : includeEnergy ? Wanted::Everything : Wanted::Forces;
    const Evaluation evaluation{context, *data.positions, {box[0], box[1], box[2], true}, data.stepCount, wanted};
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
    Vec3* forces = data.forces->data();
    pool.split(data.numParticles, [&](int, int first, int last) {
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
        sites->spreadForces(*data.positions, *data.forces);
}

std::array<Tally, Engine::NumGroups> Engine::measure() {
    context.calcForcesAndEnergy(true, true, context.getIntegrator().getIntegrationForceGroups());
    return totals;
}

std::vector<const Task*> Engine::lastTasks() const {
    std::vector<const Task*> tasks;
    for (const Entry& entry : queue)
        tasks.push_back(entry.task);
    return tasks;
}

std::shared_ptr<Engine> findEngine(const ContextImpl& context) {
    std::lock_guard<std::mutex> guard(registry().lock);
    auto found = registry().engines.find(&context);
    return found == registry().engines.end() ? nullptr : found->second.lock();
}

std::shared_ptr<Engine> startEngine(ContextImpl& context) {
    auto engine = std::make_shared<Engine>(context);
    std::lock_guard<std::mutex> guard(registry().lock);
    registry().engines[&context] = engine;
    return engine;
}

void forgetEngine(const ContextImpl& context) {
    std::lock_guard<std::mutex> guard(registry().lock);
    auto& engines = registry().engines;
    for (auto entry = engines.begin(); entry != engines.end();)
        entry = entry->first == &context || entry->second.expired() ? engines.erase(entry) : std::next(entry);
}

}  // namespace Gala
