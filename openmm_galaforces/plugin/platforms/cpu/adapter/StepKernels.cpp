#include "StepKernels.h"

#include "DefinedForce.h"
#include "Dissipation.h"
#include "GroupKernel.h"
#include "KnownOptions.h"
#include "MotionRemoverKernel.h"
#include "Stock.h"
#include "openmm/kernels.h"
#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferenceVirtualSites.h"
#include "openmm/reference/SimTKOpenMMRealType.h"
#include "step/StepSizes.h"
#include "step/Stepper.h"

#include <numeric>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

std::vector<Stepper::Bath> bathsOf(const System& system) {
    std::vector<Stepper::Bath> baths;
    for (const LangevinRun& run : langevinRuns(system))
        baths.push_back({run.begin, run.end, run.friction, run.temperature});
    return baths;
}

/** What the integrators share.  OpenMM's own kernel still defines the kinetic energy. */
template <class Interface, class IntegratorType>
class StepKernel : public Interface {
public:
    explicit StepKernel(std::shared_ptr<ContextEngine> given)
        : Interface(Interface::Name(), given->context.getPlatform()), engine(std::move(given)), stepper(*engine, frozenCoordinates(engine->state.system), bathsOf(engine->state.system)) {}

    void initialize(const System& system, const IntegratorType& integrator) override {
        stock.create(engine->context);
        stock->initialize(system, integrator);
        if constexpr (!std::is_same_v<IntegratorType, VerletIntegrator> && !std::is_same_v<IntegratorType, VariableVerletIntegrator>)
            engine->needNoise(integrator.getRandomNumberSeed());
    }
    double computeKineticEnergy(ContextImpl& context, const IntegratorType& integrator) override {
        return stock->computeKineticEnergy(context, integrator);
    }

protected:
    Stepper::Step beginStep(const Integrator& integrator) {
        if (const auto pending = std::exchange(engine->beforeStep, nullptr))
            pending();
        return {integrator.getStepSize(), integrator.getConstraintTolerance()};
    }

    void endStep(double stepSize) {
        ReferencePlatform::PlatformData& data = engine->data;
        if (engine->sites)
            engine->sites->place(*data.positions);
        else
            data.virtualSites->computePositions(engine->context.getSystem(), *data.positions, data.periodicBoxVectors);
        data.time += stepSize;
        data.stepCount++;
    }

    std::shared_ptr<ContextEngine> engine;
    Stepper stepper;

private:
    Stock<Interface> stock;
};

class VerletKernel : public StepKernel<IntegrateVerletStepKernel, VerletIntegrator> {
public:
    using StepKernel::StepKernel;

    void execute(ContextImpl&, const VerletIntegrator& integrator) override {
        stepper.leapFrog(beginStep(integrator), integrator.getStepSize());
        endStep(integrator.getStepSize());
    }
};

class LangevinKernel : public StepKernel<IntegrateLangevinMiddleStepKernel, LangevinMiddleIntegrator> {
public:
    using StepKernel::StepKernel;

    void execute(ContextImpl&, const LangevinMiddleIntegrator& integrator) override {
        stepper.langevin(beginStep(integrator), integrator.getFriction(), BOLTZ * integrator.getTemperature(), engine->drawKey());
        endStep(integrator.getStepSize());
    }
};

template <class Interface, class IntegratorType>
class VariableKernel : public StepKernel<Interface, IntegratorType> {
public:
    using StepKernel<Interface, IntegratorType>::StepKernel;

protected:
    /** Calls move(step) with the size that the forces allow, and returns that. */
    template <class Move>
    double takeStep(const IntegratorType& integrator, double lastTime, Move move) {
        Stepper::Step step = this->beginStep(integrator);
        double& time = this->engine->data.time;
        const double left = lastTime - time, limit = integrator.getMaximumStepSize();
        step.size = sizes.next(integrator.getErrorTolerance(), this->stepper.typicalAcceleration(), limit > 0 ? std::min(limit, left) : left);
        const std::vector<double>& masses = this->engine->masses;
        if (!std::isfinite(step.size) && std::all_of(masses.begin(), masses.end(), [](double mass) { return mass == 0; })) {
            sizes = {};
            this->endStep(0);  // OpenMM's would last for ever
            return integrator.getStepSize();
        }
        if (!std::isfinite(step.size)) {
            sizes = {};
            throw OpenMMException("The forces are all zero or not finite, so they set no step size");
        }
        move(step);
        this->endStep(step.size);
        if (step.size == left)
            time = lastTime;  // without rounding
        return step.size;
    }

    StepSizes sizes;
};

class VariableVerletKernel : public VariableKernel<IntegrateVariableVerletStepKernel, VariableVerletIntegrator> {
public:
    using VariableKernel::VariableKernel;

    double execute(ContextImpl&, const VariableVerletIntegrator& integrator, double lastTime) override {
        sizes.noteSettings({integrator.getErrorTolerance()});
        return takeStep(integrator, lastTime, [&, previous = sizes.previous()](const Stepper::Step& step) { stepper.leapFrog(step, previous); });
    }
};

class VariableLangevinKernel : public VariableKernel<IntegrateVariableLangevinStepKernel, VariableLangevinIntegrator> {
public:
    using VariableKernel::VariableKernel;

    double execute(ContextImpl&, const VariableLangevinIntegrator& integrator, double lastTime) override {
        sizes.noteSettings({integrator.getErrorTolerance(), integrator.getTemperature(), integrator.getFriction()});
        return takeStep(integrator, lastTime, [&](const Stepper::Step& step) {
            stepper.langevin(step, integrator.getFriction(), BOLTZ * integrator.getTemperature(), engine->drawKey());
        });
    }
};

class DpdKernel : public StepKernel<IntegrateDPDStepKernel, DPDIntegrator> {
public:
    using StepKernel::StepKernel;

    void execute(ContextImpl&, const DPDIntegrator& integrator) override {
        if (!friction)  // as late as OpenMM reads the types
            friction.emplace(*engine, FrictionTables(engine->state.system, integrator));
        stepper.dissipative(beginStep(integrator), *friction, BOLTZ * integrator.getTemperature(), engine->drawKey());
        endStep(integrator.getStepSize());
    }

private:
    std::optional<PairFriction> friction;
};

class CpuGroupKernel : public GroupKernel {
public:
    explicit CpuGroupKernel(std::shared_ptr<ContextEngine> engine) : GroupKernel(engine->context.getPlatform()), engine(engine) {}

    bool stepsOnOurKernel() const override { return engine->stepsOnOurKernel(); }
    bool holdsConstraints() const override { return engine->constraints != nullptr; }

private:
    GroupSums sum(ContextImpl&) override {
        std::vector<GroupSums> parts(engine->pool.size());
        engine->pool.split(group.size(), [&](int share, int begin, int end) { parts[share] = group.sum(*engine->data.velocities, begin, end); });
        return std::accumulate(parts.begin(), parts.end(), GroupSums{});
    }
    void change(ContextImpl&, double scale, const Vec3& shift) override {
        engine->pool.split(group.size(), [&](int, int begin, int end) { group.change(*engine->data.velocities, begin, end, scale, shift); });
    }

    std::shared_ptr<ContextEngine> engine;
};

struct CpuMotionRemoverKernel : MotionRemoverKernel {
    explicit CpuMotionRemoverKernel(std::shared_ptr<ContextEngine> engine)
        : MotionRemoverKernel(engine->context.getPlatform(), std::make_unique<CpuGroupKernel>(engine)) {}
};

class Solver : public ReferenceConstraintAlgorithm {
public:
    explicit Solver(std::shared_ptr<ContextEngine> engine) : engine(std::move(engine)) {}

    void apply(std::vector<Vec3>& reference, std::vector<Vec3>& positions, std::vector<double>&, double tolerance) override {
        engine->pool.run([&](int share) { engine->constraints->correctPositions(share, reference, positions, tolerance); });
    }
    void applyToVelocities(std::vector<Vec3>& positions, std::vector<Vec3>& velocities, std::vector<double>&, double) override {
        engine->pool.run([&](int share) { engine->constraints->correctVelocities(share, positions, velocities); });
    }

private:
    std::shared_ptr<ContextEngine> engine;
};

template <class KernelType, class Owner>
KernelImpl* createIfKnown(const std::string& part, const std::shared_ptr<ContextEngine>& engine) {
    try {
        requireKnownOptions(typeid(Owner));
    } catch (const Unsupported& reason) {
        engine->coverage.partsLeft[part] = reason.what();
        return nullptr;
    }
    engine->coverage.partsLeft.erase(part);
    return new KernelType(engine);
}

template <class KernelType, class IntegratorType>
KernelImpl* createIntegrator(const std::shared_ptr<ContextEngine>& engine) {
    if (engine->constraints)
        return createIfKnown<KernelType, IntegratorType>("integrator", engine);
    engine->coverage.partsLeft["integrator"] = "OpenMM's solvers hold the constraints";
    return nullptr;
}

}  // namespace

std::vector<std::string> stepKernelNames() {
    return {VerletKernel::Name(), LangevinKernel::Name(), VariableVerletKernel::Name(), VariableLangevinKernel::Name(),
            DpdKernel::Name(), MotionRemoverKernel::Name(), GroupKernel::Name()};
}

KernelImpl* createStepKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine) {
    if (name == GroupKernel::Name())
        return new CpuGroupKernel(engine);
    if (name == MotionRemoverKernel::Name())
        return createIfKnown<CpuMotionRemoverKernel, CMMotionRemover>("motion remover", engine);
    if (name == VerletKernel::Name())
        return createIntegrator<VerletKernel, VerletIntegrator>(engine);
    if (name == LangevinKernel::Name())
        return createIntegrator<LangevinKernel, LangevinMiddleIntegrator>(engine);
    if (name == VariableVerletKernel::Name())
        return createIntegrator<VariableVerletKernel, VariableVerletIntegrator>(engine);
    if (name == VariableLangevinKernel::Name())
        return createIntegrator<VariableLangevinKernel, VariableLangevinIntegrator>(engine);
    return name == DpdKernel::Name() ? createIntegrator<DpdKernel, DPDIntegrator>(engine) : nullptr;
}

void replaceConstraintSolvers(const std::shared_ptr<ContextEngine>& engine) {
    if (!engine->constraints || engine->constraints->isEmpty())
        return;
    ReferenceConstraints& solvers = *engine->data.constraints;
    delete std::exchange(solvers.ccma, new Solver(engine));
    delete std::exchange(solvers.settle, nullptr);
}

}  // namespace Gala
