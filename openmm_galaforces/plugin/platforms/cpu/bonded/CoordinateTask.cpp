#include "CoordinateTask.h"

#include <algorithm>

namespace Gala {

CoordinateTask::CoordinateTask(Engine& engine, TermFormula& formula, TermTable given, Kind kind, Value coordinate)
    : TermTask(engine, formula, std::move(given)), loops(kind == Kind::Distance ? engine.loops.distances
                                                         : kind == Kind::Cosine ? engine.loops.cosines
                                                                                : engine.loops.angles),
      copies(engine.pool.size()) {
    std::vector<Value> inputs = commonInputs(formula);
    inputs.push_back(coordinate);
    const Value slope = formula.graph.gradient(formula.energy, {coordinate})[0];
    programs.emplace_back(formula.graph, inputs, std::vector<Value>{slope}, engine.loops);
    programs.emplace_back(formula.graph, inputs, std::vector<Value>{slope, formula.energy}, engine.loops);
}

Tally CoordinateTask::compute(const Evaluation& evaluation, int share, ShareForces& forces) {
    const Range& range = ranges[share];
    const Outputs& wanted = evaluation.wanted;
    Tally tally;
    if (range.begin == range.end)
        return tally;
    const size_t which = wanted.energy ? 1 : 0;
    std::optional<Program>& copy = copies[share][which];
    Program& program = copy ? *copy : copy.emplace(programs[which]);
    fillUniforms(program);
    if (wanted.forces)
        touch(range, forces);

    TermBatch batch;
    for (int begin = range.begin; begin < range.end; begin += BatchSize) {
        batch.count = std::min(BatchSize, range.end - begin);
        for (size_t i = 0; i < terms.members.size(); i++)
            batch.members[i] = terms.members[i].data() + begin;
        bindParameters(program, begin);
        loops.measure(numbersOf(evaluation.positions), periodic ? uniforms.data() : nullptr, batch,
                      program.input(numCommonInputs));
        program.run(batch.count);
        if (wanted.forces)
            loops.addForces(batch, program.result(0), &forces.data()[0][0], wanted.virial ? tally.virial : nullptr);
        if (wanted.energy)
            tally.energy += sumOf(program.result(1), batch.count);
    }
    return tally;
}

}  // namespace Gala
