#include "RestraintVirial.h"

#include "Declarations.h"
#include "lepton/Operation.h"
#include "lepton/ParsedExpression.h"
#include "lepton/Parser.h"
#include "openmm/common/ComputeParameterSet.h"
#include "openmm/common/ExpressionUtilities.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

using Node = Lepton::ExpressionTreeNode;
using Lepton::Operation;

Node constant(double value) { return Node(new Operation::Constant(value)); }
Node operator-(const Node& a, const Node& b) { return {new Operation::Subtract(), a, b}; }
Node operator*(const Node& a, const Node& b) { return {new Operation::Multiply(), a, b}; }

/** Of a periodicdistance: how far along the axis the box vectors bring its first point toward its second. */
Node imageShift(const Node& distance, int axis) {
    const std::vector<Node>& points = distance.getChildren();
    std::vector<Node> along(points.size(), constant(0));
    along[axis] = constant(1);
    return points[axis] - points[3 + axis] - distance * distance.getOperation().differentiate(points, along, "");
}

/** A strain moves a point along `axis`, in proportion to its place along `by`. */
struct Strain {
    int axis, by, entry;
};

/**
 * Writes an energy's slopes by strain, one operation at a time.  In a tree, what several parts share is repeated, and
 * the slopes of a wall's would take half a minute to simplify.
 */
class SlopeWriter {
public:
    SlopeWriter(ExpressionUtilities& expressions, std::map<std::string, std::string> given, std::vector<Strain> strains)
        : expressions(expressions), given(std::move(given)), strains(std::move(strains)) {}

    std::string sourceOf(const Node& energy) {
        const Step total = stepOf(energy);
        Outputs outputs;
        for (size_t k = 0; k < strains.size(); k++)
            outputs.emplace("galaSums[" + std::to_string(strains[k].entry) + "] -= ", total.slopes[k]);
        write(outputs, {total});
        return "{\n" + code + "}\n";
    }

private:
    using Outputs = std::map<std::string, Lepton::ParsedExpression>;

    /** Each is a constant or a variable. */
    struct Step {
        Node value;
        std::vector<Node> slopes;
    };

    Step leaf(const Node& node) const {
        Step step{node, {}};
        for (const Strain& strain : strains)
            step.slopes.push_back(node.getOperation().getName() == std::string(1, "xyz"[strain.axis])
                                      ? Node(new Operation::Variable(std::string(1, "xyz"[strain.by])))
                                      : constant(0));
        return step;
    }

    Step stepOf(const Node& node) {
        if (node.getChildren().empty())
            return leaf(node);
        const Operation& operation = node.getOperation();
        std::vector<Step> operands;
        std::vector<Node> values;
        std::string key = operation.getName();  // which rounds its constants
        for (const Node& child : node.getChildren()) {
            values.push_back(operands.emplace_back(stepOf(child)).value);
            key += " " + values.back().getOperation().getName();
        }
        const Node shallow(operation.clone(), values);
        for (const auto& [other, step] : known[key])
            if (other == shallow)
                return step;

        Outputs outputs;
        Step step{named(shallow, outputs), {}};
        for (size_t k = 0; k < strains.size(); k++) {
            std::vector<Node> slopes(operands.size());
            for (size_t n = 0; n < operands.size(); n++)
                slopes[n] = operands[n].slopes[k];
            if (operation.getName() == "periodicdistance")
                slopes[strains[k].axis] = slopes[strains[k].axis] - imageShift(shallow, strains[k].by);
            const Lepton::ParsedExpression slope(operation.differentiate(values, slopes, ""));
            step.slopes.push_back(named(slope.optimize().getRootNode(), outputs));
        }
        write(outputs, operands);
        known[key].emplace_back(shallow, step);
        return step;
    }

    Node named(const Node& node, Outputs& outputs) {
        if (node.getChildren().empty())
            return node;
        const std::string name = "galaStep" + std::to_string(numNames++);
        code += "real " + name + ";\n";
        outputs.emplace(name + " = ", node);
        return Node(new Operation::Variable(name));
    }

    void write(const Outputs& outputs, const std::vector<Step>& operands) {
        std::map<std::string, std::string> variables = given;
        const auto declare = [&](const Node& node) {
            if (node.getOperation().getId() == Operation::VARIABLE)
                variables.emplace(node.getOperation().getName(), node.getOperation().getName());
        };
        for (const Step& operand : operands) {
            declare(operand.value);
            std::for_each(operand.slopes.begin(), operand.slopes.end(), declare);
        }
        code += "{\n" + expressions.createExpressions(outputs, variables, {}, {}, "galaTemp") + "}\n";
    }

    ExpressionUtilities& expressions;
    std::map<std::string, std::string> given;
    std::vector<Strain> strains;
    std::map<std::string, std::vector<std::pair<Node, Step>>> known;
    std::string code;
    int numNames = 0;
};

/** As OpenMM's code for the force, which comes just before ours, spells them. */
std::map<std::string, std::string> variablesOf(const CustomExternalForce& force, ComputeContext& cc) {
    std::map<std::string, std::string> variables{{"x", "pos1.x"}, {"y", "pos1.y"}, {"z", "pos1.z"}};
    const ComputeParameterSet packing(cc, force.getNumPerParticleParameters(), 1, "galaPacking");
    for (int i = 0; i < force.getNumPerParticleParameters(); i++)
        variables[force.getPerParticleParameterName(i)] = "particleParams" + packing.getParameterSuffix(i);
    if (force.getNumGlobalParameters() == 0)
        return variables;
    const std::string globals = cc.getBondedUtilities().addArgument(cc.getGlobalParamValues(), "real");
    for (int i = 0; i < force.getNumGlobalParameters(); i++) {
        const std::string& name = force.getGlobalParameterName(i);
        variables[name] = globals + "[" + std::to_string(cc.registerGlobalParam(name)) + "]";
    }
    return variables;
}

}  // namespace

std::string restraintVirialSource(const CustomExternalForce& force, ComputeContext& cc) {
    ExpressionUtilities& expressions = cc.getExpressionUtilities();
    const Lepton::ParsedExpression energy =
        Lepton::Parser::parse(force.getEnergyFunction(),
                              {{"periodicdistance", expressions.getPeriodicDistancePlaceholder()}})
            .optimize();
    std::vector<Strain> strains;
    const bool shears = declares(force.getEnergyFunction(), Shears);
    for (int axis = 0, entry = 0; axis < 3; axis++)
        for (int by = axis; by < 3; by++, entry++)
            if (by == axis || shears)
                strains.push_back({axis, by, entry});
    return SlopeWriter(expressions, variablesOf(force, cc), std::move(strains)).sourceOf(energy.getRootNode());
}

}  // namespace Gala
