#include "BondedTask.h"

#include "CentralForces.h"

#include <algorithm>

namespace Gala {

namespace {

/** Minus the derivative of the energy by a strain of the arms and of the box. */
std::vector<Value> virialOf(TermFormula& formula, const std::vector<Value>& components) {
    const Value energy = formula.strainedEnergy.value_or(formula.energy);
    const std::vector<Value> slopes = formula.graph.gradient(energy, components), byBox = formula.graph.gradient(energy, formula.box);
    std::vector<Value> virial;
    for (int a = 0; a < 3; a++)
        for (int b = a; b < 3; b++) {
            Value sum = formula.graph.constant(0);
            for (size_t k = 0; k < components.size(); k += 3)
                sum = sum - slopes[k + a] * components[k + b];
            for (int side = b; side < 3; side++)
                sum = sum - byBox[side * (side + 1) / 2 + a] * formula.box[side * (side + 1) / 2 + b];
            virial.push_back(a == b || !formula.anchored ? sum : formula.graph.constant(0));
        }
    return virial;
}

}  // namespace

BondedTask::BondedTask(Engine& engine, TermFormula& formula, TermTable given)
    : TermTask(engine, formula, std::move(given)), isOutsideField(formula.isOutsideField), shares(engine.pool.size()) {
    const std::vector<bool> needed = formula.graph.neededFor({formula.energy});
    std::vector<Value> inputs = commonInputs(formula), components;
    for (const auto& [to, from, vector] : formula.arms)
        if (needed[vector[0].id] || needed[vector[1].id] || needed[vector[2].id]) {
            arms.push_back({to, from});
            components.insert(components.end(), vector.begin(), vector.end());
        }
    inputs.insert(inputs.end(), components.begin(), components.end());

    const std::vector<Value> slopes = formula.graph.gradient(formula.energy, components);
    std::vector<Value> withEnergy = slopes;
    withEnergy.push_back(formula.energy);
    std::vector<Value> everything = withEnergy, virial = virialOf(formula, components);
    everything.insert(everything.end(), virial.begin(), virial.end());
    for (const std::vector<Value>& results : {slopes, {formula.energy}, withEnergy, everything})
        programs.emplace_back(formula.graph, inputs, results, engine.loops);
}

Program& BondedTask::programFor(const Outputs& wanted, int index) {
    const int wish = wanted.virial ? Everything : !wanted.forces ? Energy : wanted.energy ? ForcesAndEnergy : Forces;
    std::optional<Program>& copy = shares[index].programs[wish];
    Program& program = copy ? *copy : copy.emplace(programs[wish]);
    fillUniforms(program);
    return program;
}

bool BondedTask::usesMember(int column) const {
    return std::any_of(arms.begin(), arms.end(), [&](const auto& arm) { return arm.to == column || arm.from == column; });
}

void BondedTask::runBatch(const Evaluation& evaluation, Program& program, const int* const* columns, int count) const {
    auto members = [&](int column) { return column < 0 ? nullptr : columns[column]; };
    for (int a = 0; a < static_cast<int>(arms.size()); a++) {
        const int first = numCommonInputs + 3 * a;
        double* out[3] = {program.input(first), program.input(first + 1), program.input(first + 2)};
        engine.loops.measureArms(numbersOf(evaluation.positions), members(arms[a].to), members(arms[a].from), count,
                                 periodic && arms[a].from >= 0 ? uniforms.data() : nullptr, out);
    }
    program.run(count);
}

void BondedTask::addBatch(const Evaluation& evaluation, Program& program, const int* const* columns, int count, ShareForces& forces,
                          Tally& tally) const {
    const Outputs& wanted = evaluation.wanted;
    const int numPulls = wanted.forces ? static_cast<int>(arms.size()) : 0;
    auto members = [&](int column) { return column < 0 ? nullptr : columns[column]; };
    runBatch(evaluation, program, columns, count);
    Vec3* onParticles = forces.data();
    for (int a = 0; a < numPulls; a++) {
        const double *x = program.result(3 * a), *y = program.result(3 * a + 1), *z = program.result(3 * a + 2);
        const int *to = members(arms[a].to), *from = members(arms[a].from);
        for (int k = 0; k < count; k++) {
            const Vec3 slope(x[k], y[k], z[k]);
            onParticles[to[k]] -= slope;
            if (from)
                onParticles[from[k]] += slope;
        }
    }
    if (wanted.energy)
        tally.energy += sumOf(program.result(3 * numPulls), count);
    for (int k = 0; k < 6 && wanted.virial; k++)
        tally.virial.entries[k] += sumOf(program.result(3 * numPulls + 1 + k), count);
}

/** Calls use(columns, count) for each batch of a share, once the program has its parameters. */
template <class Use>
void BondedTask::forBatches(int share, Program& program, Use use) const {
    const Range& range = ranges[share];
    std::vector<const int*> columns(terms.members.size());
    for (int begin = range.begin; begin < range.end; begin += BatchSize) {
        for (size_t i = 0; i < columns.size(); i++)
            columns[i] = terms.members[i].data() + begin;
        bindParameters(program, begin);
        use(columns.data(), std::min(BatchSize, range.end - begin));
    }
}

Tally BondedTask::compute(const Evaluation& evaluation, int share, ShareForces& forces) {
    const Range& range = ranges[share];
    Tally tally;
    const Outputs& wanted = evaluation.wanted;
    if (range.begin == range.end || (arms.empty() && !wanted.energy && !wanted.virial))
        return tally;
    Program& program = programFor(wanted, share);
    if (wanted.forces && !arms.empty())
        touch(range, forces);
    forBatches(share, program, [&](const int* const* columns, int count) { addBatch(evaluation, program, columns, count, forces, tally); });
    return tally;
}

void BondedTask::report(const Evaluation& evaluation, int share, Witness& witness) {
    if (!evaluation.wanted.virial || arms.empty() || isOutsideField || ranges[share].begin == ranges[share].end)
        return;
    Program& program = programFor(evaluation.wanted, share);
    const int numArms = static_cast<int>(arms.size());
    const bool isAnchored = std::any_of(arms.begin(), arms.end(), [](const Arm& arm) { return arm.from < 0; });
    const Box box = evaluation.boxIf(periodic);
    CentralForces central;
    std::vector<CentralForces::Member> members(terms.members.size());
    forBatches(share, program, [&](const int* const* columns, int count) {
        runBatch(evaluation, program, columns, count);
        for (int k = 0; k < count; k++) {
            const auto positionOf = [&](size_t member) { return evaluation.positions[columns[member][k]]; };
            if (isAnchored && members.size() == 1) {
                Tensor virial;
                for (int entry = 0; entry < 6; entry++)
                    virial.entries[entry] = program.result(3 * numArms + 1 + entry)[k];
                witness.addAt(positionOf(0), virial);
                continue;
            }
            members[0] = {positionOf(0), Vec3()};
            for (size_t i = 1; i < members.size(); i++)
                members[i] = {members[i - 1].place + box.nearestImage(positionOf(i) - positionOf(i - 1)), Vec3()};
            for (int a = 0; a < numArms; a++) {
                const Vec3 slope(program.result(3 * a)[k], program.result(3 * a + 1)[k], program.result(3 * a + 2)[k]);
                members[arms[a].to].force -= slope;
                if (arms[a].from >= 0)
                    members[arms[a].from].force += slope;
            }
            central.report(members, witness);
        }
    });
}

}  // namespace Gala
