#include "Products.h"

namespace Gala {

namespace {

/** What multiplies 1, q1, q2 and q1 q2. */
using Bilinear = std::array<Value, 4>;

std::optional<Bilinear> multiply(const Bilinear& a, const Bilinear& b, Value zero) {
    Bilinear result{zero, zero, zero, zero};
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++)
            if ((i & j) == 0)
                result[i | j] = result[i | j] + a[i] * b[j];
            else if (!(a[i] * b[j] == zero))
                return {};
    return result;
}

/** For a sum or a choice: the scales that both sides have.  Zero has any. */
std::optional<Scaled> commonScales(const Scaled& a, const Scaled& b) {
    const Value zero = a.rest.graph->constant(0);
    if (a.rest == zero || b.rest == zero || (a.first == b.first && a.second == b.second))
        return a.rest == zero ? b : a;
    return {};
}

/** Carries the scales through one operation, if it lets them through. */
std::optional<Scaled> carry(Op op, const std::array<Scaled, 3>& operands, const std::array<bool, 3>& isScaled) {
    const auto& [a, b, c] = operands;
    if (op == Op::Multiply || op == Op::Divide)
        return Scaled{apply(op, a.first, b.first), apply(op, a.second, b.second), apply(op, a.rest, b.rest)};
    if (op == Op::Negate)
        return Scaled{a.first, a.second, -a.rest};
    if (op == Op::Sqrt || op == Op::Abs)
        return Scaled{apply(op, a.first), apply(op, a.second), apply(op, a.rest)};
    if (op == Op::Power && b.rest.graph->constantOf(b.rest) && !isScaled[1])
        return Scaled{power(a.first, b.rest), power(a.second, b.rest), power(a.rest, b.rest)};
    const bool isSum = op == Op::Add || op == Op::Subtract, isChoice = op == Op::Select && !isScaled[0];
    const std::optional<Scaled> common = isSum ? commonScales(a, b) : isChoice ? commonScales(b, c) : std::nullopt;
    if (!common)
        return {};
    return Scaled{common->first, common->second, apply(op, a.rest, b.rest, c.rest)};
}

}  // namespace

std::vector<Value> PairInputs::columns() const {
    std::vector<Value> both = first;
    both.insert(both.end(), second.begin(), second.end());
    return both;
}

std::optional<std::pair<Value, Value>> splitOffProduct(Value formula, const PairInputs& inputs, size_t column) {
    Graph& graph = *formula.graph;
    const Value zero = graph.constant(0), one = graph.constant(1), q1 = inputs.first[column],
                q2 = inputs.second[column];
    const std::vector<bool> needed = graph.neededFor({formula}), dependent = graph.dependentOn({q1, q2});
    std::map<int, Bilinear> known{{q1.id, {zero, one, zero, zero}}, {q2.id, {zero, zero, one, zero}}};
    const auto termsOf = [&](int id) {
        return id >= 0 && dependent[id] ? known.at(id) : Bilinear{graph.at(id), zero, zero, zero};
    };
    for (int id = 0; id <= formula.id; id++) {
        const Graph::Node node = graph[id];
        if (!needed[id] || !dependent[id] || node.op == Op::Input)
            continue;
        const Bilinear a = termsOf(node.operands[0]), b = termsOf(node.operands[1]), c = termsOf(node.operands[2]);
        if (node.op == Op::Multiply) {
            const std::optional<Bilinear> product = multiply(a, b, zero);
            if (!product)
                return {};
            known[id] = *product;
            continue;
        }
        for (int i = 0; i < 4; i++)
            if (node.op == Op::Add || node.op == Op::Subtract || node.op == Op::Negate)
                known[id][i] = node.op == Op::Negate ? -a[i] : apply(node.op, a[i], b[i]);
            else if (node.op == Op::Divide && !dependent[node.operands[1]])
                known[id][i] = a[i] / b[0];
            else if (node.op == Op::Select && !dependent[node.operands[0]])
                known[id][i] = select(a[0], b[i], c[i]);
            else
                return {};
    }
    const Bilinear whole = termsOf(formula.id);
    if (!(whole[1] == zero && whole[2] == zero) || whole[3] == zero || graph.dependentOn(inputs.columns())[whole[3].id])
        return {};
    return std::pair(whole[0], whole[3]);
}

std::optional<Scaled> splitOffScales(Value formula, const PairInputs& inputs, size_t column) {
    Graph& graph = *formula.graph;
    const Value one = graph.constant(1), s1 = inputs.first[column], s2 = inputs.second[column];
    const std::vector<bool> needed = graph.neededFor({formula}), dependent = graph.dependentOn({s1, s2}),
                            ofFirst = graph.dependentOn(inputs.first), ofSecond = graph.dependentOn(inputs.second);
    std::map<int, Scaled> known;
    const auto isScaled = [&](int id) { return id >= 0 && dependent[id]; };
    const auto partsOf = [&](int id) { return isScaled(id) ? known.at(id) : Scaled{one, one, graph.at(id)}; };
    for (int id = 0; id <= formula.id; id++) {
        if (!needed[id] || !dependent[id])
            continue;
        const Graph::Node node = graph[id];
        const auto [a, b, c] = node.operands;
        const std::optional<Scaled> carried =
            carry(node.op, {partsOf(a), partsOf(b), partsOf(c)}, {isScaled(a), isScaled(b), isScaled(c)});
        if (carried)
            known[id] = *carried;
        else if (!node.moves && ofFirst[id] != ofSecond[id])  // any function of one particle is a scale
            known[id] = ofFirst[id] ? Scaled{graph.at(id), one, one} : Scaled{one, graph.at(id), one};
        else
            return {};
    }
    return isScaled(formula.id) ? std::optional(known.at(formula.id)) : std::nullopt;
}

}  // namespace Gala
