#include "PairKernels.h"
#include "Stock.h"
#include "Tables.h"
#include "openmm/kernels.h"
#include "pairs/ExpressionPasses.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

ParameterColumns columnsOf(const CustomNonbondedForce& force, size_t numParameters) {
    ParameterColumns columns(numParameters, std::vector<double>(force.getNumParticles()));
    std::vector<double> values;
    for (int i = 0; i < force.getNumParticles(); i++) {
        force.getParticleParameters(i, values);
        if (values.size() < numParameters)
            throw OpenMMException(force.getName() + ": particle " + std::to_string(i) + " has too few parameters");
        for (size_t c = 0; c < numParameters; c++)
            columns[c][i] = values[c];
    }
    return columns;
}

/** Adds what updateParametersInContext may change. */
PairDefinition withValues(PairDefinition definition, const CustomNonbondedForce& force) {
    definition.columns = columnsOf(force, definition.parameters.size());
    definition.tables = tablesOf(force);
    return definition;
}

std::vector<int> tableVersions(const CustomNonbondedForce& force) {
    std::vector<int> versions;
    for (int i = 0; i < force.getNumTabulatedFunctions(); i++)
        versions.push_back(force.getTabulatedFunction(i).getUpdateCount());
    return versions;
}

PairDefinition define(const CustomNonbondedForce& force) {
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
    std::vector<InteractionGroups::Sets> groups(force.getNumInteractionGroups());
    for (size_t i = 0; i < groups.size(); i++)
        force.getInteractionGroupParameters(static_cast<int>(i), groups[i].first, groups[i].second);
    if (!groups.empty())
        definition.groups = std::make_shared<const InteractionGroups>(definition.numParticles, groups);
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
            definition = define(force);
            passes = std::make_unique<ExpressionPasses>(*engine, withValues(definition, force), withTail);
            passes->start(defaultGlobals(force));
            versions = tableVersions(force);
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
        if (tableVersions(force) == versions)
            return passes->setColumns(columnsOf(force, definition.parameters.size()));
        auto changed = std::make_unique<ExpressionPasses>(*engine, withValues(definition, force), withTail);
        changed->expectWorkOf(*passes);
        passes = std::move(changed);
        versions = tableVersions(force);
    }

private:
    std::shared_ptr<ContextEngine> engine;
    PairDefinition definition;
    int forceGroup = 0;
    bool withTail = false;
    std::vector<int> versions;
    std::unique_ptr<ExpressionPasses> passes;
    Stock<CalcCustomNonbondedForceKernel> stock;
};

}  // namespace

KernelImpl* createCustomNonbondedKernel(const std::shared_ptr<ContextEngine>& engine) {
    return new CustomNonbondedKernel(engine);
}

}  // namespace Gala
