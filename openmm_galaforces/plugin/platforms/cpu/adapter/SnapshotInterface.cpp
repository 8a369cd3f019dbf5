// What Python's watch for a blow-up asks between batches of steps.  A State would cost as much as a step.

#include "Interface.h"

#include <algorithm>
#include <cmath>

using namespace Gala;

#pragma GCC visibility push(default)
extern "C" {

/** Whether a velocity has a component that is at least so large, or is no number. */
const char* galaReachesSpeed(void* context, double speed, int* reaches) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const double* components = numbersOf(engine->state.velocities);
        std::atomic<bool> found{false};
        engine->pool.split(engine->state.numParticles(), [&](int, ptrdiff_t begin, ptrdiff_t end) {
            const auto isSlower = [&](double component) { return std::abs(component) < speed; };
            if (!std::all_of(components + 3 * begin, components + 3 * end, isSlower))
                found = true;
        });
        *reaches = found ? 1 : 0;
    });
}

const char* galaKeepState(void* context) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const ContextData& state = engine->state;
        ContextEngine::Snapshot& kept = engine->snapshot;
        kept.time = engine->context.getTime();
        kept.stepCount = state.stepCount;
        kept.box = state.box(true);
        kept.positions.resize(state.numParticles());
        kept.velocities.resize(state.numParticles());
        engine->pool.split(state.numParticles(), [&](int, int begin, int end) {
            std::copy_n(state.positions.begin() + begin, end - begin, kept.positions.begin() + begin);
            std::copy_n(state.velocities.begin() + begin, end - begin, kept.velocities.begin() + begin);
        });
    });
}

const char* galaRestoreState(void* context) {
    return attempt([&] {
        const auto engine = requireEngine(context);
        const ContextEngine::Snapshot& kept = engine->snapshot;
        if (kept.positions.empty())
            throw OpenMM::OpenMMException("No state of this Context has been kept");
        engine->context.setTime(kept.time);
        engine->context.setStepCount(kept.stepCount);
        engine->context.setPeriodicBoxVectors(kept.box.a, kept.box.b, kept.box.c);
        engine->context.setPositions(kept.positions);
        engine->context.setVelocities(kept.velocities);
    });
}

}  // extern "C"
#pragma GCC visibility pop
