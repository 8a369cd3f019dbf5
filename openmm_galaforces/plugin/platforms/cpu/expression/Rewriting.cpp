#include "Rewriting.h"

namespace Gala::Rewriting {

namespace {

bool is(Value value, Op op) { return (*value.graph)[value.id].op == op; }
Value operandOf(Value value, int which) { return value.graph->at((*value.graph)[value.id].operands[which]); }

/** What the value is one over, if anything. */
Value invertedBy(Value value) {
    return is(value, Op::Divide) && value.graph->constantOf(operandOf(value, 0)) == 1.0 ? operandOf(value, 1) : Value{};
}

/** The value as a constant times the rest. */
std::pair<Value, Value> coefficientAndRest(Value value) {
    for (int which = 0; which < 2 && is(value, Op::Multiply); which++)
        if (is(operandOf(value, which), Op::Constant))
            return {operandOf(value, which), operandOf(value, 1 - which)};
    return {value.graph->constant(1), value};
}

}  // namespace

Value difference(Value a, Value b) { return a == b && !is(a, Op::Constant) ? a.graph->constant(0) : a - b; }

Value product(Value a, Value b, bool isExact) {
    if (is(b, Op::Constant))
        std::swap(a, b);
    if (is(a, Op::Constant)) {
        const auto [coefficient, rest] = coefficientAndRest(b);
        return a * coefficient * rest;
    }
    for (const auto& [first, second] : {std::pair(a, b), std::pair(b, a)})
        if (const Value divisor = invertedBy(second); divisor && (isExact || divisor == first))
            return quotient(first, divisor);
    return a == b ? square(a) : a * b;
}

Value quotient(Value a, Value b) {
    if (is(a, Op::Constant) && is(b, Op::Constant))
        return a / b;
    if (a == b)
        return a.graph->constant(1);
    if (is(b, Op::Constant)) {
        const auto [coefficient, rest] = coefficientAndRest(a);
        return coefficient / b * rest;
    }
    const Value factor = invertedBy(b);
    return factor ? a * factor : a / b;
}

Value square(Value a) { return is(a, Op::Sqrt) ? operandOf(a, 0) : a * a; }

Value root(Value a) {
    const bool isSquare = is(a, Op::Multiply) && operandOf(a, 0) == operandOf(a, 1);
    return isSquare ? apply(Op::Abs, operandOf(a, 0)) : apply(Op::Sqrt, a);
}

}  // namespace Gala::Rewriting
