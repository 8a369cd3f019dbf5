#pragma once

#include "HostState.h"
#include "PairFunction.h"

#include <deque>

namespace Gala {

/** Evaluates a pair force one pair at a time, in double precision.  Not thread safe. */
class ExactPairs {
public:
    using Value = PairFunction::Value;
    enum Part { Types, Charges };

    explicit ExactPairs(const PairModel& model);

    /** The function and its derivative, with no regard to the cutoff. */
    Value evaluate(const PairModel::Interaction& interaction, double distance);
    /** Adds the forces between two particles that are not excluded, and returns their energy. */
    double addPair(Part part, int i, int j, const HostState& state);

private:
    const PairModel& model;
    std::deque<PairFunction> functions;
};

}  // namespace Gala
