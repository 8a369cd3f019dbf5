#include "StepKernels.h"

#include "GroupKernel.h"
#include "PairFriction.h"
#include "Stock.h"
#include "openmm/cpu/CpuPlatform.h"
#include "openmm/kernels.h"
#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferenceVirtualSites.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

#include <cmath>
#include <numeric>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

/** What the integrators share.  OpenMM's own kernel still defines the kinetic energy. */
template <class Interface, class IntegratorType>
class StepKernel : public Interface {
public:
    explicit StepKernel(std::shared_ptr<Engine> given)
        : Interface(Interface::Name(), given->context.getPlatform()), engine(std::move(given)), loops(engine->loops),
          constraints(*engine->constraints), positions(*engine->data.positions), velocities(*engine->data.velocities) {}

    void initialize(const System& system, const IntegratorType& integrator) override {
        stock.create(engine->context);
        stock->initialize(system, integrator);
        for (double mass : engine->masses) {
            inverseMasses.insert(inverseMasses.end(), 3, mass == 0 ? 0 : 1 / mass);
            inverseRootMasses.insert(inverseRootMasses.end(), 3, std::sqrt(inverseMasses.back()));
        }
    }
    double computeKineticEnergy(ContextImpl& context, const IntegratorType& integrator) override {
        return stock->computeKineticEnergy(context, integrator);
    }

protected:
    /** Calls work(share, motion) on the particles of each share. */
    template <class Work>
    void onShares(Work work) {
        engine->pool.split(engine->data.numParticles + 8 * engine->context.getSystem().getNumConstraints(), [&](int share, int, int) {
            const size_t begin = 3 * size_t(constraints.boundary(share)), end = 3 * size_t(constraints.boundary(share + 1));
            work(share, Motion{numbersOf(positions) + begin, numbersOf(velocities) + begin, numbersOf(*engine->data.forces) + begin,
                               inverseMasses.data() + begin, inverseRootMasses.data() + begin, end - begin});
        });
    }

    /** A kick that leaves no velocity along a constraint.  Returns how much of it is left for the drift to do. */
    double beginStep(int share, const Motion& motion, double stepSize) {
        if (constraints.isEmpty())
            return stepSize;
        loops.kick(motion, stepSize);
        constraints.correctVelocities(share, positions, velocities);
        constraints.remember(share, positions);
        return 0;
    }

    void endStep(double stepSize) {
        ReferencePlatform::PlatformData& data = engine->data;
        if (engine->sites)
            engine->sites->place(positions);
        else
            data.virtualSites->computePositions(engine->context.getSystem(), positions, data.periodicBoxVectors);
        data.time += stepSize;
        data.stepCount++;
    }

    /** Each step's key comes from the platform's generator, whose state a checkpoint holds. */
    RandomKey drawKey() {
        CpuPlatform::PlatformData& data = CpuPlatform::getPlatformData(engine->context);
        RandomKey key;
        for (uint32_t& word : key.words)
            word = static_cast<uint32_t>(data.random.getUniformRandom(0) * 2147483648.0);
        return key;
    }

    std::shared_ptr<Engine> engine;
    const VectorLoops& loops;
    Constraints& constraints;
    std::vector<Vec3>& positions;
    std::vector<Vec3>& velocities;

private:
    Stock<Interface> stock;
    std::vector<double> inverseMasses, inverseRootMasses;
};

class VerletKernel : public StepKernel<IntegrateVerletStepKernel, VerletIntegrator> {
public:
    using StepKernel::StepKernel;

    void execute(ContextImpl&, const VerletIntegrator& integrator) override {
        const double dt = integrator.getStepSize();
        onShares([&](int share, const Motion& motion) {
            constraints.remember(share, positions);
            loops.drift(motion, dt, dt, nullptr);
            constraints.correctStep(share, positions, velocities, dt, integrator.getConstraintTolerance());
        });
        endStep(dt);
    }
};

class LangevinKernel : public StepKernel<IntegrateLangevinMiddleStepKernel, LangevinMiddleIntegrator> {
public:
    using StepKernel::StepKernel;

    void execute(ContextImpl&, const LangevinMiddleIntegrator& integrator) override {
        const double dt = integrator.getStepSize(), damping = std::exp(-dt * integrator.getFriction());
        const double noise = std::sqrt(BOLTZ * integrator.getTemperature() * (1 - damping * damping));
        const RandomKey key = drawKey();
        onShares([&](int share, const Motion& motion) {
            const Langevin bath{damping, noise, key, static_cast<uint32_t>(share)};
            loops.drift(motion, beginStep(share, motion, dt), dt, &bath);
            constraints.correctStep(share, positions, velocities, dt, integrator.getConstraintTolerance());
        });
        endStep(dt);
    }
};

class DpdKernel : public StepKernel<IntegrateDPDStepKernel, DPDIntegrator> {
public:
    using StepKernel::StepKernel;

    void initialize(const System& system, const DPDIntegrator& integrator) override {
        StepKernel::initialize(system, integrator);
        CpuPlatform::PlatformData& data = CpuPlatform::getPlatformData(engine->context);
        data.random.initialize(integrator.getRandomNumberSeed(), data.threads.getNumThreads());
    }

    void execute(ContextImpl&, const DPDIntegrator& integrator) override {
        if (!friction)  // as late as OpenMM reads the types
            friction.emplace(*engine, integrator);
        const double dt = integrator.getStepSize();
        onShares([&](int share, const Motion& motion) { loops.drift(motion, beginStep(share, motion, dt), dt / 2, nullptr); });
        friction->apply(dt, BOLTZ * integrator.getTemperature(), drawKey());
        onShares([&](int share, const Motion& motion) {
            loops.drift(motion, 0, dt / 2, nullptr);
            constraints.correctStep(share, positions, velocities, dt, integrator.getConstraintTolerance());
        });
        endStep(dt);
    }

private:
    std::optional<PairFriction> friction;
};

class CpuGroupKernel : public GroupKernel {
public:
    explicit CpuGroupKernel(std::shared_ptr<Engine> engine) : GroupKernel(engine->context.getPlatform()), engine(engine) {}

    GroupSums sum(ContextImpl&, const ParticleGroup& group) override {
        std::vector<GroupSums> parts(engine->pool.size());
        engine->pool.split(group.size(), [&](int share, int begin, int end) { parts[share] = group.sum(*engine->data.velocities, begin, end); });
        return std::accumulate(parts.begin(), parts.end(), GroupSums{});
    }
    void change(ContextImpl&, const ParticleGroup& group, double scale, const Vec3& shift) override {
        engine->pool.split(group.size(), [&](int, int begin, int end) { group.change(*engine->data.velocities, begin, end, scale, shift); });
    }

private:
    std::shared_ptr<Engine> engine;
};

class MotionRemoverKernel : public RemoveCMMotionKernel {
public:
    explicit MotionRemoverKernel(std::shared_ptr<Engine> engine)
        : RemoveCMMotionKernel(Name(), engine->context.getPlatform()), everything(engine->context.getSystem(), {}), velocities(engine) {}

    void initialize(const System&, const CMMotionRemover& force) override { frequency = force.getFrequency(); }
    void execute(ContextImpl& context) override {
        if (frequency > 0 && context.getStepCount() % frequency == 0)
            velocities.removeMotion(context, everything);
    }

private:
    ParticleGroup everything;
    CpuGroupKernel velocities;
    int frequency = 1;
};

class Solver : public ReferenceConstraintAlgorithm {
public:
    explicit Solver(std::shared_ptr<Engine> engine) : engine(std::move(engine)) {}

    void apply(std::vector<Vec3>& reference, std::vector<Vec3>& positions, std::vector<double>&, double tolerance) override {
        engine->pool.run([&](int share) { engine->constraints->correctPositions(share, reference, positions, tolerance); });
    }
    void applyToVelocities(std::vector<Vec3>& positions, std::vector<Vec3>& velocities, std::vector<double>&, double) override {
        engine->pool.run([&](int share) { engine->constraints->correctVelocities(share, positions, velocities); });
    }

private:
    std::shared_ptr<Engine> engine;
};

}  // namespace

std::vector<std::string> stepKernelNames() {
    return {VerletKernel::Name(), LangevinKernel::Name(), DpdKernel::Name(), MotionRemoverKernel::Name(), GroupKernel::Name()};
}

KernelImpl* createStepKernel(const std::string& name, const std::shared_ptr<Engine>& engine) {
    if (name == MotionRemoverKernel::Name())
        return new MotionRemoverKernel(engine);
    if (name == GroupKernel::Name())
        return new CpuGroupKernel(engine);
    if (!engine->constraints)
        return nullptr;
    if (name == VerletKernel::Name())
        return new VerletKernel(engine);
    if (name == LangevinKernel::Name())
        return new LangevinKernel(engine);
    return name == DpdKernel::Name() ? new DpdKernel(engine) : nullptr;
}

void replaceConstraintSolvers(const std::shared_ptr<Engine>& engine) {
    if (!engine->constraints || engine->constraints->isEmpty())
        return;
    ReferenceConstraints& solvers = *engine->data.constraints;
    delete std::exchange(solvers.ccma, new Solver(engine));
    delete std::exchange(solvers.settle, nullptr);
}

}  // namespace Gala
