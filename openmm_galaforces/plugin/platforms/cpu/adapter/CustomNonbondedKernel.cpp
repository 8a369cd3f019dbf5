#include "Mark.h"
#include "PairKernels.h"
#include "Stock.h"
#include "Tables.h"
#include "openmm/kernels.h"
#include "pairs/ExpressionPasses.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

/** Reads what updateParametersInContext may change. */
PairDefinition withValues(PairDefinition definition, const CustomNonbondedForce& force) {
    definition.columns.assign(definition.parameters.size(), {});
    std::vector<double> values;
    for (int i = 0; i < force.getNumParticles(); i++) {
        force.getParticleParameters(i, values);
        if (values.size() < definition.columns.size())
            throw OpenMMException(definition.name + ": particle " + std::to_string(i) + " has too few parameters");
        for (size_t c = 0; c < definition.columns.size(); c++)
            definition.columns[c].push_back(values[c]);
    }
    definition.tables = tablesOf(force);
    return definition;
}

/** Throws for a force that uses what our kernel lacks. */
PairDefinition define(const CustomNonbondedForce& force) {
    if (force.getNonbondedMethod() == CustomNonbondedForce::NoCutoff || !(force.getCutoffDistance() > 0))
        throw Unsupported("it has no cutoff");
    if (force.getNumInteractionGroups() > 0)
        throw Unsupported("it has interaction groups");
    if (force.getNumEnergyParameterDerivatives() > 0)
        throw Unsupported("it computes derivatives by its parameters");
    PairDefinition definition;
    definition.name = force.getName();
    definition.energy = force.getEnergyFunction();
    for (int i = 0; i < force.getNumPerParticleParameters(); i++)
        definition.parameters.push_back(force.getPerParticleParameterName(i));
    for (int i = 0; i < force.getNumGlobalParameters(); i++)
        definition.globals.push_back(force.getGlobalParameterName(i));
    for (int i = 0; i < force.getNumComputedValues(); i++) {
        auto& [name, expression] = definition.computedValues.emplace_back();
        force.getComputedValueParameters(i, name, expression);
    }
    definition.numParticles = force.getNumParticles();
    definition.periodic = force.usesPeriodicBoundaryConditions();
    definition.cutoff = force.getCutoffDistance();
    if (force.getUseSwitchingFunction())
        definition.switchDistance = force.getSwitchingDistance();
    std::vector<NeighborForce::Exclusion> pairs(force.getNumExclusions());
    for (size_t i = 0; i < pairs.size(); i++) {
        force.getExclusionParticles(static_cast<int>(i), pairs[i][0], pairs[i][1]);
        requireIndex(std::min(pairs[i][0], pairs[i][1]), definition.numParticles, "Excluded particle");
    }
    definition.exclusions = std::make_shared<const Exclusions>(definition.numParticles, pairs);
    return definition;
}

std::vector<double> defaultGlobals(const CustomNonbondedForce& force) {
    std::vector<double> values;
    for (int i = 0; i < force.getNumGlobalParameters(); i++)
        values.push_back(force.getGlobalParameterDefaultValue(i));
    return values;
}

class CustomNonbondedKernel : public CalcCustomNonbondedForceKernel {
public:
    explicit CustomNonbondedKernel(std::shared_ptr<ContextEngine> engine)
        : CalcCustomNonbondedForceKernel(Name(), engine->context.getPlatform()), engine(engine) {}

    void initialize(const System& system, const CustomNonbondedForce& force) override {
        forceGroup = force.getForceGroup();
        withTail = force.getUseLongRangeCorrection() && force.usesPeriodicBoundaryConditions();
        const bool ours = engine->coverage.claim(force, [&] {
            if (!isMarked(force))
                throw Unsupported("it does not ask for our kernels, as accelerate would make it");
            definition = define(force);
            passes = std::make_unique<ExpressionPasses>(*engine, withValues(definition, force), withTail);
            passes->tabulate(defaultGlobals(force));
        });
        if (ours)
            return;
        passes.reset();
        stock.create(engine->context);
        stock->initialize(system, force);
    }

    double execute(ContextImpl& context, bool includeForces, bool includeEnergy) override {
        if (stock)
            return stock->execute(context, includeForces, includeEnergy);
        passes->submit(forceGroup);
        return 0;
    }

    void copyParametersToContext(ContextImpl& context, const CustomNonbondedForce& force, int first, int last) override {
        if (stock)
            return stock->copyParametersToContext(context, force, first, last);
        if (force.getNumParticles() != definition.numParticles)
            throw OpenMMException("updateParametersInContext: The number of particles has changed");
        passes = std::make_unique<ExpressionPasses>(*engine, withValues(definition, force), withTail);
    }

private:
    std::shared_ptr<ContextEngine> engine;
    PairDefinition definition;
    int forceGroup = 0;
    bool withTail = false;
    std::unique_ptr<ExpressionPasses> passes;
    Stock<CalcCustomNonbondedForceKernel> stock;
};

}  // namespace

KernelImpl* createCustomNonbondedKernel(const std::shared_ptr<ContextEngine>& engine) {
    return new CustomNonbondedKernel(engine);
}

std::string whyNotAccelerated(const CustomNonbondedForce& force) {
    try {
        requireKnownOptions(typeid(CustomNonbondedForce));
        PairExpression(withValues(define(force), force), Portable::loops).tabulate(defaultGlobals(force));
        return "";
    } catch (const Unsupported& error) {
        return error.what();
    }
}

}  // namespace Gala
