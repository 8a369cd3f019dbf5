#include "DeviceOriented.h"

#include "KernelSources.h"
#include "Launcher.h"
#include "openmm/common/ExpressionUtilities.h"

#include <algorithm>
#include <sstream>

using namespace OpenMM;

namespace Gala {

namespace {

using Slot = OrientedFunction::Slot;

constexpr size_t StartOfParameters = 2;

}  // namespace

DeviceOriented::DeviceOriented(ComputeContext& cc, const std::shared_ptr<const OrientedModel>& first, int forceGroup)
    : DeviceForce(cc, *first, forceGroup), model(first), numMembers(static_cast<int>(first->members.size())),
      entrySize(StartOfParameters) {
    std::string evaluation;
    for (size_t k = 0; k < model->functions.size(); k++) {
        entrySize = std::max(entrySize, StartOfParameters + model->functions[k].numParameters);
        evaluation += "if (GALA_table[entry+1] == " + std::to_string(k) + ") {\n";
        evaluation += sourceOf(model->functions[k]) + "}\n";
    }
    const size_t numAtoms = cc.getPaddedNumAtoms(), numAxes = model->numAxes;
    members.initialize<mm_int2>(cc, std::max(numMembers, 1), prefix + "members");
    carriers.initialize<mm_int4>(cc, members.getSize(), prefix + "carriers");
    allocateReals(weights, 3 * numAxes * numMembers, 1, "weights");
    addParticleData(particles, "member");
    allocateReals(table, entrySize * numTypes * numTypes, 1, "table");
    addArgument(table, "table", realType, true);
    allocateReals(axes, numAxes * numAtoms, 4, "axes");
    addArgument(axes, "axes", realType + "4", false);
    pulls.initialize<long long>(cc, 3 * (numAxes + 1) * numAtoms, prefix + "pulls");
    addArgument(pulls, "pulls", "mm_ulong", false);
    const std::string moment = "const real3 moment = across*(-interactionScale);\nADD_OUTER(galaVirial, moment, e)";
    const std::string counting = virial != nullptr ? virial->ifWanted(moment) : "";
    addInteraction(
        *model, cc.replaceStrings(KernelSources::orientedInteraction, {{"GALA_ENTRY_SIZE", std::to_string(entrySize)},
                                                                       {"GALA_NUM_AXES", std::to_string(numAxes)},
                                                                       {"GALA_COUNT_VIRIAL", counting},
                                                                       {"GALA_EVALUATE", evaluation}}));
    if (numMembers > 0 && numAxes > 0)
        runAroundPairs([this] { measureAxes(); }, [this] { spreadTwists(); });
    update(first);
}

/** Slot k has the value `xk`, and the energy has the slope `sk` by it. */
std::string DeviceOriented::sourceOf(const OrientedFunction& function) const {
    const auto [numFirst, numSecond] = function.numAxes;
    std::ostringstream code;
    std::map<std::string, std::string> variables;
    for (size_t slot = 0; slot < function.names.size(); slot++) {
        variables[function.names[slot]] = "x" + std::to_string(slot);
        code << "real x" << slot << " = 0, s" << slot << " = " << (slot + 1 == function.names.size()) << ";\n";
    }
    code << "x0 = separation; x" << Slot::Qi << " = scalar1; x" << Slot::Qj << " = scalar2;\n";
    for (int k = 0; k < function.numParameters; k++)
        code << "x" << Slot::FirstParameter + k << " = GALA_table[entry+" << StartOfParameters + k << "];\n";
    for (int k = 0; k < numFirst; k++)
        code << "const real3 u" << k << " = GALA_AXIS(0, " << k << "); x" << Slot::FirstA + k << " = GALA_DOT(u" << k
             << ", e);\n";
    for (int l = 0; l < numSecond; l++) {
        code << "const real3 v" << l << " = GALA_AXIS(1, " << l << "); x" << Slot::FirstB + l << " = GALA_DOT(v" << l
             << ", e);\n";
        for (int k = 0; k < numFirst; k++)
            code << "x" << Slot::FirstC + 3 * k + l << " = GALA_DOT(u" << k << ", v" << l << ");\n";
    }

    const auto write = [&](const std::map<std::string, Lepton::ParsedExpression>& outputs) {
        code << "{\n"
             << cc.getExpressionUtilities().createExpressions(outputs, variables, {}, {}, "GALA_temp") << "}\n";
    };
    for (size_t k = 0; k < function.steps.size(); k++)
        write({{"x" + std::to_string(function.slotOfStep(k)) + " = ", function.steps[k].value}});
    for (size_t k = function.steps.size(); k-- > 0;) {
        const std::string weight = "s" + std::to_string(function.slotOfStep(k));
        std::map<std::string, Lepton::ParsedExpression> outputs;
        for (const OrientedFunction::Slope& slope : function.steps[k].slopes)
            outputs.emplace("s" + std::to_string(slope.slot) + " += " + weight + "*", slope.expression);
        code << "if (" << weight << " != 0) ";  // a branch that is not taken may be NaN
        write(outputs);
    }

    code << "tempEnergy += x" << function.names.size() - 1 << ";\ndEdR -= s0*inverse;\n";
    for (const int end : {0, 1})
        for (int k = 0; k < function.numAxes[end]; k++) {
            const int slot = (end == 0 ? Slot::FirstA : Slot::FirstB) + k;
            code << "byDirection += " << "uv"[end] << k << "*s" << slot << ";\n";
            code << "GALA_PULL(" << end << ", " << k + 1 << ", e*(-s" << slot << ")";
            for (int l = 0; l < function.numAxes[1 - end]; l++)
                code << " - " << "vu"[end] << l << "*s" << Slot::FirstC + (end == 0 ? 3 * k + l : 3 * l + k);
            code << ")\n";
        }
    return code.str();
}

void DeviceOriented::update(std::shared_ptr<const OrientedModel> changed) {
    requireSameKernel(*changed, changed->functions == model->functions && changed->numAxes == model->numAxes &&
                                    changed->members.size() == model->members.size());
    model = std::move(changed);
    uploadTable();
    uploadMembers();
}

void DeviceOriented::uploadTable() {
    std::vector<double> values;
    for (int a = 0; a < numTypes; a++)
        for (int b = 0; b < numTypes; b++) {
            const size_t end = values.size() + entrySize;
            if (model->between(a, b) >= 0) {
                const OrientedModel::Interaction& interaction = model->interactions[model->between(a, b)];
                values.insert(values.end(), {interaction.cutoff, double(interaction.function)});
                values.insert(values.end(), interaction.parameters.begin(), interaction.parameters.end());
            }
            values.resize(end);
        }
    uploadReals(table, values);
}

void DeviceOriented::uploadMembers() {
    Identity identity;
    identity.particles.resize(model->numParticles);
    std::map<std::array<double, 9>, double> kinds;
    std::vector<double> ofParticles(size_t{4} * model->numParticles), ofAxes;
    std::vector<mm_int2> rows(members.getSize());
    std::vector<mm_int4> ends(rows.size());
    for (int i = 0; i < numMembers; i++) {
        const OrientedModel::Member& member = model->members[i];
        const double type = model->types[i] + 1;
        rows[i] = mm_int2(member.center, member.numCarriers);
        ends[i] = mm_int4(member.carriers[0], member.carriers[1], member.carriers[2], member.carriers[3]);
        ofParticles[size_t{4} * member.center] = type;
        ofParticles[size_t{4} * member.center + 1] = member.scalar;
        ofAxes.insert(ofAxes.end(), member.weights.begin(), member.weights.begin() + ptrdiff_t{3} * model->numAxes);
        identity.particles[member.center] = {type, member.scalar,
                                             kinds.emplace(member.weights, kinds.size()).first->second};
        std::vector<int>& group = identity.groups.emplace_back(1, member.center);
        group.insert(group.end(), member.carriers.begin(), member.carriers.begin() + member.numCarriers);
    }
    members.upload(rows);
    carriers.upload(ends);
    uploadReals(particles, ofParticles);
    uploadReals(weights, ofAxes);
    setIdentity(*model, std::move(identity));
}

/** Runs at the first evaluation, because the force buffer does not exist before then. */
void DeviceOriented::createKernels() {
    const ComputeProgram program =
        cc.compileProgram(std::string(KernelSources::tensors) + KernelSources::dialect + KernelSources::BasicFormulas +
                              KernelSources::AxisFormulas + KernelSources::axes,
                          {{"NUM_MEMBERS", std::to_string(numMembers)},
                           {"NUM_AXES", std::to_string(model->numAxes)},
                           {"PADDED_NUM_ATOMS", std::to_string(cc.getPaddedNumAtoms())},
                           {"WRAP_ARM(delta)", model->wrapsArms ? "APPLY_PERIODIC_TO_DELTA(delta)" : "{}"}});
    measure = program->createKernel("measureAxes");
    spread = program->createKernel("spreadTwists");
    for (const ComputeKernel& kernel : {measure, spread}) {
        addEmptyArguments(kernel, NumBoxArguments);
        kernel->addArg(cc.getPosq());
        for (ComputeArray* array : {&members, &carriers, &weights, &axes, &pulls})
            kernel->addArg(*array);
    }
    spread->addArg();
    spread->addArg(virial != nullptr ? virial->getSums() : cc.getEnergyBuffer());  // the second is never written
    spread->addArg(cc.getLongForceBuffer());
}

void DeviceOriented::measureAxes() {
    if (!measure)
        createKernels();
    setBoxArguments(cc, measure);
    measure->execute(numMembers);
}

void DeviceOriented::spreadTwists() {
    setBoxArguments(cc, spread);
    spread->setArg(NumBoxArguments + 6, virial != nullptr && virial->isSumming() ? 1 : 0);
    spread->execute(numMembers);
}

}  // namespace Gala
