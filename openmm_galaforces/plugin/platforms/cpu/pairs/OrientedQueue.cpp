#include "OrientedQueue.h"

#include "core/Growth.h"
#include "expression/Parser.h"
#include "simd/Prefetch.h"

#include <algorithm>
#include <cmath>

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

void OrientedQueue::Pairs::makeRoom(int more) {
    for (auto* column : {&firsts, &seconds, &interactions})
        ensureSize(*column, count + more + MaxLanes);
}

void OrientedQueue::Pairs::dropFirst(int number) {
    for (auto* column : {&firsts, &seconds, &interactions})
        std::copy(column->begin() + number, column->begin() + count, column->begin());
    count -= number;
}

/** Runs a program on the batch that starts with that pair. */
void OrientedQueue::run(Program& chosen, const Pairs& pairs, int first, const Arrays& arrays) {
    const int count = batch.count = std::min(pairs.count - first, BatchSize), *own = &pairs.interactions[first];
    // A pair's first record is that of the last few pairs too, but its second may be anywhere.
    for (int k = first + BatchSize; k < std::min(first + 2 * BatchSize, pairs.count) && arrays.toPrefetch > 0; k++) {
        const size_t start = 3 * size_t(pairs.seconds[k]);
        prefetchRecordToRead(arrays.records + start, arrays.toPrefetch);
        prefetchRecordToWrite(arrays.forces + start, arrays.toPrefetch);
    }
    batch.records[0] = &pairs.firsts[first];
    batch.records[1] = &pairs.seconds[first];
    double* coordinates[Slot::NumCoordinates];
    for (int slot = 0; slot < Slot::NumCoordinates; slot++)
        coordinates[slot] = chosen.input(slot);
    loops.measureOriented(arrays.records, arrays.box, batch, coordinates);

    const auto fill = [&](int input, auto valueOf) {
        double* values = chosen.input(input);
        for (int k = 0, end = chosen.uses(input) ? count : 0; k < end; k++)
            values[k] = valueOf(k);
    };
    fill(Slot::Qi, [&](int k) { return arrays.scalars[batch.records[0][k]]; });
    fill(Slot::Qj, [&](int k) { return arrays.scalars[batch.records[1][k]]; });
    const OrientedModel::Interaction* interactions = model.interactions.data();
    for (size_t n = 0; n < varying.size(); n++)
        fill(Slot::FirstParameter + static_cast<int>(n),
             [&, place = varying[n]](int k) { return interactions[own[k]].parameters[place]; });
    for (int k = 0; k < count && !hasOneCutoff; k++)
        batch.cutoffs[k] = interactions[own[k]].cutoff;
    chosen.run(count);
}

void OrientedQueue::compute(const Pairs& pairs, int first, const Arrays& arrays) {
    run(program, pairs, first, arrays);
    const double* slopes[Slot::NumCoordinates];
    for (int slot = 0; slot < Slot::NumCoordinates; slot++)
        slopes[slot] = program.result(slot);
    loops.addOrientedForces(batch, program.input(Slot::Distance), slopes, program.result(Slot::NumCoordinates),
                            arrays.forces, arrays.totals);
}

void OrientedQueue::sift(int first, const Arrays& arrays) {
    run(*gate, waiting, first, arrays);          // NOLINT(bugprone-unchecked-optional-access): only called with a gate
    const double* conditions = gate->result(0);  // NOLINT(bugprone-unchecked-optional-access)
    int chosen[BatchSize], count = 0;
    for (int k = 0; k < batch.count; k++) {  // without a branch, which could not be predicted
        chosen[count] = first + k;
        count += std::abs(conditions[k]) > 0;
    }
    passed.makeRoom(count);
    for (const auto column : {&Pairs::firsts, &Pairs::seconds, &Pairs::interactions}) {
        const int* from = (waiting.*column).data();
        std::transform(chosen, chosen + count, &(passed.*column)[passed.count], [from](int k) { return from[k]; });
    }
    passed.count += count;
}

void OrientedQueue::drain(const Arrays& arrays, bool wholly) {
    const auto inBatches = [wholly](Pairs& pairs, auto act) {
        const int end = wholly ? pairs.count : pairs.count / BatchSize * BatchSize;
        for (int first = 0; first < end; first += BatchSize)
            act(first);
        if (end > 0)
            pairs.dropFirst(end);
    };
    if (gate)
        inBatches(waiting, [&](int first) { sift(first, arrays); });
    Pairs& ready = gate ? passed : waiting;
    inBatches(ready, [&](int first) { compute(ready, first, arrays); });
}

}  // namespace Gala
