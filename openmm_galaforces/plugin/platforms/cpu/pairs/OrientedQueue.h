#pragma once

#include "OrientedModel.h"
#include "expression/Program.h"

#include <optional>

namespace Gala {

/** Collects the pairs of one oriented function on one thread, and computes them in batches.  Copy it for another. */
class OrientedQueue {
public:
    /** Where the pairs' data are, and where their results go.  See OrientedLoops.h. */
    struct Arrays {
        const double *records, *scalars, *box;
        double *forces, *totals;
    };

    OrientedQueue(const OrientedModel& model, int function, const VectorLoops& loops);

    /** Takes the starts of two records, which also index the scalars, and the pair's interaction. */
    void add(int first, int second, int interaction, const Arrays& arrays) {
        if (waiting.add(first, second, interaction) == BatchSize)
            sift(arrays);
    }
    void finish(const Arrays& arrays);

private:
    struct Pairs {
        int add(int first, int second, int interaction) {
            firsts[count] = first;
            seconds[count] = second;
            interactions[count] = interaction;
            return ++count;
        }

        // Entries beyond the count are stale, but in range.
        std::array<int, size_t{2} * BatchSize> firsts{}, seconds{}, interactions{};
        int count = 0;
    };
    struct Compiled;

    OrientedQueue(const OrientedModel& model, const Compiled& compiled, const VectorLoops& loops);
    void sift(const Arrays& arrays);
    void compute(Pairs& pairs, const Arrays& arrays);
    void run(Program& chosen, const Pairs& pairs, const Arrays& arrays);

    const OrientedModel& model;
    const VectorLoops& loops;
    /** The parameters that differ among the pairs of types.  The others are constants of the programs. */
    std::vector<int> varying;
    bool hasOneCutoff;
    /** If the energy is select(condition, x, 0), the gate finds the condition, and only the pairs that pass get x. */
    std::optional<Program> gate;
    Program program;
    Pairs waiting, passed;
    OrientedBatch batch{};
};

}  // namespace Gala
