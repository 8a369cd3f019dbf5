#include "ReferenceOriented.h"

#include "HostState.h"
#include "MemberAxes.h"
#include "NearbyPairs.h"

namespace Gala {

using Slot = OrientedFunction::Slot;

ReferenceOriented::Evaluator::Evaluator(const OrientedFunction& function) : function(function) {
    for (const OrientedFunction::Step& step : function.steps) {
        programs.push_back({step.value.createProgram()});
        for (const OrientedFunction::Slope& slope : step.slopes)
            programs.back().push_back(slope.expression.createProgram());
    }
}

void ReferenceOriented::Evaluator::set(int slot, double value) {
    if (function.isUsed[slot])
        values[function.names[slot]] = value;
}

double ReferenceOriented::Evaluator::evaluate() {
    double energy = 0;
    for (size_t k = 0; k < programs.size(); k++) {
        energy = programs[k][0].evaluate(values);
        set(function.slotOfStep(k), energy);
    }
    slopes.assign(function.names.size(), 0);
    slopes.back() = 1;
    for (size_t k = programs.size(); k-- > 0;) {
        const double weight = slopes[function.slotOfStep(k)];
        for (size_t n = 1; n < programs[k].size() && weight != 0; n++)  // a branch that is not taken may be NaN
            slopes[function.steps[k].slopes[n - 1].slot] += weight * programs[k][n].evaluate(values);
    }
    return energy;
}

ReferenceOriented::ReferenceOriented(const OrientedModel& model)
    : model(model), evaluators(model.functions.begin(), model.functions.end()) {}

double ReferenceOriented::addForces(OpenMM::ContextImpl& context, bool) {
    const HostState state(context, model);
    requireFinitePositions(state.positions);
    std::vector<MemberAxes> axes;
    std::vector<Vec3> points;
    for (size_t i = 0; i < model.members.size(); i++) {
        axes.emplace_back(model, static_cast<int>(i), state.positions, state.box);
        points.push_back(state.positions[model.members[i].center]);
    }

    std::vector<std::array<Vec3, 3>> twists(points.size());
    double energy = 0;
    forNearbyPairs(points, state.box, model.reach, [&](int i, int j) {
        if (model.types[i] > model.types[j])
            std::swap(i, j);
        const OrientedModel::Member &first = model.members[i], &second = model.members[j];
        const int index = model.between(model.types[i], model.types[j]);
        const Vec3 delta = state.box.nearestImage(points[j] - points[i]);
        const double r = length(delta), inverse = inverseLengthOf(delta);
        if (index < 0 || r >= model.interactions[index].cutoff ||
            model.exclusions.contains(first.center, second.center))
            return;

        const OrientedModel::Interaction& interaction = model.interactions[index];
        Evaluator& evaluator = evaluators[interaction.function];
        const Vec3 e = delta * inverse;
        evaluator.set(Slot::Distance, r);
        evaluator.set(Slot::Qi, first.scalar);
        evaluator.set(Slot::Qj, second.scalar);
        for (size_t k = 0; k < interaction.parameters.size(); k++)
            evaluator.set(Slot::FirstParameter + static_cast<int>(k), interaction.parameters[k]);
        for (int k = 0; k < 3; k++) {
            evaluator.set(Slot::FirstA + k, axes[i][k].dot(e));
            evaluator.set(Slot::FirstB + k, axes[j][k].dot(e));
            for (int l = 0; l < 3; l++)
                evaluator.set(Slot::FirstC + 3 * k + l, axes[i][k].dot(axes[j][l]));
        }
        energy += evaluator.evaluate();

        const std::vector<double>& slopes = evaluator.slopes;
        Vec3 byDirection;
        for (int k = 0; k < 3; k++) {
            byDirection += axes[i][k] * slopes[Slot::FirstA + k] + axes[j][k] * slopes[Slot::FirstB + k];
            twists[i][k] -= e * slopes[Slot::FirstA + k];
            twists[j][k] -= e * slopes[Slot::FirstB + k];
            for (int l = 0; l < 3; l++) {
                twists[i][k] -= axes[j][l] * slopes[Slot::FirstC + 3 * k + l];
                twists[j][l] -= axes[i][k] * slopes[Slot::FirstC + 3 * k + l];
            }
        }
        const Vec3 force = e * slopes[Slot::Distance] + (byDirection - e * e.dot(byDirection)) * inverse;
        state.forces[first.center] += force;
        state.forces[second.center] -= force;
    });

    for (size_t i = 0; i < axes.size(); i++)
        axes[i].spread(twists[i].data(),
                       [&](int carrier, const Vec3&, const Vec3& force) { state.forces[carrier] += force; });
    return energy;
}

}  // namespace Gala
