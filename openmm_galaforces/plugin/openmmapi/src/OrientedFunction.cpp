#include "OrientedFunction.h"

#include "lepton/Exception.h"
#include "lepton/Operation.h"
#include "lepton/Parser.h"
#include "openmm/OpenMMException.h"

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

namespace Gala {

namespace {

// Lepton recurses once for each operator or bracket, and must not run out of stack.
constexpr size_t LongestStep = 10000;
constexpr int MostParameters = 10000;

[[noreturn]] void fail(const std::string& fault) {
    throw OpenMM::OpenMMException("Cannot read the energy of an oriented pair: " + fault);
}

void collectVariables(const Lepton::ExpressionTreeNode& node, std::set<std::string>& found) {
    if (node.getOperation().getId() == Lepton::Operation::VARIABLE)
        found.insert(node.getOperation().getName());
    for (const auto& child : node.getChildren())
        collectVariables(child, found);
}

Lepton::ParsedExpression parse(const std::string& text) {
    if (text.size() > LongestStep)
        fail("a definition has more than " + std::to_string(LongestStep) + " characters");
    try {
        return Lepton::Parser::parse(text);
    } catch (const Lepton::Exception& error) {
        fail(error.what());
    }
}

/** How many parameters there must be for this name, which may be no parameter's. */
int parametersNeededBy(const std::string& name) {
    int number = -1;
    if (name[0] == 'p')
        std::istringstream(name.substr(1)) >> number;
    return number >= 0 && number < MostParameters ? number + 1 : 0;
}

std::vector<std::string> namesOfInputs(int numParameters) {
    std::vector<std::string> names{"r",   "a0",  "a1",  "a2",  "b0",  "b1",  "b2",  "c00", "c01",
                                   "c02", "c10", "c11", "c12", "c20", "c21", "c22", "qi",  "qj"};
    for (int k = 0; k < numParameters; k++)
        names.push_back("p" + std::to_string(k));
    return names;
}

}  // namespace

OrientedFunction::OrientedFunction(const std::string& energy) : text(energy) {
    std::vector<std::string> pieces, defined;
    std::istringstream stream(energy);
    for (std::string piece; std::getline(stream, piece, ';');)
        pieces.push_back(piece);
    if (pieces.empty())
        fail("it is empty");
    pieces[0].insert(0, "=");

    std::vector<std::set<std::string>> operands;
    for (auto piece = pieces.rbegin(); piece != pieces.rend(); ++piece) {
        const size_t sign = piece->find('=');
        if (sign == std::string::npos)
            fail("'" + *piece + "' defines no name");
        std::istringstream(piece->substr(0, sign)) >> defined.emplace_back();
        steps.push_back({piece->substr(sign + 1), parse(piece->substr(sign + 1)), {}});
        collectVariables(steps.back().value.getRootNode(), operands.emplace_back());
        for (const std::string& name : operands.back())
            numParameters = std::max(numParameters, parametersNeededBy(name));
    }

    names = namesOfInputs(numParameters);
    std::map<std::string, int> slots;
    for (const std::string& name : names)
        slots.emplace(name, slots.size());
    isUsed.resize(names.size() + steps.size());
    std::vector<bool> moves(isUsed.size());
    std::fill_n(moves.begin(), NumCoordinates, true);
    for (size_t k = 0; k < steps.size(); k++) {
        Step& step = steps[k];
        for (const std::string& name : operands[k]) {
            const auto found = slots.find(name);
            if (found == slots.end())
                fail("'" + name + "' is not defined");
            isUsed[found->second] = true;
            if (moves[found->second])
                step.slopes.push_back({found->second, step.value.differentiate(name).optimize()});
        }
        step.value = step.value.optimize();
        moves[slotOfStep(k)] = !step.slopes.empty();
        if (!slots.emplace(names.emplace_back(defined[k]), slotOfStep(k)).second)
            fail("'" + defined[k] + "' is defined twice");
    }

    for (int k = 0; k < 3; k++)
        for (int l = 0; l < 3; l++) {
            if (isUsed[FirstA + k] || isUsed[FirstC + 3 * k + l])
                numAxes[0] = k + 1;
            if (isUsed[FirstB + k] || isUsed[FirstC + 3 * l + k])
                numAxes[1] = k + 1;
        }
}

}  // namespace Gala
