#pragma once

#include "lepton/ParsedExpression.h"

#include <map>
#include <string>
#include <vector>

namespace Gala {

/**
 * Evaluates an expression in r, p0, p1, ... together with its derivative.  Not thread safe.
 *
 * Lepton's CompiledExpression would do this, but its size depends on a build flag of OpenMM and on
 * headers that are not shipped, so a plugin cannot hold one.
 */
class PairFunction {
public:
    struct Value {
        double energy, slope;
    };

    explicit PairFunction(const std::string& expression);
    PairFunction(const PairFunction&) = delete;

    Value evaluate(double r, const std::vector<double>& parameters);

private:
    struct Step {
        const Lepton::Operation* operation;
        std::vector<int> inputs;
    };

    /** Returns the slot that will hold the node's value.  Equal subexpressions share one. */
    int compile(const Lepton::ExpressionTreeNode& node);

    Lepton::ParsedExpression energy, slope;  // own the operations
    const int firstStepSlot;                 // r and the parameters come before
    std::vector<Step> steps;
    std::multimap<std::vector<int>, int> stepsByInputs;
    std::vector<double> slots;
    int energySlot, slopeSlot;
};

}  // namespace Gala
