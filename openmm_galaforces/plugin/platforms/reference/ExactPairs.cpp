#include "ExactPairs.h"

#include <algorithm>
#include <cmath>

namespace Gala {

ExactPairs::ExactPairs(const PairModel& model) : model(model), functions(model.functions.begin(), model.functions.end()) {}

ExactPairs::Value ExactPairs::evaluate(const PairModel::Interaction& interaction, double distance) {
    return functions[interaction.function].evaluate(distance, interaction.parameters);
}

double ExactPairs::addPair(Part part, int i, int j, const HostState& state) {
    Vec3 delta = state.box.nearestImage(state.positions[i] - state.positions[j]);
    double distance = length(delta);
    Value total{0, 0};

    const auto& interaction = model.between(model.types[i], model.types[j]);
    double shifted = distance - (model.radii[i] + model.radii[j] - interaction.contact);
    if (part == Types && interaction.cutoff > 0 && shifted < interaction.cutoff) {
        if (model.useDiameters && shifted <= 0)
            model.reportOverlap(i, j);
        total = evaluate(interaction, shifted);
    }
    double chargeProduct = model.charges[i] * model.charges[j];
    if (part == Charges && chargeProduct != 0 && distance < model.coulomb.cutoff) {
        Value value = evaluate(model.coulomb, distance);
        total = {chargeProduct * value.energy, chargeProduct * value.slope};
    }

    if (distance > 0) {
        Vec3 force = delta * (-total.slope / distance);
        state.forces[i] += force;
        state.forces[j] -= force;
    } else if (!std::isfinite(total.energy)) {
        throw OpenMM::OpenMMException(model.name + ": particles " + std::to_string(std::min(i, j)) + " and " +
                                      std::to_string(std::max(i, j)) + " overlap: they are on the same spot");
    }
    return total.energy;
}

}  // namespace Gala
