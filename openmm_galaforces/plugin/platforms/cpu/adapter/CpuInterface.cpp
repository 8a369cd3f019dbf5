// What Python asks the CPU library through ctypes.  Each function returns null or a message.

#include "HiddenConstraints.h"
#include "Interface.h"
#include "Mark.h"
#include "Warnings.h"

#include <algorithm>

using namespace Gala;

#pragma GCC visibility push(default)
extern "C" {

const char* galaSetAskedFor(void* system, int isAskedFor) {
    return attempt([&] { setAskedFor(*static_cast<OpenMM::System*>(system), isAskedFor != 0); });
}

void galaAskForEverySystem() {
    askForEverySystem();
}

void galaSetWarningHandler(WarningHandler handler) {
    setWarningHandler(handler);
}

/** Those that can be known without a Context. */
const char* galaWarningsAbout(void* system) {
    return attempt([&] { return warningsAbout(*static_cast<OpenMM::System*>(system), whyNotCovered); });
}

const char* galaWhyNotOurs(void* system) {
    return attempt([&] { return whyNotOurs(*static_cast<OpenMM::System*>(system)); });
}

const char* galaHideConstraints(void* system) {
    return attempt([&] { hideConstraints(*static_cast<OpenMM::System*>(system)); });
}

const char* galaShowConstraints(void* system) {
    return attempt([&] { showConstraints(*static_cast<OpenMM::System*>(system)); });
}

const char* galaWhyNotLeading(void* context) {
    return attempt([&] { return leadingEngine(context) ? "" : NotLeading; });
}

/** Why OpenMM's kernel computes a force of the Context's System, if it does. */
const char* galaWhyForceIsLeft(void* context, int index) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        return engine->coverage.whyLeft(engine->state.system.getForce(index));
    });
}

const char* galaWhyPartIsLeft(void* context, const char* part) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const auto found = engine->coverage.partsLeft.find(part);
        return found == engine->coverage.partsLeft.end() ? "" : found->second;
    });
}

/** Says whether the Context's next evaluation is to give the virial too. */
const char* galaRequestVirial(void* context, int wanted) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        if (!engine->sites)
            throw OpenMM::OpenMMException("A virtual site of this Context does not run on our kernels");
        engine->virialIsRequested = wanted != 0;
    });
}

/** Writes what our kernels gave to that evaluation: the energy of each group, and the virial. */
const char* galaTakeMeasurement(void* context, double* energies, double* virial) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const Engine::Measurement& measured = engine->lastMeasurement();
        std::copy(measured.energies.begin(), measured.energies.end(), energies);
        std::copy_n(measured.virial.entries, 6, virial);
    });
}

/** Evaluates the energy of each force group.  A State would compute the forces too, for its kinetic energy. */
const char* galaEnergies(void* context, double* energies) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        engine->context.calcForcesAndEnergy(false, true);
        std::copy_n(engine->lastMeasurement().energies.begin(), Engine::NumGroups, energies);
    });
}

/** Of one force group in the last evaluation of the energy: a number for each Task::Part. */
const char* galaPartsOfEnergy(void* context, int group, double* parts) {
    return attempt([&] {
        for (const auto& byGroup : requireEngine(context)->lastMeasurement().parts)
            *parts++ = byGroup.at(group);
    });
}

const char* galaHoldConstraints(void* context, int numParticles, const double* velocities, double* accelerations, double leap, double* virial) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        requireParticles(*engine, numParticles);
        if (!engine->constraints)
            throw OpenMM::OpenMMException("The constraints of this Context do not run on our kernels");
        const Tally tally = engine->holdConstraints(reinterpret_cast<const Vec3*>(velocities), reinterpret_cast<Vec3*>(accelerations), leap);
        std::copy_n(tally.virial.entries, 6, virial);
    });
}

/** From now on the partitions run on one thread, and are timed. */
const char* galaStartProfile(void* context) {
    return attempt([&] { requireEngine(context)->pool.profile.emplace(); });
}

/** Writes the numbers of phases and of threads.  Unless `seconds` is null, it gets their times, and the profile ends. */
const char* galaTakeProfile(void* context, int* shape, double* seconds) {
    return attempt([&] {
        Pool& pool = requireEngine(context)->pool;
        if (!pool.profile)
            throw OpenMM::OpenMMException("No profile has been started");
        shape[0] = static_cast<int>(pool.profile->size()) / pool.numQueues();
        shape[1] = pool.numQueues();
        if (seconds != nullptr) {
            std::copy_n(pool.profile->begin(), shape[0] * shape[1], seconds);
            pool.profile.reset();
        }
    });
}

}  // extern "C"
#pragma GCC visibility pop
