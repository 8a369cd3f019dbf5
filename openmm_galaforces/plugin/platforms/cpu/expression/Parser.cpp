#include "Parser.h"

#include "Rewriting.h"
#include "core/Unsupported.h"
#include "lepton/Exception.h"
#include "lepton/Operation.h"
#include "lepton/ParsedExpression.h"
#include "lepton/Parser.h"

#include <cmath>

namespace Gala {

namespace {

using Arguments = std::array<Value, 3>;
using Lepton::Operation;

template <double (*function)(double), Value (*slope)(Value)>
Value call(Value a) {
    static const auto shared = std::make_shared<const ScalarFunction>(
        ScalarFunction{[](const double* x) { return function(*x); }, [](int, const Arguments& x) { return slope(x[0]); }});
    return a.graph->apply(Op::Call, a, {}, {}, shared);
}

Value arcSineSlope(Value a) { return 1 / apply(Op::Sqrt, 1 - a * a); }
Value arcCosineSlope(Value a) { return -arcSineSlope(a); }
Value erfSlope(Value a) { return M_2_SQRTPI * apply(Op::Exp, -(a * a)); }
Value erfcSlope(Value a) { return -erfSlope(a); }
Value sinhOf(Value a);
Value coshOf(Value a) { return call<std::cosh, sinhOf>(a); }
Value sinhOf(Value a) { return call<std::sinh, coshOf>(a); }

/** A table or one of its derivatives. */
std::shared_ptr<const ScalarFunction> tabulated(std::shared_ptr<const Lepton::CustomFunction> table, std::array<int, 3> orders) {
    auto evaluate = [table, orders](const double* x) {
        for (int i = 0; i < table->getNumArguments(); i++)
            if (std::isnan(x[i]))  // which OpenMM would turn into an index
                return x[i];
        try {
            return orders == std::array<int, 3>{} ? table->evaluate(x) : table->evaluateDerivative(x, orders.data());
        } catch (const OpenMM::OpenMMException& outOfRange) {
            throw Unsupported(outOfRange.what());
        }
    };
    auto slope = [table, orders](int which, const Arguments& x) {
        std::array<int, 3> higher = orders;
        higher[which]++;
        return x[0].graph->apply(Op::Call, x[0], x[1], x[2], tabulated(table, higher));
    };
    return std::make_shared<const ScalarFunction>(ScalarFunction{evaluate, slope, true});
}

/** Whether the last bit of an operand can change the result by much. */
bool jumpsWith(Operation::Id id, size_t operand) {
    return id == Operation::STEP || id == Operation::DELTA || id == Operation::FLOOR || id == Operation::CEIL || id == Operation::CUSTOM ||
           (id == Operation::SELECT && operand == 0);
}

template <class Kind>
std::shared_ptr<const ScalarFunction> ofLepton() {
    const auto evaluate = [](const double* x) {
        double arguments[2] = {x[0], x[1]};
        return Kind().evaluate(arguments, {});
    };
    static const auto shared = std::make_shared<const ScalarFunction>(ScalarFunction{evaluate, nullptr});
    return shared;
}

/** OpenMM's own function, without a slope, where ours may differ from it in the last bit.  Else null. */
std::shared_ptr<const ScalarFunction> exactFunction(Operation::Id id, Value base, Value exponent) {
    switch (id) {
    case Operation::POWER: {
        const std::optional<double> known = base.graph->constantOf(exponent);
        const bool isExpanded = known && !base.graph->constantOf(base) && (*known == std::floor(*known) || *known == 0.5);
        return isExpanded ? nullptr : ofLepton<Operation::Power>();
    }
    case Operation::EXP: return ofLepton<Operation::Exp>();
    case Operation::LOG: return ofLepton<Operation::Log>();
    case Operation::SIN: return ofLepton<Operation::Sin>();
    case Operation::COS: return ofLepton<Operation::Cos>();
    case Operation::TAN: return ofLepton<Operation::Tan>();
    case Operation::ATAN: return ofLepton<Operation::Atan>();
    case Operation::ATAN2: return ofLepton<Operation::Atan2>();
    case Operation::TANH: return ofLepton<Operation::Tanh>();
    default: return nullptr;
    }
}

/** With `decides`, the value leads to a jump, so what comes from parameters alone must have OpenMM's bits. */
Value convert(const Lepton::ExpressionTreeNode& node, const Scope& scope, bool decides) {
    const Operation& operation = node.getOperation();
    const Operation::Id id = operation.getId();
    std::vector<Value> operands;
    bool moves = false, isConstant = !node.getChildren().empty();
    for (const auto& child : node.getChildren()) {
        operands.push_back(convert(child, scope, decides || jumpsWith(id, operands.size())));
        moves |= scope.graph[operands.back().id].moves;
        isConstant &= scope.graph.constantOf(operands.back()).has_value();
    }
    if (id == Operation::CUSTOM)
        return scope.functions.at(operation.getName()).call(operands);
    const bool isExact = decides && !moves;
    operands.resize(3);
    const Value a = operands[0], b = operands[1];
    if (id == Operation::POWER && !isConstant && scope.graph.constantOf(a) == 0.0)
        return a;
    if (const auto function = isExact || isConstant ? exactFunction(id, a, b) : nullptr)
        return scope.graph.apply(Op::Call, a, b, {}, function);
    switch (id) {
    case Operation::CONSTANT: return scope.graph.constant(operation.evaluate(nullptr, {}));
    case Operation::VARIABLE:
        if (!scope.variables.count(operation.getName()))
            throw Unsupported("Unknown variable in expression: " + operation.getName());
        return scope.variables.at(operation.getName());
    case Operation::ADD: return a + b;
    case Operation::SUBTRACT: return Rewriting::difference(a, b);
    case Operation::MULTIPLY: return Rewriting::product(a, b, isExact);
    case Operation::DIVIDE: return Rewriting::quotient(a, b);
    case Operation::POWER: return scope.graph.constantOf(b) == 0.5 ? Rewriting::root(a) : scope.graph.constantOf(b) == 2.0 ? Rewriting::square(a) : power(a, b);
    case Operation::NEGATE: return -a;
    case Operation::SQUARE: return Rewriting::square(a);
    case Operation::CUBE: return a * a * a;
    case Operation::RECIPROCAL: return 1 / a;
    case Operation::SQRT: return Rewriting::root(a);
    case Operation::EXP: return apply(Op::Exp, a);
    case Operation::LOG: return apply(Op::Log, a);
    case Operation::SIN: return apply(Op::Sin, a);
    case Operation::COS: return apply(Op::Cos, a);
    case Operation::SEC: return 1 / apply(Op::Cos, a);
    case Operation::CSC: return 1 / apply(Op::Sin, a);
    case Operation::TAN: return apply(Op::Sin, a) / apply(Op::Cos, a);
    case Operation::COT: return apply(Op::Cos, a) / apply(Op::Sin, a);
    case Operation::ASIN: return call<std::asin, arcSineSlope>(a);
    case Operation::ACOS: return call<std::acos, arcCosineSlope>(a);
    case Operation::ATAN: return apply(Op::Atan2, a, scope.graph.constant(1));
    case Operation::ATAN2: return apply(Op::Atan2, a, b);
    case Operation::SINH: return sinhOf(a);
    case Operation::COSH: return coshOf(a);
    case Operation::TANH: return apply(Op::Tanh, a);
    case Operation::ERF: return call<std::erf, erfSlope>(a);
    case Operation::ERFC: return call<std::erfc, erfcSlope>(a);
    case Operation::STEP: return apply(Op::Step, a);
    case Operation::DELTA: return apply(Op::Delta, a);
    case Operation::MIN: return apply(Op::Min, a, b);
    case Operation::MAX: return apply(Op::Max, a, b);
    case Operation::ABS: return apply(Op::Abs, a);
    case Operation::FLOOR: return apply(Op::Floor, a);
    case Operation::CEIL: return -apply(Op::Floor, -a);
    case Operation::SELECT: return select(a, b, operands[2]);
    default: throw Unsupported("Unknown operation in expression: " + operation.getName());
    }
}

}  // namespace

void Scope::addTable(const Table& table) {
    functions[table.name] = {table.values->getNumArguments(), [function = tabulated(table.values, {})](std::vector<Value> x) {
                                 x.resize(3);
                                 return x[0].graph->apply(Op::Call, x[0], x[1], x[2], function);
                             }};
}

Value Scope::parse(const std::string& expression) const {
    std::map<std::string, Lepton::PlaceholderFunction> placeholders;
    std::map<std::string, Lepton::CustomFunction*> names;
    for (const auto& [name, function] : functions)
        names[name] = &placeholders.emplace(name, function.numArguments).first->second;
    try {
        return convert(Lepton::Parser::parse(expression, names).getRootNode(), *this, false);
    } catch (const Lepton::Exception& malformed) {
        throw Unsupported(malformed.what());
    }
}

}  // namespace Gala
