#pragma once

#include "Graph.h"
#include "loops/Loops.h"

#include <algorithm>

namespace Gala {

/** The instructions that give some results of a graph, with room to run them on one thread.  Copy it for another. */
class Program {
public:
    Program(const Graph& graph, const std::vector<Value>& inputs, const std::vector<Value>& results, const VectorLoops& loops);
    Program(const Program& other);
    Program& operator=(const Program&) = delete;

    /** Inputs and results go by their places in the lists given above. */
    bool uses(int input) const { return used[input]; }
    double* input(int index) { return slots[index]; }
    void fill(int input, double value) { std::fill_n(slots[input], BatchSize, value); }
    /** Reads an input in place, from now on.  Whole vectors are read. */
    void bind(int input, const double* values) { slots[input] = const_cast<double*>(values); }
    void run(int count) { loops.interpret(instructions.data(), instructions.data() + instructions.size(), slots.data(), count); }
    const double* result(int index) const { return slots[resultSlots[index]]; }

private:
    struct alignas(64) Slot {
        double values[BatchSize];
    };

    void pointAtStorage();

    const VectorLoops& loops;
    std::vector<bool> used;
    std::vector<Instruction> instructions;
    std::vector<std::shared_ptr<const ScalarFunction>> functions;
    std::vector<int> resultSlots;
    std::vector<Slot> storage;
    std::vector<double*> slots;
};

}  // namespace Gala
