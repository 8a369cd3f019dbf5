#include "Graph.h"

#include "loops/Loops.h"

#include <cmath>
#include <cstring>

namespace Gala {

namespace {

double fold(const Instruction& instruction, const std::array<double, 3>& arguments) {
    double values[4][2] = {{}, {arguments[0], arguments[0]}, {arguments[1], arguments[1]}, {arguments[2], arguments[2]}};
    double* slots[4] = {values[0], values[1], values[2], values[3]};
    Portable::loops.interpret(&instruction, &instruction + 1, slots, 1);
    return values[0][0];
}

bool staysFinite(Op op) {
    return op != Op::Divide && op != Op::Sqrt && op != Op::Exp && op != Op::Log && op != Op::Power && op != Op::Call;
}

bool isFlat(Op op) {
    return op == Op::Step || op == Op::Delta || op == Op::Floor || op == Op::Round;
}

}  // namespace

Callback callbackOf(const ScalarFunction& function) {
    return {[](const void* self, const double* arguments) { return static_cast<const ScalarFunction*>(self)->evaluate(arguments); },
            &function};
}

Value Graph::input(bool moves) {
    nodes.push_back({Op::Input, {-1, -1, -1}, 0, nullptr, true, moves});
    return at(size() - 1);
}

Value Graph::constant(double value) {
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    auto [entry, isNew] = constants.emplace(bits, size());
    if (isNew)
        nodes.push_back({Op::Constant, {-1, -1, -1}, value, nullptr, std::isfinite(value), false});
    return at(entry->second);
}

std::optional<double> Graph::constantOf(Value value) const {
    return value && nodes[value.id].op == Op::Constant ? std::optional(nodes[value.id].constant) : std::nullopt;
}

Value Graph::apply(Op op, Value a, Value b, Value c, std::shared_ptr<const ScalarFunction> function) {
    if (constantOf(a) && (!b || constantOf(b)) && (!c || constantOf(c)))
        return constant(fold({op, 0, 1, 2, 3, function ? callbackOf(*function) : Callback{}},
                             {*constantOf(a), constantOf(b).value_or(0), constantOf(c).value_or(0)}));
    if ((op == Op::Add || op == Op::Multiply || op == Op::Product) && a.id > b.id)
        std::swap(a, b);
    if (Value simpler = simplified(op, a, b, c))
        return simpler;
    const std::array<int, 3> operands{a.id, b.id, c.id};
    auto [entry, isNew] = known.emplace(std::tuple(op, operands, function.get()), size());
    if (isNew) {
        bool finite = staysFinite(op), moves = false;
        for (int operand : operands) {
            finite &= operand < 0 || nodes[operand].finite;
            moves |= operand >= 0 && nodes[operand].moves;
        }
        nodes.push_back({op, operands, 0, std::move(function), finite, moves});
    }
    return at(entry->second);
}

Value Graph::simplified(Op op, Value a, Value b, Value c) {
    auto is = [&](Value value, double number) { return constantOf(value) == number; };
    auto inside = [&](Value value, Op outer, int which = 0) {
        return nodes[value.id].op == outer ? at(nodes[value.id].operands[which]) : Value{};
    };
    switch (op) {
    case Op::Add:
        if (is(a, 0) || is(b, 0))
            return is(a, 0) ? b : a;
        if (Value negated = inside(b, Op::Negate))
            return a - negated;
        if (Value negated = inside(a, Op::Negate))
            return b - negated;
        return {};
    case Op::Subtract:
        if (Value negated = inside(b, Op::Negate))
            return a + negated;
        return is(b, 0) ? a : is(a, 0) ? -b : Value{};
    case Op::Product:
        return constantOf(a) || constantOf(b) ? a * b : Value{};
    case Op::Multiply:
        if (is(a, 0) || is(b, 0))
            return constant(0);
        if (is(a, 1) || is(b, 1))
            return is(a, 1) ? b : a;
        // Signs move outwards, where a sum absorbs them.
        if (Value negated = inside(a, Op::Negate))
            return -(negated * b);
        if (Value negated = inside(b, Op::Negate))
            return -(a * negated);
        return is(a, -1) ? -b : is(b, -1) ? -a : Value{};
    case Op::Divide:
        return is(b, 1) || is(a, 0) ? a : Value{};
    case Op::Negate:
        return inside(a, Op::Negate);
    case Op::Sin:
        return inside(a, Op::Angle, 0);
    case Op::Cos:
        return inside(a, Op::Angle, 1);
    case Op::Select:
        return is(a, 0) ? c : constantOf(a) || b == c ? b : Value{};
    default:
        return {};
    }
}

Value power(Value base, Value exponent) {
    const std::optional<double> known = base.graph->constantOf(exponent);
    if (!known || std::abs(*known) > 100 || 2 * *known != std::floor(2 * *known))
        return apply(Op::Power, base, exponent);
    if (*known < 0)
        return power(1 / base, -exponent);
    Value result = *known == std::floor(*known) ? base.graph->constant(1) : apply(Op::Sqrt, base);
    for (int rest = static_cast<int>(*known); rest > 0; rest /= 2, base = base * base)
        if (rest % 2)
            result = result * base;
    return result;
}

std::vector<bool> Graph::neededFor(const std::vector<Value>& results) const {
    std::vector<bool> needed(nodes.size());
    for (Value result : results)
        needed[result.id] = true;
    for (int id = size() - 1; id >= 0; id--)
        for (int operand : nodes[id].operands)
            if (needed[id] && operand >= 0)
                needed[operand] = true;
    return needed;
}

std::vector<bool> Graph::dependentOn(const std::vector<Value>& sources) const {
    std::vector<bool> dependent(nodes.size());
    for (Value source : sources)
        dependent[source.id] = true;
    for (int id = 0; id < size(); id++)
        for (int operand : nodes[id].operands)
            if (operand >= 0 && dependent[operand])
                dependent[id] = true;
    return dependent;
}

/** The weight of a node, times its derivative by one operand.  Kinks take the sides that OpenMM gives them. */
Value Graph::passBack(int id, int which, Value weight) {
    const Node node = nodes[id];
    const Value self = at(id), a = at(node.operands[0]), b = at(node.operands[1]), zero = constant(0);
    auto times = [&](Value slope) { return apply(nodes[slope.id].finite ? Op::Multiply : Op::Product, weight, slope); };
    auto only = [&](Value condition, bool holds) { return holds ? select(condition, weight, zero) : select(condition, zero, weight); };
    switch (node.op) {
    case Op::Add: return weight;
    case Op::Subtract: return which == 0 ? weight : -weight;
    case Op::Negate: return -weight;
    case Op::Multiply:
    case Op::Product: return times(which == 0 ? b : a);
    case Op::Divide: return which == 0 ? times(1 / b) : -times(self * (1 / b));
    case Op::Inverse: return -times(self * self);
    case Op::Sqrt: return times(0.5 / self);
    case Op::Length: return apply(Op::Product, weight, 0.5 * apply(Op::Inverse, self));
    case Op::Exp: return times(self);
    case Op::Tanh: return times(1 - self * self);
    case Op::Log: return times(1 / a);
    case Op::Sin: return times(apply(Op::Cos, a));
    case Op::Cos: return -times(apply(Op::Sin, a));
    case Op::Atan2: return times((which == 0 ? b : -a) / (a * a + b * b));
    case Op::Angle: return times(which == 0 ? b : -a);
    case Op::Power: return times(which == 0 ? b * power(a, b - 1) : self * apply(Op::Log, a));
    case Op::Abs: return times(2 * apply(Op::Step, a) - 1);
    case Op::Min: return only(apply(Op::Step, a - b), which == 1);
    case Op::Max: return only(apply(Op::Step, a - b), which == 0);
    case Op::Select: return which == 0 ? zero : only(a, which == 1);
    case Op::Gate: return which == 0 ? only(b, true) : zero;
    case Op::Call: return times(node.function->slope(which, {a, b, at(node.operands[2])}));
    default: return zero;
    }
}

std::vector<Value> Graph::gradient(Value result, const std::vector<Value>& inputs) {
    const Value zero = constant(0), one = constant(1);
    const std::vector<bool> dependent = dependentOn(inputs);
    std::vector<Value> weights(nodes.size(), zero);
    weights[result.id] = one;
    for (int id = result.id; id >= 0; id--) {
        const std::array<int, 3> operands = nodes[id].operands;
        if (weights[id] == zero || isFlat(nodes[id].op))
            continue;
        for (int which = 0; which < 3; which++)
            if (operands[which] >= 0 && dependent[operands[which]])
                weights[operands[which]] = weights[operands[which]] + passBack(id, which, weights[id]);
    }
    std::vector<Value> slopes;
    for (Value input : inputs)
        slopes.push_back(weights[input.id]);
    return slopes;
}

Value Graph::substitute(Value result, std::map<int, Value> replacements) {
    const std::vector<bool> needed = neededFor({result});
    auto replaced = [&](int id) { return replacements.count(id) ? replacements[id] : at(id); };
    for (int id = 0; id <= result.id; id++)
        if (const Node node = nodes[id]; needed[id] && node.operands[0] >= 0 && !replacements.count(id)) {
            Value value = apply(node.op, replaced(node.operands[0]), replaced(node.operands[1]), replaced(node.operands[2]), node.function);
            replacements[id] = value;
        }
    return replaced(result.id);
}

}  // namespace Gala
