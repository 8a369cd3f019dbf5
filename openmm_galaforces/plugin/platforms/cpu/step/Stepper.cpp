#include "Stepper.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Gala {

Stepper::Stepper(Engine& engine, std::vector<int> given, std::vector<Bath> baths)
    : engine(engine), frozen(std::move(given)), frozenAt(frozen.size()), baths(std::move(baths)), loops(engine.loops),
      constraints(*engine.constraints) {
    inverseMasses.reserve(3 * engine.masses.size());
    for (const double mass : engine.masses)
        inverseMasses.insert(inverseMasses.end(), 3, mass == 0 ? 0 : 1 / mass);
    for (const int coordinate : frozen)
        inverseMasses[coordinate] = 0;
    inverseRootMasses.reserve(inverseMasses.size());
    for (const double inverse : inverseMasses)
        inverseRootMasses.push_back(static_cast<float>(std::sqrt(inverse)));
    constexpr int LongestGap = 256;
    mobile.push_back({0, 0});
    for (int i = 0; i < engine.state.numParticles(); i++) {
        if (engine.masses[i] == 0)
            continue;
        if (i - mobile.back().end > LongestGap)
            mobile.push_back({i, i});
        mobile.back().end = i + 1;
    }
}

void Stepper::rememberFrozen() {
    for (size_t k = 0; k < frozen.size(); k++) {
        frozenAt[k] = numbersOf(engine.state.positions)[frozen[k]];
        numbersOf(engine.state.velocities)[frozen[k]] = 0;
    }
}

/** As in GROMACS, what the constraints have done to a frozen coordinate is undone. */
void Stepper::restoreFrozen() {
    for (size_t k = 0; k < frozen.size(); k++) {
        numbersOf(engine.state.positions)[frozen[k]] = frozenAt[k];
        numbersOf(engine.state.velocities)[frozen[k]] = 0;
    }
}

Motion Stepper::motionOf(int firstParticle, int lastParticle) {
    const ContextData& state = engine.state;
    const size_t begin = 3 * size_t(firstParticle), end = 3 * size_t(lastParticle);
    return {numbersOf(state.positions) + begin, numbersOf(state.velocities) + begin, numbersOf(state.forces) + begin,
            inverseMasses.data() + begin,       inverseRootMasses.data() + begin,    end - begin};
}

/** Calls work(share) for each share of the particles. */
template <class Work>
void Stepper::onShares(Work work) {
    const ContextData& state = engine.state;
    engine.pool.split(state.numParticles() + 8 * state.system.getNumConstraints(),
                      [&](int share, int, int) { work(share); });
}

/** Calls work(motion, number of the run) on each run of mobile particles in a range. */
template <class Work>
void Stepper::onMobile(int firstParticle, int lastParticle, Work work) {
    for (size_t run = 0; run < mobile.size(); run++) {
        const int begin = std::max(mobile[run].begin, firstParticle), end = std::min(mobile[run].end, lastParticle);
        if (begin < end)
            work(motionOf(begin, end), run);
    }
}

void Stepper::drift(int share, double kickTime, double time) {
    onMobile(constraints.boundary(share), constraints.boundary(share + 1),
             [&](const Motion& motion, size_t) { loops.drift(motion, kickTime, time, nullptr); });
}

/** A kick that leaves no velocity along a constraint.  Returns how much of it is left for the drift to do. */
double Stepper::beginStep(int share, double stepSize) {
    if (constraints.isEmpty())
        return stepSize;
    onMobile(constraints.boundary(share), constraints.boundary(share + 1),
             [&](const Motion& motion, size_t) { loops.kick(motion, stepSize); });
    constraints.correctVelocities(share, engine.state.positions, engine.state.velocities);
    constraints.remember(share, engine.state.positions);
    return 0;
}

void Stepper::endStep(int share, const Step& step) {
    constraints.correctStep(share, engine.state.positions, engine.state.velocities, step.size,
                            step.constraintTolerance);
}

double Stepper::typicalAcceleration() {
    std::vector<double> sums(engine.pool.size());
    onShares([&](int share) {
        const Motion motion = motionOf(constraints.boundary(share), constraints.boundary(share + 1));
        double squares[3] = {};
        for (size_t k = 0; k < motion.count; k += 3)
            for (size_t axis = 0; axis < 3; axis++)
                squares[axis] += std::pow(motion.inverseMasses[k + axis] * motion.forces[k + axis], 2);
        sums[share] = squares[0] + squares[1] + squares[2];
    });
    return std::sqrt(std::accumulate(sums.begin(), sums.end(), 0.0) / static_cast<double>(inverseMasses.size()));
}

void Stepper::leapFrog(const Step& step, double previousSize) {
    rememberFrozen();
    onShares([&](int share) {
        constraints.remember(share, engine.state.positions);
        drift(share, (previousSize + step.size) / 2, step.size);
        endStep(share, step);
    });
    restoreFrozen();
}

void Stepper::langevin(const Step& step, double friction, double kT, const RandomKey& key) {
    rememberFrozen();
    onShares([&](int share) {
        const double kickTime = beginStep(share, step.size);
        for (size_t k = 0; k < baths.size(); k++) {
            const int begin = std::max(baths[k].begin, constraints.boundary(share));
            const int end = std::min(baths[k].end, constraints.boundary(share + 1));
            const double damping = std::exp(-step.size * friction * baths[k].friction);
            const double noise = std::sqrt(kT * baths[k].temperature * (1 - damping * damping));
            onMobile(begin, end, [&](const Motion& motion, size_t run) {
                const size_t stream = share + (k + run * baths.size()) * engine.pool.size();
                const Langevin bath{damping, noise, key, static_cast<uint32_t>(stream)};
                loops.drift(motion, kickTime, step.size, &bath);
            });
        }
        endStep(share, step);
    });
    restoreFrozen();
}

void Stepper::dissipative(const Step& step, PairFriction& friction, double kT, const RandomKey& key) {
    rememberFrozen();
    onShares([&](int share) { drift(share, beginStep(share, step.size), step.size / 2); });
    friction.apply(step.size, kT, key);
    onShares([&](int share) {
        drift(share, 0, step.size / 2);
        endStep(share, step);
    });
    restoreFrozen();
}

}  // namespace Gala
