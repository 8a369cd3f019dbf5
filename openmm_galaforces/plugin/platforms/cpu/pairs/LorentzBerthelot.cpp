#include "LorentzBerthelot.h"

#include <cmath>

namespace Gala::LorentzBerthelot {

Assignment assign(const PairDefinition& definition) {
    Assignment assignment;
    assignment.types.resize(definition.numParticles);
    for (int i = 0; i < definition.numParticles; i++) {
        assignment.sizes.push_back(definition.columns[0][i] / (2 * definition.cutoff));
        assignment.scales.push_back(2 * std::sqrt(definition.columns[1][i]));
    }
    return assignment;
}

PairPart partOf(const PairDefinition& definition, const VectorLoops& loops) {
    PairPart part = definition.emptyPart();
    static_cast<Assignment&>(part) = assign(definition);
    Graph graph;
    const Value r = graph.input(), size = graph.input(false);
    const Value sixth = power(definition.cutoff * size / r, graph.constant(6));
    part.functions.push_back(compilePairFunction(definition.switched(sixth * (sixth - 1), r), {r, size}, loops));
    part.curves = {{0, definition.cutoff, 0, {0}, {}}};
    part.reach = definition.cutoff;
    part.switchDistance = definition.switchDistance.value_or(definition.cutoff);
    return part;
}

}  // namespace Gala::LorentzBerthelot
