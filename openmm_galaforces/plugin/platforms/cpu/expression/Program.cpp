#include "Program.h"

#include "core/Unsupported.h"

#include <algorithm>

namespace Gala {

namespace {

struct Step {
    Op op;
    std::array<int, 3> operands;
};

/** Joins a product that has one user, a sum or a difference, with that user.  Parameters round as in OpenMM. */
Step fused(const Graph& graph, int id, std::vector<int>& users) {
    const Graph::Node& node = graph[id];
    if (node.moves && (node.op == Op::Add || node.op == Op::Subtract))
        for (int which : {1, 0}) {
            const int inner = node.operands[which];
            if (graph[inner].op != Op::Multiply || users[inner] != 1)
                continue;
            users[inner] = 0;
            Op op = node.op == Op::Add ? Op::MultiplyAdd : which == 0 ? Op::MultiplySubtract : Op::SubtractProduct;
            return {op, {graph[inner].operands[0], graph[inner].operands[1], node.operands[1 - which]}};
        }
    return {node.op, node.operands};
}

}  // namespace

Program::Program(const Graph& graph, const std::vector<Value>& inputs, const std::vector<Value>& results, const VectorLoops& loops)
    : loops(loops), storage(inputs.size()) {
    const std::vector<bool> needed = graph.neededFor(results);
    std::vector<int> users(graph.size()), slotOf(graph.size(), -1), vacant;
    for (Value result : results)
        users[result.id] += 2;  // never fused, and never vacated
    for (int id = 0; id < graph.size(); id++)
        for (int operand : graph[id].operands)
            if (needed[id] && operand >= 0)
                users[operand]++;
    std::vector<Step> steps;
    for (int id = 0; id < graph.size(); id++)
        steps.push_back(needed[id] ? fused(graph, id, users) : Step{});

    auto newSlot = [&] {
        storage.emplace_back();
        return static_cast<int>(storage.size()) - 1;
    };
    for (size_t i = 0; i < inputs.size(); i++) {
        slotOf[inputs[i].id] = static_cast<int>(i);
        used.push_back(needed[inputs[i].id]);
    }
    for (int id = 0; id < graph.size(); id++) {
        if (users[id] > 0 && steps[id].op == Op::Input && slotOf[id] < 0)
            throw Unsupported("An expression uses a name as a number that is none");
        if (users[id] == 0 || steps[id].op == Op::Input)
            continue;
        if (steps[id].op == Op::Constant) {
            slotOf[id] = newSlot();
            std::fill_n(storage.back().values, BatchSize, graph[id].constant);
            continue;
        }
        std::array<int, 3> from{};
        for (int which = 0; which < 3; which++) {
            const int operand = steps[id].operands[which];
            from[which] = operand < 0 ? from[0] : slotOf[operand];
            if (operand >= 0 && graph[operand].operands[0] >= 0 && --users[operand] == 0)
                vacant.push_back(slotOf[operand]);
        }
        if (vacant.empty())
            vacant.push_back(newSlot());
        slotOf[id] = vacant.back();
        vacant.pop_back();
        const auto& function = graph[id].function;
        if (function)
            functions.push_back(function);
        instructions.push_back({steps[id].op, slotOf[id], from[0], from[1], from[2], function ? callbackOf(*function) : Callback{}});
    }
    for (Value result : results)
        resultSlots.push_back(slotOf[result.id]);
    pointAtStorage();
}

Program::Program(const Program& other)
    : loops(other.loops), used(other.used), instructions(other.instructions), functions(other.functions),
      resultSlots(other.resultSlots), storage(other.storage) {
    pointAtStorage();
}

void Program::pointAtStorage() {
    for (Slot& slot : storage)
        slots.push_back(slot.values);
}

}  // namespace Gala
