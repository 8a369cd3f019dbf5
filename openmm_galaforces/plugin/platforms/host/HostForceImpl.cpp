#include "HostForceImpl.h"

#include "BarostatKernel.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

class Everything : public Partition {
public:
    explicit Everything(std::vector<Vec3>& forces) : Partition(0, 1), forces(forces) {}
    void addForce(int particle, const Vec3& force) override { forces[particle] += force; }

private:
    std::vector<Vec3>& forces;
};

}  // namespace

void HostForceImpl::initialize(ContextImpl& context) {
    const std::map<std::string, decltype(&createPulling)> kinds{{"Pulling", createPulling},
                                                                {"Decoupling", createDecoupling},
                                                                {"Walls", createWalls},
                                                                {"ElectricField", createElectricField}};
    const auto found = kinds.find(owner.getKind());
    if (found == kinds.end())
        throw OpenMMException("This release has no force of the kind " + owner.getKind() +
                              ". Upgrade openmm_galaforces.");
    term = found->second(owner.getDefinition(), context.getSystem());
    term->createMeshes(MeshSum::createReference);
    if (const std::optional<Definition> lambdas = owner.getDefinition().child("Lambdas"))
        path.emplace(*lambdas);
    CustomCPPForceImpl::initialize(context);
}

std::map<std::string, double> HostForceImpl::getDefaultParameters() {
    std::map<std::string, double> values = term->defaultParameters();
    for (int kind = 0; path && kind < NumLambdas; kind++)
        values[LambdaNames[kind]] = path->initial[kind];
    return values;
}

Instant HostForceImpl::instantOf(ContextImpl& context, const std::vector<Vec3>& positions, bool wantsVirial) const {
    const Deformation::Box box = boxOf(context);
    const long long step = context.getStepCount();
    Lambdas lambdas{};
    for (int kind = 0; path && kind < NumLambdas; kind++) {
        if (path->perStep != 0)
            context.setParameter(LambdaNames[kind], path->atStep(step)[kind]);
        lambdas[kind] = context.getParameter(LambdaNames[kind]);
        requireFinite(lambdas[kind], LambdaNames[kind]);
    }
    return {context, positions, {box[0], box[1], box[2], true}, context.getTime(), step, lambdas, wantsVirial, false};
}

Sums HostForceImpl::evaluate(const Instant& instant, Partition&& everything) {
    Sums sums = term->prepare(instant);
    return sums += term->compute(instant, everything);
}

double HostForceImpl::computeForce(ContextImpl& context, const std::vector<Vec3>& positions,
                                   std::vector<Vec3>& forces) {
    std::fill(forces.begin(), forces.end(), Vec3());
    return isMuted ? 0 : evaluate(instantOf(context, positions, false), Everything(forces)).energy;
}

Instant HostForceImpl::inspection(ContextImpl& context, bool wantsVirial) {
    context.getPositions(fetched);
    Instant instant = instantOf(context, fetched, wantsVirial);
    instant.isInspection = true;
    return instant;
}

Tensor HostForceImpl::virial(ContextImpl& context) {
    return evaluate(inspection(context, true), Partition(0, 1)).virial;
}

std::vector<double> HostForceImpl::inspect(ContextImpl& context) {
    const Instant instant = inspection(context, false);
    const Sums sums = evaluate(instant, Partition(0, 1));
    std::vector<double> differences;
    if (path) {
        for (const Lambdas& state : path->states) {
            double& difference = differences.emplace_back();
            for (int kind = 0; kind < NumLambdas; kind++)
                difference += sums.slopes[kind] * (state[kind] - instant.lambdas[kind]);
        }
        term->addCurvature(instant, path->states, differences);
    }
    std::vector<double> numbers{sums.energy, sums.coulomb, sums.mesh};
    numbers.insert(numbers.end(), sums.slopes.begin(), sums.slopes.end());
    numbers.push_back(static_cast<double>(differences.size()));
    for (const std::vector<double>& more : {differences, term->details()})
        numbers.insert(numbers.end(), more.begin(), more.end());
    return numbers;
}

}  // namespace Gala
