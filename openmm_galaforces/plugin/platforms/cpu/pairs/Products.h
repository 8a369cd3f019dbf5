#pragma once

// Finds products of per-particle numbers in a pair's energy, which need no curves of their own.

#include "expression/Graph.h"

namespace Gala {

/** The inputs of a pair's energy, but for the global parameters. */
struct PairInputs {
    Value r;
    /** The columns of each particle. */
    std::vector<Value> first, second;

    std::vector<Value> columns() const;
};

/** Writes a formula as a + q1 q2 b, where q is the column, a is free of it, and b of all columns. */
std::optional<std::pair<Value, Value>> splitOffProduct(Value formula, const PairInputs& inputs, size_t column);

/** A formula as a number of the first particle, times one of the second, times the rest. */
struct Scaled {
    Value first, second, rest;
};

/** Frees the rest of a column, as in sqrt(s1 s2) f(r).  Under a root, it holds only where the numbers are finite. */
std::optional<Scaled> splitOffScales(Value formula, const PairInputs& inputs, size_t column);

}  // namespace Gala
