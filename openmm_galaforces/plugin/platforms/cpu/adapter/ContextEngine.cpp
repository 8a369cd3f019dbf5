#include "ContextEngine.h"

#include "Mark.h"
#include "Warnings.h"
#include "loops/Choice.h"
#include "openmm/CompoundIntegrator.h"
#include "openmm/cpu/CpuPlatform.h"

#include <cstdlib>
#include <mutex>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

ReferencePlatform::PlatformData& arraysOf(ContextImpl& context) {
    return *static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData());
}

ContextData viewOf(ContextImpl& context) {
    const ReferencePlatform::PlatformData& data = arraysOf(context);
    const auto parameter = [&context](const std::string& name) { return context.getParameter(name); };
    return {context.getSystem(),     *data.positions, *data.velocities, *data.forces,
            data.periodicBoxVectors, data.stepCount,  parameter};
}

int fewestParticlesPerThread() {
    const char* given = std::getenv("OPENMM_GALAFORCES_PARTICLES_PER_THREAD");
    if (given == nullptr || *given == '\0')
        return 400;
    char* end = nullptr;
    const long count = std::strtol(given, &end, 10);
    if (*end != '\0' || count < 1 || count > INT32_MAX)
        throw OpenMMException("OPENMM_GALAFORCES_PARTICLES_PER_THREAD is '" + std::string(given) +
                              "', but must be a positive whole number");
    return static_cast<int>(count);
}

struct Registry {
    std::mutex lock;
    std::map<const ContextImpl*, std::weak_ptr<ContextEngine>> engines;
};

// Never freed, because Python may destroy a Context after static destructors have run.
Registry& registry() {
    static auto* instance = new Registry();
    return *instance;
}

}  // namespace

ContextEngine::ContextEngine(ContextImpl& context)
    : Engine(viewOf(context), CpuPlatform::getPlatformData(context).threads.getNumThreads(), chooseVectorLoops(),
             fewestParticlesPerThread()),
      context(context), data(arraysOf(context)), coverage(context.getSystem()) {}

void ContextEngine::lead() {
    leadsEvaluations = true;
    createSolvers();
    coverage.partsLeft["integrator"] = "there is no kernel of ours for its class";  // until one is made
    if (!sites)
        coverage.partsLeft["virtual sites"] = "there is no kernel of ours for the class of one";
    if (!constraints)
        coverage.partsLeft["constraints"] = "they form a network too dense to solve directly";
}

Coverage::Company ContextEngine::company() const {
    const Coverage::Company ofForces = coverage.company();
    return ofForces == Coverage::Company::None && !sites ? Coverage::Company::ReferenceKernels : ofForces;
}

/** A CompoundIntegrator may have made one of our kernels and yet step with another. */
bool ContextEngine::stepsOnOurKernel() const {
    return coverage.partsLeft.count("integrator") == 0 &&
           dynamic_cast<const CompoundIntegrator*>(&context.getIntegrator()) == nullptr;
}

void ContextEngine::announce() {
    if (!std::exchange(hasAnnounced, true) && isAskedFor(state.system))
        warn(state.system, warningsAbout(state.system, [&](const Force& force) { return coverage.whyLeft(force); }));
}

void ContextEngine::collectTasks(int forceGroups) {
    onlyCollects = true;
    try {
        context.calcForcesAndEnergy(false, false, forceGroups);
    } catch (...) {
        onlyCollects = false;
        throw;
    }
    onlyCollects = false;
}

void ContextEngine::seedNoise() {
    if (!noiseSeed || std::exchange(seededEpoch, epoch) == epoch)
        return;
    // Another integrator's checkpoint may leave the generator empty.  Its step then sets this noise apart from that of
    // the start.  A seed of zero asks for a random one.
    const uint64_t mixed =
        static_cast<uint64_t>(*noiseSeed) + 0x9E3779B97F4A7C15 * static_cast<uint64_t>(state.stepCount);
    CpuPlatform::PlatformData& platform = CpuPlatform::getPlatformData(context);
    try {
        platform.random.initialize(*noiseSeed == 0 ? 0 : static_cast<int>(mixed), platform.threads.getNumThreads());
    } catch (const OpenMMException&) {
        return;  // it has a state already, from another seed
    }
}

RandomKey ContextEngine::drawKey() {
    seedNoise();
    CpuRandom& random = CpuPlatform::getPlatformData(context).random;
    RandomKey key{};
    for (uint32_t& word : key.words)
        word = static_cast<uint32_t>(random.getUniformRandom(0) * 2147483648.0);
    return key;
}

std::shared_ptr<ContextEngine> findEngine(const ContextImpl& context) {
    std::lock_guard<std::mutex> guard(registry().lock);
    auto found = registry().engines.find(&context);
    return found == registry().engines.end() ? nullptr : found->second.lock();
}

std::shared_ptr<ContextEngine> startEngine(ContextImpl& context) {
    auto engine = std::make_shared<ContextEngine>(context);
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
