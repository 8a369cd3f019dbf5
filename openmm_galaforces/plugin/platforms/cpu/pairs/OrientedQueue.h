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
        /** The bytes of a record, or zero if all fit into the cache. */
        size_t toPrefetch;
    };

    /** For each pair the starts of two records, which also index the scalars, and its interaction. */
    struct Pairs {
        /** Entries beyond the count are stale, but in range. */
        void makeRoom(int more);
        void dropFirst(int number);

        std::vector<int> firsts, seconds, interactions;
        int count = 0;
    };

    OrientedQueue(const OrientedModel& model, int function, const VectorLoops& loops);

    /** Computes whole batches of the waiting pairs, or all of them. */
    void drain(const Arrays& arrays, bool wholly);

    Pairs waiting;

private:
    struct Compiled;

    OrientedQueue(const OrientedModel& model, const Compiled& compiled, const VectorLoops& loops);
    void sift(int first, const Arrays& arrays);
    void compute(const Pairs& pairs, int first, const Arrays& arrays);
    void run(Program& chosen, const Pairs& pairs, int first, const Arrays& arrays);

    const OrientedModel& model;
    const VectorLoops& loops;
    /** The parameters that differ among the pairs of types.  The others are constants of the programs. */
    std::vector<int> varying;
    bool hasOneCutoff;
    /** If the energy is select(condition, x, 0), the gate finds the condition, and only the pairs that pass get x. */
    std::optional<Program> gate;
    Program program;
    Pairs passed;
    OrientedBatch batch{};
};

}  // namespace Gala
