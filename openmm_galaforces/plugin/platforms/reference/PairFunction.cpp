#include "PairFunction.h"

#include "GalaPairForce.h"
#include "lepton/Operation.h"
#include "lepton/Parser.h"

#include <algorithm>

namespace Gala {

PairFunction::PairFunction(const std::string& expression)
    : energy(Lepton::Parser::parse(expression).optimize()), slope(energy.differentiate("r").optimize()),
      firstStepSlot(1 + countParameters(expression)) {
    energySlot = compile(energy.getRootNode());
    slopeSlot = compile(slope.getRootNode());
    slots.resize(firstStepSlot + steps.size());
}

int PairFunction::compile(const Lepton::ExpressionTreeNode& node) {
    const Lepton::Operation& operation = node.getOperation();
    if (operation.getId() == Lepton::Operation::VARIABLE)
        return operation.getName() == "r" ? 0 : 1 + std::stoi(operation.getName().substr(1));
    std::vector<int> inputs;
    for (const auto& child : node.getChildren())
        inputs.push_back(compile(child));
    auto [first, last] = stepsByInputs.equal_range(inputs);
    for (auto known = first; known != last; ++known)
        if (*steps[known->second].operation == operation)
            return firstStepSlot + known->second;
    int index = static_cast<int>(steps.size());
    stepsByInputs.emplace(inputs, index);
    steps.push_back({&operation, inputs});
    return firstStepSlot + index;
}

PairFunction::Value PairFunction::evaluate(double r, const std::vector<double>& parameters) {
    static const std::map<std::string, double> noVariables;
    slots[0] = r;
    std::copy_n(parameters.begin(), firstStepSlot - 1, slots.begin() + 1);
    double* result = slots.data() + firstStepSlot;
    for (const Step& step : steps) {
        double arguments[3];  // select() has the most
        for (size_t i = 0; i < step.inputs.size(); i++)
            arguments[i] = slots[step.inputs[i]];
        *result++ = step.operation->evaluate(arguments, noVariables);
    }
    return {slots[energySlot], slots[slopeSlot]};
}

}  // namespace Gala
