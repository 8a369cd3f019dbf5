#include "PairExpression.h"

#include <algorithm>
#include <cmath>

namespace Gala {

PairExpression::PairExpression(PairDefinition given, const VectorLoops& loops) : loops(loops), definition(std::move(given)) {
    Scope shared(graph);
    for (const std::string& name : definition.globals)
        globals.push_back(shared.addParameter(name));
    for (const Table& table : definition.tables)
        shared.addTable(table);
    Scope ofPair = shared;
    inputs.r = ofPair.addInput("r");
    for (const auto& [suffix, columns] : {std::pair("1", &inputs.first), std::pair("2", &inputs.second)}) {
        Scope ofParticle = shared;
        for (const std::string& name : definition.parameters)
            columns->push_back(ofPair.variables[name + suffix] = ofParticle.addParameter(name));
        for (const auto& [name, expression] : definition.computedValues)
            ofPair.variables[name + suffix] = ofParticle.parse(expression);
    }
    unswitched = ofPair.parse(definition.energy);
    splitIntoTerms(definition.switched(unswitched, inputs.r));
}

/** A product is worth a pass of its own if it is the only one, if most particles lack it, or if it saves many classes. */
void PairExpression::splitIntoTerms(Value energy) {
    constexpr int FewClasses = 48;
    std::vector<size_t> products;
    for (size_t column = 0; column < definition.columns.size() && !definition.groups; column++)
        if (splitOffProduct(energy, inputs, column))
            products.push_back(column);
    const bool takeAll = products.size() <= 1 || classify(energy).size() > FewClasses;
    Value rest = energy;
    for (size_t column : products) {
        const std::vector<double>& values = definition.columns[column];
        const auto split = splitOffProduct(rest, inputs, column);
        if (split && (takeAll || 2 * std::count(values.begin(), values.end(), 0.0) > definition.numParticles)) {
            rest = split->first;
            addTerm(split->second, static_cast<int>(column));
        }
    }
    if (graph.constantOf(rest) != 0.0)
        addTerm(rest, -1);
}

void PairExpression::addTerm(Value formula, int chargeColumn) {
    Term& term = terms.emplace_back(Term{formula, chargeColumn, {}, {}});
    const std::vector<bool> needed = graph.neededFor({formula});
    for (Value global : globals)
        term.usesGlobal.push_back(needed[global.id]);
    Scaled scaled{graph.constant(1), graph.constant(1), formula};
    for (size_t column = 0; column < definition.columns.size(); column++)
        if (const std::optional<Scaled> more = splitOffScales(scaled.rest, inputs, column))
            term.scaled = scaled = {scaled.first * more->first, scaled.second * more->second, more->rest};
}

std::vector<Value> PairExpression::sources() const {
    std::vector<Value> all = inputs.columns();
    all.insert(all.end(), globals.begin(), globals.end());
    return all;
}

PairExpression::Cut PairExpression::cut(Value formula, const std::vector<Value>& varying) {
    const std::vector<bool> needed = graph.neededFor({formula}), varies = graph.dependentOn(varying);
    Cut result{{}, {}, varying};
    std::map<int, Value> replacements;
    auto offer = [&](int id) {
        if (id >= 0 && !varies[id] && graph[id].op != Op::Constant && !replacements.count(id)) {
            result.fixed.push_back(graph.at(id));
            result.inputs.push_back(replacements[id] = graph.input(false));
        }
    };
    for (int id = 0; id <= formula.id; id++)
        if (needed[id] && varies[id])
            for (int operand : std::array(graph[id].operands))
                offer(operand);
    offer(formula.id);
    result.function = graph.substitute(formula, replacements);
    return result;
}

PairExpression::Factored& PairExpression::factor(Value formula) {
    if (const auto known = factored.find(formula.id); known != factored.end())
        return known->second;
    Cut parts = cut(formula, {inputs.r});
    if (definition.groups)
        parts.function = parts.function * parts.inputs.emplace_back(graph.input(false));
    const Factored made{Program(graph, sources(), parts.fixed, loops), parts.function, parts.inputs, static_cast<int>(parts.fixed.size())};
    return factored.emplace(formula.id, made).first->second;
}

PairExpression::Compiled PairExpression::compile(const Term& term) {
    const int column = term.chargeColumn;
    std::vector<Value> varying = inputs.columns();
    varying.insert(varying.begin(), inputs.r);
    const Cut parts = cut(column < 0 ? term.formula : inputs.first[column] * inputs.second[column] * term.formula, varying);
    return {Program(graph, globals, parts.fixed, loops), compilePairFunction(parts.function, parts.inputs, loops),
            static_cast<int>(parts.fixed.size())};
}

ParticleClasses PairExpression::classify(Value formula) const {
    const std::vector<bool> needed = graph.neededFor({formula});
    std::vector<int> columns;
    for (size_t c = 0; c < definition.columns.size(); c++)
        if (needed[inputs.first[c].id] || needed[inputs.second[c].id])
            columns.push_back(static_cast<int>(c));
    return ParticleClasses(definition, std::move(columns));
}

std::optional<std::vector<double>> PairExpression::scalesOf(const Scaled& scaled, const std::vector<double>& globalValues) const {
    Program program(graph, sources(), {scaled.first, scaled.second}, loops);
    const int numColumns = static_cast<int>(definition.columns.size());
    for (size_t i = 0; i < globalValues.size(); i++)
        program.fill(2 * numColumns + static_cast<int>(i), globalValues[i]);
    std::vector<double> scales;
    for (int begin = 0; begin < definition.numParticles; begin += BatchSize) {
        const int count = std::min(BatchSize, definition.numParticles - begin);
        for (int c = 0; c < 2 * numColumns; c++)
            std::copy_n(definition.columns[c % numColumns].begin() + begin, count, program.input(c));
        program.run(count);
        for (int k = 0; k < count; k++) {
            const double scale = program.result(0)[k], size = std::abs(scale);
            if (!(std::abs(program.result(1)[k] - scale) <= 1e-14 * size && size < 1e6 && (size > 1e-6 || size == 0)))
                return {};
            scales.push_back(scale);
        }
    }
    return scales;
}

}  // namespace Gala
