// Stands in for the CPU platform's kernel factory.  A System that is not ours gets OpenMM's kernels, as before.

#include "BondedKernels.h"
#include "CpuBarostatKernel.h"
#include "GalaKernels.h"
#include "GroupKernel.h"
#include "HiddenConstraints.h"
#include "Mark.h"
#include "PairKernels.h"
#include "StateKernel.h"
#include "StepKernels.h"
#include "WrappingFactory.h"
#include "CppForceKernel.h"
#include "openmm/cpu/CpuKernelFactory.h"
#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferenceKernelFactory.h"

#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

class EvaluationKernel : public CalcForcesAndEnergyKernel {
public:
    EvaluationKernel(std::shared_ptr<ContextEngine> engine, bool lacksSolvers)
        : CalcForcesAndEnergyKernel(Name(), engine->context.getPlatform()), engine(engine), lacksSolvers(lacksSolvers) {}

    void initialize(const System& system) override {
        ContextImpl& context = engine->context;
        engine->lead();
        if (lacksSolvers && !engine->constraints)
            delete std::exchange(engine->data.constraints, new ReferenceConstraints(system));
        replaceConstraintSolvers(engine);
        cpu.create(context);
        reference.adopt(Kernel(ReferenceKernelFactory().createKernelImpl(Name(), getPlatform(), context)));
        reference->initialize(system);
    }

    void beginComputation(ContextImpl& context, bool includeForces, bool includeEnergy, int groups) override {
        engine->begin();
        if (engine->company() == Coverage::Company::CpuKernels && !std::exchange(cpuIsReady, true))
            cpu->initialize(context.getSystem());  // only now, since it takes a copy of the positions
        if (engine->company() != Coverage::Company::None)
            host()->beginComputation(context, includeForces, includeEnergy, groups);
    }

    double finishComputation(ContextImpl& context, bool includeForces, bool includeEnergy, int groups, bool& valid) override {
        const bool alone = engine->company() == Coverage::Company::None;
        const bool includeVirial = std::exchange(engine->virialIsRequested, false) || (includeForces && engine->beforeStep);
        if (engine->isMuted)
            engine->begin();  // drops the tasks
        const double energy = engine->onlyCollects ? 0 : engine->finish({includeForces, includeEnergy, includeVirial}, alone);
        return alone ? energy : energy + host()->finishComputation(context, includeForces, includeEnergy, groups, valid);
    }

private:
    const Stock<CalcForcesAndEnergyKernel>& host() const { return engine->company() == Coverage::Company::CpuKernels ? cpu : reference; }

    std::shared_ptr<ContextEngine> engine;
    bool lacksSolvers, cpuIsReady = false;
    Stock<CalcForcesAndEnergyKernel> cpu, reference;
};

KernelImpl* substitute(const std::string& name, const std::shared_ptr<ContextEngine>& engine) {
    if (name == UpdateStateDataKernel::Name())
        return new StateKernel(engine);
    if (name == BarostatKernel::Name())
        return engine->sites ? new CpuBarostatKernel(engine) : nullptr;
    if (name == CppForceKernel::Name())
        return new CppForceKernel(engine);
    if (name == CalcCustomNonbondedForceKernel::Name())
        return createCustomNonbondedKernel(engine);
    if (name == CalcNonbondedForceKernel::Name())
        return createNonbondedKernel(engine);
    if (name == CalcCustomHbondForceKernel::Name())
        return createHbondKernel(engine);
    KernelImpl* kernel = createBondedKernel(name, engine);
    return kernel ? kernel : createStepKernel(name, engine);
}

struct Factory : KernelFactory {
    KernelImpl* createKernelImpl(std::string name, const Platform& platform, ContextImpl& context) const override {
        if (name == CalcForcesAndEnergyKernel::Name()) {  // the first that a Context asks for
            forgetEngine(context);
            const bool wereHidden = showConstraints(context.getSystem());
            if (wereHidden || whyNotOurs(context.getSystem()).empty())
                return new EvaluationKernel(startEngine(context), wereHidden);
        }
        const std::shared_ptr<ContextEngine> engine = findEngine(context);
        if (name == PairModel::KernelName() || name == OrientedModel::KernelName())
            return createModelKernel(name, engine ? engine : startEngine(context));
        if (KernelImpl* kernel = engine && engine->leadsEvaluations ? substitute(name, engine) : nullptr)
            return kernel;
        if (name == IntegrateDPDStepKernel::Name() && wantsOurFriction(context.getSystem()))
            return createHostDpdKernel(context);
        if (name == BarostatKernel::Name())
            return new BarostatKernel(platform);
        return name == GroupKernel::Name() ? new GroupKernel(platform) : createStockKernel(name, context);
    }
};

}  // namespace

KernelImpl* createStockKernel(const std::string& name, ContextImpl& context) {
    try {
        return CpuKernelFactory().createKernelImpl(name, context.getPlatform(), context);
    } catch (const OpenMMException&) {  // the CPU platform inherits the rest
        return ReferenceKernelFactory().createKernelImpl(name, context.getPlatform(), context);
    }
}

}  // namespace Gala

void registerPlatforms() {}

void registerKernelFactories() {
    using namespace Gala;
    std::vector<std::string> names{PairModel::KernelName(), OrientedModel::KernelName(),
                                   CalcCustomNonbondedForceKernel::Name(), CalcNonbondedForceKernel::Name(),
                                   CalcCustomHbondForceKernel::Name(), CppForceKernel::Name(), BarostatKernel::Name()};
    for (const auto& more : {bondedKernelNames(), stepKernelNames()})
        names.insert(names.end(), more.begin(), more.end());
    registerFactory<WrappingFactory<Factory>>("CPU", WrappingFactory<Factory>::names(names));
}
