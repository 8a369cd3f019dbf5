#pragma once

#include "Graph.h"
#include "openmm/TabulatedFunction.h"

#include <string>

namespace Gala {

/** What the names in an OpenMM expression stand for. */
struct Scope {
    struct Function {
        int numArguments;
        std::function<Value(const std::vector<Value>&)> call;
    };

    explicit Scope(Graph& graph) : graph(graph) {}

    Value addInput(const std::string& name) { return variables[name] = graph.input(); }
    /** Copies the table's present values. */
    void addTable(const std::string& name, const OpenMM::TabulatedFunction& table);
    /** Throws for a malformed expression or an unknown name. */
    Value parse(const std::string& expression) const;

    Graph& graph;
    std::map<std::string, Value> variables;
    std::map<std::string, Function> functions;
};

}  // namespace Gala
