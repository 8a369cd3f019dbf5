#include "CoordinateTask.h"

#include <algorithm>

namespace Gala {

namespace {

/** By the cosine, with which the sine changes too.  Zero for an angle so straight that rounding sets its plane. */
Value slopeOfAngle(Value energy, Value cosine, Value sine) {
    const std::vector<Value> slopes = energy.graph->gradient(energy, {cosine, sine});
    return select(apply(Op::Step, sine - 1e-10), slopes[0] - cosine / sine * slopes[1], energy.graph->constant(0));
}

}  // namespace

CoordinateTask::CoordinateTask(Engine& engine, TermFormula& formula, TermTable given, Kind kind, Value coordinate,
                               Value sine)
    : TermTask(engine, formula, std::move(given)), usesSine(sine && formula.graph.neededFor({formula.energy})[sine.id]),
      loops(kind == Kind::Distance ? engine.loops.distances
            : usesSine             ? engine.loops.angles
                                   : engine.loops.cosines),
      copies(engine.pool.size()) {
    std::vector<Value> inputs = commonInputs(formula);
    inputs.push_back(coordinate);
    if (usesSine)
        inputs.push_back(sine);
    const Value slope = usesSine ? slopeOfAngle(formula.energy, coordinate, sine)
                                 : formula.graph.gradient(formula.energy, {coordinate})[0];
    programs.emplace_back(formula.graph, inputs, std::vector<Value>{slope}, engine.loops);
    programs.emplace_back(formula.graph, inputs, std::vector<Value>{slope, formula.energy}, engine.loops);
}

/** Calls use(batch, program) once the program has run on each batch. */
template <class Use>
void CoordinateTask::forBatches(const Evaluation& evaluation, int share, Use use) {
    const Range& range = ranges[share];
    if (range.begin == range.end)
        return;
    const size_t which = evaluation.wanted.energy ? 1 : 0;
    std::optional<Program>& copy = copies[share][which];
    Program& program = copy ? *copy : copy.emplace(programs[which]);
    fillUniforms(program);

    TermBatch batch;
    if (usesSine)
        program.bind(numCommonInputs + 1, batch.sines);
    for (int begin = range.begin; begin < range.end; begin += BatchSize) {
        batch.count = std::min(BatchSize, range.end - begin);
        for (size_t i = 0; i < terms.members.size(); i++)
            batch.members[i] = terms.members[i].data() + begin;
        bindParameters(program, begin);
        loops.measure(numbersOf(evaluation.positions), periodic ? uniforms.data() : nullptr, batch,
                      program.input(numCommonInputs));
        program.run(batch.count);
        use(batch, program);
    }
}

Tally CoordinateTask::compute(const Evaluation& evaluation, int share, ShareForces& forces) {
    const Outputs& wanted = evaluation.wanted;
    Tally tally;
    if (wanted.forces)
        touch(ranges[share], forces);
    forBatches(evaluation, share, [&](const TermBatch& batch, const Program& program) {
        if (wanted.forces)
            loops.addForces(batch, program.result(0), &forces.data()[0][0],
                            wanted.virial ? tally.virial.entries : nullptr);
        if (wanted.energy)
            tally.energy += sumOf(program.result(1), batch.count);
    });
    return tally;
}

void CoordinateTask::report(const Evaluation& evaluation, int share, Witness& witness) {
    if (!evaluation.wanted.virial)
        return;
    forBatches(evaluation, share, [&](const TermBatch& batch, const Program& program) {
        for (int k = 0; k < batch.count; k++) {
            if (batch.inverses[k] == 0)
                continue;
            const auto armOf = [&](int arm) {
                return Vec3(batch.arms[arm][0][k], batch.arms[arm][1][k], batch.arms[arm][2][k]);
            };
            const double scale = program.result(0)[k] * batch.inverses[k];
            const Vec3 &middle = evaluation.positions[batch.members[1][k]], a = armOf(0);
            if (terms.members.size() == 2) {
                witness.addLine(middle + a, a, a * -scale);
                continue;
            }
            // By the law of cosines, an angle is a function of the three sides of its triangle.
            const Vec3 b = armOf(1);
            witness.addLine(middle + a, a, a * (scale * (a.dot(b) / a.dot(a) - 1)));
            witness.addLine(middle + b, b, b * (scale * (a.dot(b) / b.dot(b) - 1)));
            witness.addLine(middle + a, a - b, (a - b) * scale);
        }
    });
}

}  // namespace Gala
