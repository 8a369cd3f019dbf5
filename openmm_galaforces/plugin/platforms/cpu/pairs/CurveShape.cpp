#include "CurveShape.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

using Sum = std::map<int, double>;
using Known = std::optional<Sum>;
constexpr size_t MostTerms = 12;
constexpr int MostKinks = 6;

double coefficient(const Sum& sum, int power) { return sum.count(power) ? sum.at(power) : 0; }
Sum constantSum(double value) { return value == 0 ? Sum{} : Sum{{0, value}}; }
bool isConstant(const Known& a) { return a && a->size() == a->count(0); }

Known tidy(Sum sum) {
    for (auto term = sum.begin(); term != sum.end();) {
        if (!std::isfinite(term->second) || std::abs(term->first) > 100)
            return {};
        term = term->second == 0 ? sum.erase(term) : std::next(term);
    }
    return sum.size() > MostTerms ? Known{} : sum;
}

Known combined(const Known& a, const Known& b, double sign) {
    if (!a || !b)
        return {};
    Sum sum = *a;
    for (auto [power, factor] : *b)
        sum[power] += sign * factor;
    return tidy(sum);
}

Known product(const Known& a, const Known& b) {
    if ((a && a->empty()) || (b && b->empty()))
        return Sum{};
    if (!a || !b)
        return {};
    Sum sum;
    for (auto [first, x] : *a)
        for (auto [second, y] : *b)
            sum[first + second] += x * y;
    return tidy(sum);
}

Known inverse(const Known& a) {
    return a && a->size() == 1 ? tidy({{-a->begin()->first, 1 / a->begin()->second}}) : Known{};
}

}  // namespace

CurveShape::CurveShape(Value energy, const std::vector<Value>& inputs) : numInputs(inputs.size()) {
    const Graph& graph = *energy.graph;
    const std::vector<bool> needed = graph.neededFor({energy});
    std::map<int, int> places{{-1, 0}};
    for (size_t i = 0; i < inputs.size(); i++)
        places[inputs[i].id] = static_cast<int>(i);
    for (int id = 0; id <= energy.id; id++)
        if (const Graph::Node& node = graph[id]; needed[id] && node.op != Op::Input) {
            places[id] = static_cast<int>(numInputs + steps.size());
            steps.push_back({node.op, {places[node.operands[0]], places[node.operands[1]], places[node.operands[2]]}, node.constant});
        }
    result = places[energy.id];
}

void CurveShape::follow(const Curve& curve, double begin, double end, std::vector<Stretch>& stretches, int depth) const {
    std::vector<Known> values{Sum{{1, 1.0}}};
    for (double parameter : curve.parameters)
        values.push_back(tidy(constantSum(parameter)));
    double kink = 0;
    // Whether a straight line is zero or above, unless that changes within the stretch.
    auto isAbove = [&](const Known& a) -> std::optional<bool> {
        if (!a || a->size() != a->count(0) + a->count(1))
            return {};
        const double offset = coefficient(*a, 0), slope = coefficient(*a, 1), root = slope == 0 ? 0 : -offset / slope;
        if (root <= begin || root >= end)
            return offset + slope * (begin + end) / 2 >= 0;
        kink = kink == 0 ? root : kink;
        return {};
    };
    auto evaluate = [&](const Step& step) -> Known {
        const Known &a = values[step.operands[0]], &b = values[step.operands[1]];
        std::optional<bool> above;
        switch (step.op) {
        case Op::Constant: return tidy(constantSum(step.constant));
        case Op::Add: return combined(a, b, 1);
        case Op::Subtract: return combined(a, b, -1);
        case Op::Negate: return combined(Sum{}, a, -1);
        case Op::Multiply: return product(a, b);
        case Op::Divide: return product(a, inverse(b));
        case Op::Select: return !isConstant(a) ? Known{} : a->empty() ? values[step.operands[2]] : b;
        case Op::Step: return (above = isAbove(a)) ? constantSum(*above) : Known{};
        case Op::Abs: return (above = isAbove(a)) ? combined(Sum{}, a, *above ? 1 : -1) : Known{};
        case Op::Min: return (above = isAbove(combined(a, b, -1))) ? (*above ? b : a) : Known{};
        case Op::Max: return (above = isAbove(combined(a, b, -1))) ? (*above ? a : b) : Known{};
        default: return {};
        }
    };
    values.reserve(values.size() + steps.size());
    for (const Step& step : steps)
        values.push_back(evaluate(step));

    if (!values[result] && kink > 0 && depth < MostKinks) {
        follow(curve, begin, kink, stretches, depth + 1);
        follow(curve, kink, end, stretches, depth + 1);
    } else if (!stretches.empty() && stretches.back().sum == values[result]) {
        stretches.back().end = end;
    } else {
        stretches.push_back({begin, end, values[result]});
    }
}

std::optional<Series> CurveShape::asSeries(const std::vector<Stretch>& stretches) {
    const Known &inner = stretches.front().sum, bend = combined(stretches.back().sum, inner, -1);
    if (stretches.size() > 2 || !bend || inner->size() != inner->count(-12) + inner->count(-6) + inner->count(0) + inner->count(1))
        return {};
    const double onset = stretches.back().begin, fourth = coefficient(*bend, 4), third = coefficient(*bend, 3) + 4 * onset * fourth;
    const Known beyond = tidy({{0, -onset}, {1, 1.0}}), cube = product(beyond, product(beyond, beyond));
    const Known error = combined(bend, product(cube, combined(constantSum(third), product(beyond, constantSum(fourth)), 1)), -1);
    if (!error)
        return {};
    for (auto [power, factor] : *error)
        if (std::abs(factor) * std::pow(onset, power) > 1e-11 * (std::abs(third) + std::abs(fourth) * onset) * std::pow(onset, 3))
            return {};
    return Series{coefficient(*inner, -12), coefficient(*inner, -6), coefficient(*inner, 0), coefficient(*inner, 1), third, fourth, onset};
}

void CurveShape::refine(Curve& curve) const {
    std::vector<Stretch> stretches;
    follow(curve, 0, curve.cutoff, stretches, 0);
    if (stretches.back().sum && stretches.back().sum->empty()) {
        // A hair longer, so that the formula itself decides for a pair that is exactly there.
        curve.cutoff = std::min(stretches.back().begin * (1 + 1e-13), curve.cutoff);
        stretches.pop_back();
    }
    if (!stretches.empty())
        curve.series = asSeries(stretches);
}

}  // namespace Gala
