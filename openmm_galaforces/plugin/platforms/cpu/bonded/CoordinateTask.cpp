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

    for (const Range& range : ranges) {
        std::vector<int>& counts = blocksBefore.emplace_back(1, 0);
        for (int begin = range.begin, last = 0; begin < range.end; begin += BatchSize) {
            for (const std::vector<int>& column : terms.members)
                last =
                    std::max(last, *std::max_element(&column[begin], &column[std::min(begin + BatchSize, range.end)]));
            const auto end = std::upper_bound(range.blocks.begin(), range.blocks.end(), last / ShareForces::BlockSize);
            counts.push_back(static_cast<int>(end - range.blocks.begin()));
        }
    }
}

Run CoordinateTask::batchesOf(int share, Slice slice) const {
    const auto count = static_cast<int64_t>(blocksBefore[share].size()) - 1;
    return {static_cast<int>(count * slice.index / slice.count),
            static_cast<int>(count * (slice.index + 1) / slice.count)};
}

/** Calls use(batch, program) once the program has run on each batch. */
template <class Use>
void CoordinateTask::forBatches(const Evaluation& evaluation, int share, Run batches, Use use) {
    const Range& range = ranges[share];
    if (batches.begin == batches.end)
        return;
    const size_t which = evaluation.wanted.energy ? 1 : 0;
    std::optional<Program>& copy = copies[share][which];
    Program& program = copy ? *copy : copy.emplace(programs[which]);
    fillUniforms(program);

    TermBatch batch;
    if (usesSine)
        program.bind(numCommonInputs + 1, batch.sines);
    for (int k = batches.begin; k < batches.end; k++) {
        const int begin = range.begin + k * BatchSize;
        batch.count = std::min(BatchSize, range.end - begin);
        for (size_t i = 0; i < terms.members.size(); i++)
            batch.members[i] = terms.members[i].data() + begin;
        bindParameters(program, begin);
        prefetchBatch(begin + 2 * BatchSize);
        loops.measure(numbersOf(evaluation.positions), periodic ? uniforms.data() : nullptr, batch,
                      program.input(numCommonInputs));
        program.run(batch.count);
        use(batch, program);
    }
}

Tally CoordinateTask::compute(const Evaluation& evaluation, int share, ShareForces& forces) {
    return computeSlice(evaluation, share, {}, forces);
}

Tally CoordinateTask::computeSlice(const Evaluation& evaluation, int share, Slice slice, ShareForces& forces) {
    const Outputs& wanted = evaluation.wanted;
    const Run batches = batchesOf(share, slice);
    Tally tally;
    for (int k = blocksBefore[share][batches.begin]; wanted.forces && k < blocksBefore[share][batches.end]; k++)
        forces.touch(ranges[share].blocks[k]);
    forBatches(evaluation, share, batches, [&](const TermBatch& batch, const Program& program) {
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
    forBatches(evaluation, share, batchesOf(share, {}), [&](const TermBatch& batch, const Program& program) {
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
