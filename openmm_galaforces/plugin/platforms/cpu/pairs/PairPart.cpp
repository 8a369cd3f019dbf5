#include "PairPart.h"

#include "expression/Parser.h"

#include <algorithm>

namespace Gala {

Program compilePairFunction(Value energy, const std::vector<Value>& inputs, const VectorLoops& loops) {
    Value slope = energy.graph->gradient(energy, {inputs[0]})[0];
    return Program(*energy.graph, inputs, {energy, slope}, loops);
}

void reportOverlap(const std::string& forceName, int particle1, int particle2, const std::string& how) {
    throw OpenMM::OpenMMException(forceName + ": particles " + std::to_string(particle1) + " and " + std::to_string(particle2) +
                                  " overlap: they are " + how);
}

std::vector<PairPart> partsOf(const std::shared_ptr<const PairModel>& model, const VectorLoops& loops) {
    PairPart common;
    common.name = model->name;
    common.periodic = model->periodic;
    common.exclusions = {model, &model->exclusions};
    for (const std::string& expression : model->functions) {
        Graph graph;
        Scope scope(graph);
        std::vector<Value> inputs{scope.addInput("r")};
        for (int i = 0, count = countParameters(expression); i < count; i++)
            inputs.push_back(scope.addInput("p" + std::to_string(i)));
        common.functions.push_back(compilePairFunction(scope.parse(expression), inputs, loops));
    }
    auto curveOf = [&](const PairModel::Interaction& interaction) {
        Curve curve{interaction.function, interaction.cutoff, interaction.contact, interaction.parameters, {}};
        if (curve.cutoff > 0 && model->functions[curve.function] == GalaPairForce::LennardJonesSeries)
            std::copy(curve.parameters.begin(), curve.parameters.end(), curve.series.emplace().begin());
        curve.isSoft = curve.cutoff > 0 && model->functions[curve.function] == GalaPairForce::SoftRepulsion &&
                       curve.parameters[1] == curve.cutoff;
        return curve;
    };

    std::vector<PairPart> parts(2, common);
    PairPart &types = parts[0], &charges = parts[1];
    for (const auto& interaction : model->interactions) {
        types.curves.push_back(curveOf(interaction));
        types.reach = std::max(types.reach, interaction.cutoff);
    }
    types.numTypes = model->numTypes;
    types.types = model->types;
    types.curveIndex = model->interactionIndex;
    if (model->useDiameters) {
        types.radii = model->radii;
        types.reach = model->reach;
    }
    charges.curves = {curveOf(model->coulomb)};
    charges.types.resize(model->numParticles);
    charges.charges = model->charges;
    charges.reach = model->coulomb.cutoff;
    return parts;
}

}  // namespace Gala
