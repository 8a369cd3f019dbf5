// OpenMM's bonded forces, each as a formula and a table of terms.

#include "BondedKernels.h"

#include "Declarations.h"
#include "KernelList.h"
#include "Tables.h"
#include "TaskKernel.h"
#include "bonded/BondedTask.h"
#include "bonded/CoordinateTask.h"
#include "openmm/kernels.h"

using namespace OpenMM;

namespace Gala {

namespace {

/** What a Context keeps of a force's definition when its parameters are updated. */
struct Definition {
    std::string energy;
    std::vector<std::string> parameters, globals = {};
    bool periodic = false;
};

template <class ForceType>
Definition defineCustom(const ForceType& force, int numParameters, const std::string& (ForceType::*nameOf)(int) const) {
    Definition definition{force.getEnergyFunction(), {}};
    for (int i = 0; i < numParameters; i++)
        definition.parameters.push_back((force.*nameOf)(i));
    for (int i = 0; i < force.getNumGlobalParameters(); i++)
        definition.globals.push_back(force.getGlobalParameterName(i));
    return definition;
}

Definition define(const HarmonicBondForce&) { return {"0.5*k*(r-r0)^2", {"r0", "k"}}; }
Definition define(const HarmonicAngleForce&) { return {"0.5*k*(theta-theta0)^2", {"theta0", "k"}}; }
Definition define(const PeriodicTorsionForce&) { return {"k*(1+cos(n*theta-phase))", {"n", "phase", "k"}}; }
Definition define(const RBTorsionForce&) {
    return {"c0+x*(c1+x*(c2+x*(c3+x*(c4+x*c5)))); x=-cos(theta)", {"c0", "c1", "c2", "c3", "c4", "c5"}};
}
Definition define(const CustomBondForce& f) { return defineCustom(f, f.getNumPerBondParameters(), &CustomBondForce::getPerBondParameterName); }
Definition define(const CustomAngleForce& f) { return defineCustom(f, f.getNumPerAngleParameters(), &CustomAngleForce::getPerAngleParameterName); }
Definition define(const CustomTorsionForce& f) {
    return defineCustom(f, f.getNumPerTorsionParameters(), &CustomTorsionForce::getPerTorsionParameterName);
}
Definition define(const CustomExternalForce& f) {
    return defineCustom(f, f.getNumPerParticleParameters(), &CustomExternalForce::getPerParticleParameterName);
}
Definition define(const CustomCompoundBondForce& f) {
    return defineCustom(f, f.getNumPerBondParameters(), &CustomCompoundBondForce::getPerBondParameterName);
}

/** Calls read(index, particles, values) for each term, and names the dihedral of four particles. */
template <class Read>
TermTable readTerms(TermFormula& formula, int count, int width, Read read) {
    if (width == 4)
        formula.scope.variables["theta"] = formula.dihedral(0, 1, 2, 3);
    TermTable terms;
    std::vector<int> particles(width);
    std::vector<double> values(formula.parameters.size());
    for (int i = 0; i < count; i++) {
        read(i, particles, values);
        terms.add(particles, values);
    }
    return terms;
}

TermTable read(const HarmonicBondForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumBonds(), 2, [&](int i, auto& p, auto& v) { f.getBondParameters(i, p[0], p[1], v[0], v[1]); });
}
TermTable read(const HarmonicAngleForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumAngles(), 3, [&](int i, auto& p, auto& v) { f.getAngleParameters(i, p[0], p[1], p[2], v[0], v[1]); });
}
TermTable read(const PeriodicTorsionForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumTorsions(), 4, [&](int i, auto& p, auto& v) {
        int periodicity;
        f.getTorsionParameters(i, p[0], p[1], p[2], p[3], periodicity, v[1], v[2]);
        v[0] = periodicity;
    });
}
TermTable read(const RBTorsionForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumTorsions(), 4, [&](int i, auto& p, auto& v) {
        f.getTorsionParameters(i, p[0], p[1], p[2], p[3], v[0], v[1], v[2], v[3], v[4], v[5]);
    });
}
TermTable read(const CustomBondForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumBonds(), 2, [&](int i, auto& p, auto& v) { f.getBondParameters(i, p[0], p[1], v); });
}
TermTable read(const CustomAngleForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumAngles(), 3, [&](int i, auto& p, auto& v) { f.getAngleParameters(i, p[0], p[1], p[2], v); });
}
TermTable read(const CustomTorsionForce& f, TermFormula& formula) {
    return readTerms(formula, f.getNumTorsions(), 4, [&](int i, auto& p, auto& v) { f.getTorsionParameters(i, p[0], p[1], p[2], p[3], v); });
}
TermTable read(const CustomExternalForce& f, TermFormula& formula) {
    formula.defineExternalNames(declares(f.getEnergyFunction(), Shears));
    formula.isOutsideField = !declares(f.getEnergyFunction(), ExternalVirial);
    return readTerms(formula, f.getNumParticles(), 1, [&](int i, auto& p, auto& v) { f.getParticleParameters(i, p[0], v); });
}
TermTable read(const CustomCompoundBondForce& f, TermFormula& formula) {
    formula.defineCompoundNames(f.getNumParticlesPerBond());
    for (const Table& table : tablesOf(f))
        formula.scope.addTable(table);
    return readTerms(formula, f.getNumBonds(), 0, [&](int i, auto& p, auto& v) { f.getBondParameters(i, p, v); });
}

/** `Range` is the first and last changed term, for the kernels that are told them. */
template <class Interface, class ForceType, class... Range>
class BondedKernel : public TaskKernel<Interface, TermTask> {
    using Base = TaskKernel<Interface, TermTask>;
    using Base::engine, Base::forceGroup, Base::stock, Base::task;

public:
    using Base::Base;

    void initialize(const System& system, const ForceType& force) override {
        definition = define(force);
        definition.periodic = force.usesPeriodicBoundaryConditions();
        forceGroup = force.getForceGroup();
        if (engine->coverage.claim(force, [&] { task = createTask(force); }))
            return;
        stock.create(engine->context);
        stock->initialize(system, force);
    }

    void copyParametersToContext(ContextImpl& context, const ForceType& force, Range... range) override {
        if (stock)
            return stock->copyParametersToContext(context, force, range...);
        TermFormula formula(definition.periodic);
        declareNames(formula);
        if (!task->adoptParameters(read(force, formula)))
            throw OpenMMException("updateParametersInContext: The number of terms of " + force.getName() +
                                  ", or the set of particles in one, has changed");
        if constexpr (std::is_same_v<ForceType, CustomCompoundBondForce>)
            if (force.getNumTabulatedFunctions() > 0)  // which are part of the program
                task = createTask(force);
    }

private:
    static constexpr bool isBond = std::is_same_v<ForceType, HarmonicBondForce> || std::is_same_v<ForceType, CustomBondForce>;
    static constexpr bool isAngle = std::is_same_v<ForceType, HarmonicAngleForce> || std::is_same_v<ForceType, CustomAngleForce>;

    void declareNames(TermFormula& formula) const {
        for (const std::string& name : definition.globals)
            formula.addGlobal(name);
        for (const std::string& name : definition.parameters)
            formula.addParameter(name);
    }

    std::unique_ptr<TermTask> createTask(const ForceType& force) const {
        TermFormula formula(definition.periodic);
        declareNames(formula);
        TermTable terms = read(force, formula);
        if (isBond || isAngle)
            return createCoordinateTask(formula, std::move(terms));
        formula.energy = formula.scope.parse(definition.energy);
        if (declares(definition.energy, NoVirial))
            formula.strainedEnergy = formula.graph.constant(0);
        return std::make_unique<BondedTask>(*engine, formula, std::move(terms));
    }

    std::unique_ptr<TermTask> createCoordinateTask(TermFormula& formula, TermTable terms) const {
        const Value sine = formula.graph.input(), coordinate = formula.graph.input();
        formula.scope.variables[isBond ? "r" : "theta"] = isBond ? coordinate : apply(Op::Angle, sine, coordinate);
        formula.energy = formula.scope.parse(definition.energy);
        const auto kind = isBond ? CoordinateTask::Kind::Distance : CoordinateTask::Kind::Cosine;
        return std::make_unique<CoordinateTask>(*engine, formula, std::move(terms), kind, coordinate, sine);
    }

    Definition definition;
};

using Kernels = KernelList<BondedKernel<CalcHarmonicBondForceKernel, HarmonicBondForce, int, int>,
                           BondedKernel<CalcHarmonicAngleForceKernel, HarmonicAngleForce, int, int>,
                           BondedKernel<CalcPeriodicTorsionForceKernel, PeriodicTorsionForce, int, int>,
                           BondedKernel<CalcRBTorsionForceKernel, RBTorsionForce>,
                           BondedKernel<CalcCustomBondForceKernel, CustomBondForce, int, int>,
                           BondedKernel<CalcCustomAngleForceKernel, CustomAngleForce, int, int>,
                           BondedKernel<CalcCustomTorsionForceKernel, CustomTorsionForce, int, int>,
                           BondedKernel<CalcCustomExternalForceKernel, CustomExternalForce, int, int>,
                           BondedKernel<CalcCustomCompoundBondForceKernel, CustomCompoundBondForce>>;

}  // namespace

std::vector<std::string> bondedKernelNames() {
    return Kernels::names();
}

KernelImpl* createBondedKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine) {
    return Kernels::create(name, engine);
}

}  // namespace Gala
