#include "OrientedQueue.h"

#include "expression/Parser.h"

#include <algorithm>

namespace Gala {

using Slot = OrientedFunction::Slot;

struct OrientedQueue::Compiled {
    Compiled(const OrientedModel& model, int index) : function(model.functions[index]) {
        std::vector<const OrientedModel::Interaction*> own;
        for (const auto& interaction : model.interactions)
            if (interaction.function == index)
                own.push_back(&interaction);
        const auto isShared = [&](auto valueOf) {
            return std::all_of(own.begin(), own.end(), [&](auto* each) { return valueOf(*each) == valueOf(*own[0]); });
        };
        if (!own.empty() && isShared([](auto& each) { return each.cutoff; }))
            cutoff = own[0]->cutoff;

        Scope scope(graph);
        for (int slot = 0; slot < Slot::FirstParameter; slot++)
            inputs.push_back(scope.addInput(function.names[slot]));
        for (int k = 0; k < function.numParameters; k++) {
            const std::string& name = function.names[Slot::FirstParameter + k];
            if (!own.empty() && isShared([k](auto& each) { return each.parameters[k]; })) {
                scope.variables[name] = graph.constant(own[0]->parameters[k]);
            } else {
                inputs.push_back(scope.addInput(name));
                varying.push_back(k);
            }
        }
        Value energy;
        for (size_t k = 0; k < function.steps.size(); k++) {
            energy = scope.parse(function.steps[k].text);
            scope.variables[function.names[function.slotOfStep(k)]] = energy;
        }
        if (const Graph::Node top = graph[energy.id];
            top.op == Op::Select && graph.constantOf(graph.at(top.operands[2])) == 0.0) {
            condition = graph.at(top.operands[0]);
            energy = graph.at(top.operands[1]);
        }
        results = graph.gradient(energy, {inputs.begin(), inputs.begin() + Slot::NumCoordinates});
        results.push_back(energy);
    }

    const OrientedFunction& function;
    Graph graph;
    std::vector<Value> inputs, results;
    Value condition;
    std::vector<int> varying;
    /** Zero unless all pairs of types have the same. */
    double cutoff = 0;
};

OrientedQueue::OrientedQueue(const OrientedModel& model, int function, const VectorLoops& loops)
    : OrientedQueue(model, Compiled(model, function), loops) {}

OrientedQueue::OrientedQueue(const OrientedModel& model, const Compiled& compiled, const VectorLoops& loops)
    : model(model), loops(loops), varying(compiled.varying), hasOneCutoff(compiled.cutoff > 0),
      program(compiled.graph, compiled.inputs, compiled.results, loops) {
    if (compiled.condition)
        gate.emplace(compiled.graph, compiled.inputs, std::vector{compiled.condition}, loops);
    const std::vector<bool>& isUsed = compiled.function.isUsed;
    batch.joinsAxes = std::count(isUsed.begin() + Slot::FirstC, isUsed.begin() + Slot::NumCoordinates, true) > 0;
    std::copy_n(compiled.function.numAxes.begin(), 2, batch.numAxes);
    std::fill_n(batch.cutoffs, BatchSize, compiled.cutoff);
}

/** Runs a program on the first batch of the pairs. */
void OrientedQueue::run(Program& chosen, const Pairs& pairs, const Arrays& arrays) {
    const int count = batch.count = std::min(pairs.count, BatchSize);
    batch.records[0] = pairs.firsts.data();
    batch.records[1] = pairs.seconds.data();
    double* coordinates[Slot::NumCoordinates];
    for (int slot = 0; slot < Slot::NumCoordinates; slot++)
        coordinates[slot] = chosen.input(slot);
    loops.measureOriented(arrays.records, arrays.box, batch, coordinates);

    const auto fill = [&](int input, auto valueOf) {
        double* values = chosen.input(input);
        for (int k = 0, end = chosen.uses(input) ? count : 0; k < end; k++)
            values[k] = valueOf(k);
    };
    fill(Slot::Qi, [&](int k) { return arrays.scalars[pairs.firsts[k]]; });
    fill(Slot::Qj, [&](int k) { return arrays.scalars[pairs.seconds[k]]; });
    const OrientedModel::Interaction* interactions = model.interactions.data();
    for (size_t n = 0; n < varying.size(); n++)
        fill(Slot::FirstParameter + static_cast<int>(n),
             [&, place = varying[n]](int k) { return interactions[pairs.interactions[k]].parameters[place]; });
    for (int k = 0; k < count && !hasOneCutoff; k++)
        batch.cutoffs[k] = interactions[pairs.interactions[k]].cutoff;
    chosen.run(count);
}

/** Takes the first batch off the pairs. */
void OrientedQueue::compute(Pairs& pairs, const Arrays& arrays) {
    run(program, pairs, arrays);
    const double* slopes[Slot::NumCoordinates];
    for (int slot = 0; slot < Slot::NumCoordinates; slot++)
        slopes[slot] = program.result(slot);
    loops.addOrientedForces(batch, program.input(Slot::Distance), slopes, program.result(Slot::NumCoordinates),
                            arrays.forces, arrays.totals);
    pairs.count -= batch.count;
    for (auto* column : {&pairs.firsts, &pairs.seconds, &pairs.interactions})
        std::copy_n(column->begin() + BatchSize, pairs.count, column->begin());
}

void OrientedQueue::sift(const Arrays& arrays) {
    if (!gate) {
        compute(waiting, arrays);
        return;
    }
    run(*gate, waiting, arrays);
    const double* conditions = gate->result(0);
    int count = passed.count;
    for (int k = 0, end = waiting.count; k < end; k++) {  // without a branch, which could not be predicted
        passed.firsts[count] = waiting.firsts[k];
        passed.seconds[count] = waiting.seconds[k];
        passed.interactions[count] = waiting.interactions[k];
        count += conditions[k] != 0;
    }
    waiting.count = 0;
    passed.count = count;
    if (count >= BatchSize)
        compute(passed, arrays);
}

void OrientedQueue::finish(const Arrays& arrays) {
    if (waiting.count > 0)
        sift(arrays);
    if (passed.count > 0)
        compute(passed, arrays);
}

}  // namespace Gala
