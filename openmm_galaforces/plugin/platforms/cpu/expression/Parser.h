#pragma once

#include "Graph.h"
#include "lepton/CustomFunction.h"

#include <string>

namespace Gala {

/** A tabulated function, and the number of its values if it is discrete. */
struct Table {
    std::string name;
    std::shared_ptr<const Lepton::CustomFunction> values;
    size_t numEntries;
};

/** What the names in an OpenMM expression stand for. */
struct Scope {
    struct Function {
        int numArguments;
        std::function<Value(const std::vector<Value>&)> call;
    };

    explicit Scope(Graph& graph) : graph(graph) {}

    Value addInput(const std::string& name) { return variables[name] = graph.input(); }
    Value addParameter(const std::string& name) { return variables[name] = graph.input(false); }
    void addTable(const Table& table);
    /** Throws Unsupported for a malformed expression or an unknown name. */
    Value parse(const std::string& expression) const;

    Graph& graph;
    std::map<std::string, Value> variables;
    std::map<std::string, Function> functions;
};

}  // namespace Gala
