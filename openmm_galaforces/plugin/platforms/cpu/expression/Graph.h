#pragma once

#include "loops/Interpreter.h"

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

namespace Gala {

class Graph;

/** A node of a graph, with which formulas are written as usual. */
struct Value {
    Graph* graph = nullptr;
    int id = -1;

    explicit operator bool() const { return id >= 0; }
    bool operator==(const Value& other) const { return id == other.id; }
};

/** A function that has no vector form. */
struct ScalarFunction {
    std::function<double(const double*)> evaluate;
    /** The derivative by one argument, given all of them. */
    std::function<Value(int which, const std::array<Value, 3>& arguments)> slope;
    bool isTable = false;
};

/** Expressions that share their equal parts.  A node always comes after its operands. */
class Graph {
public:
    struct Node {
        Op op;
        std::array<int, 3> operands;  // -1 where there is none
        double constant;
        std::shared_ptr<const ScalarFunction> function;
        bool finite;  // for any finite inputs of a sensible size
        bool moves;   // with the particles, and not only with parameters
    };

    Graph() = default;
    Graph(const Graph&) = delete;

    Value input(bool moves = true);
    Value constant(double value);
    /** Folds constants, and drops what a zero or a one makes idle. */
    Value apply(Op op, Value a, Value b = {}, Value c = {}, std::shared_ptr<const ScalarFunction> function = nullptr);

    int size() const { return static_cast<int>(nodes.size()); }
    const Node& operator[](int id) const { return nodes[id]; }
    Value at(int id) { return {this, id}; }
    std::optional<double> constantOf(Value value) const;

    /** For each node, whether any of the results needs it. */
    std::vector<bool> neededFor(const std::vector<Value>& results) const;
    /** For each node, whether it depends on any of the sources. */
    std::vector<bool> dependentOn(const std::vector<Value>& sources) const;
    /** The derivatives of a result by some inputs, in one sweep backwards. */
    std::vector<Value> gradient(Value result, const std::vector<Value>& inputs);
    /** The result with some nodes replaced, by their ids. */
    Value substitute(Value result, std::map<int, Value> replacements);

private:
    Value simplified(Op op, Value a, Value b, Value c);
    Value passBack(int id, int which, Value weight);

    std::vector<Node> nodes;
    std::map<uint64_t, int> constants;
    std::map<std::tuple<Op, std::array<int, 3>, const void*>, int> known;
};

inline Value apply(Op op, Value a, Value b = {}, Value c = {}) { return a.graph->apply(op, a, b, c); }
inline Value operator-(Value a) { return apply(Op::Negate, a); }
inline Value operator+(Value a, Value b) { return apply(Op::Add, a, b); }
inline Value operator-(Value a, Value b) { return apply(Op::Subtract, a, b); }
inline Value operator*(Value a, Value b) { return apply(Op::Multiply, a, b); }
inline Value operator/(Value a, Value b) { return apply(Op::Divide, a, b); }
inline Value operator+(Value a, double b) { return a + a.graph->constant(b); }
inline Value operator-(Value a, double b) { return a + -b; }
inline Value operator-(double a, Value b) { return b.graph->constant(a) - b; }
inline Value operator*(double a, Value b) { return b.graph->constant(a) * b; }
inline Value operator/(double a, Value b) { return b.graph->constant(a) / b; }
inline Value select(Value condition, Value chosen, Value otherwise) { return apply(Op::Select, condition, chosen, otherwise); }
/** Whole and half powers become products. */
Value power(Value base, Value exponent);

Callback callbackOf(const ScalarFunction& function);

}  // namespace Gala
