#include "PairExpression.h"

#include "CurveShape.h"
#include "PairTables.h"
#include "openmm/OpenMMException.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace Gala {

namespace {

constexpr size_t MostSplines = 2400, MostSeries = 50000, FewClasses = 48;

/** An order in which NaN has a place too. */
struct ByBits {
    bool operator()(const std::vector<double>& a, const std::vector<double>& b) const {
        return !a.empty() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) < 0;
    }
};

/** The integral from 0 to 1 of weight(x) V(distance(x)), by Gauss's two-point rule on ever more panels. */
template <class Distance, class Weight>
double integrate(Program& function, const std::vector<double>& parameters, Distance distance, Weight weight) {
    double previous = NAN;
    for (int panels = 16;; panels *= 2) {
        std::vector<double> places, distances;
        for (int k = 0; k < 2 * panels; k++) {
            places.push_back((k / 2 + 0.5 + (k % 2 - 0.5) / std::sqrt(3.0)) / panels);
            distances.push_back(distance(places.back()));
        }
        const Samples samples(function, parameters, distances);
        double sum = 0;
        for (size_t k = 0; k < places.size(); k++)
            sum += weight(places[k]) * samples.energies[k] / (2 * panels);
        const bool last = panels > 20000;
        if (std::abs(sum - previous) <= (last ? 1e-3 : 1e-7) * std::abs(sum))
            return sum;
        if (last)
            throw OpenMM::OpenMMException("CustomNonbondedForce: Long range correction did not converge.  The energy must fall faster than 1/r^3.");
        previous = sum;
    }
}

}  // namespace

PairExpression::PairExpression(PairDefinition given, const VectorLoops& loops) : definition(std::move(given)), loops(loops) {
    Scope shared(graph);
    for (const std::string& name : definition.globals)
        globals.push_back(shared.addInput(name));
    for (const Table& table : definition.tables) {
        shared.addTable(table);
        // Our tables may be as large as the user's own.
        mostClasses = std::max(mostClasses, static_cast<size_t>(std::sqrt(table.numEntries)));
    }
    Scope ofPair = shared;
    r = ofPair.addInput("r");
    for (const char* suffix : {"1", "2"}) {
        Scope ofParticle = shared;
        for (const std::string& name : definition.parameters)
            perParticle.push_back(ofPair.variables[name + suffix] = ofParticle.addInput(name));
        for (const auto& [name, expression] : definition.computedValues)
            ofPair.variables[name + suffix] = ofParticle.parse(expression);
    }
    energy = unswitched = ofPair.parse(definition.energy);
    if (const auto& start = definition.switchDistance) {
        Value t = 1 / (definition.cutoff - *start) * apply(Op::Max, r - *start, graph.constant(0));
        energy = energy * (1 - t * t * t * (10 - t * (15 - 6 * t)));
    }
    const std::vector<bool> needed = graph.neededFor({energy});
    for (Value global : globals)
        usedGlobals.push_back(needed[global.id]);

    // A product is worth a pass of its own if it is the only one, if most particles lack it, or if it saves many classes.
    std::vector<size_t> products;
    for (size_t column = 0; column < definition.columns.size(); column++)
        if (splitOffProduct(energy, column))
            products.push_back(column);
    const bool takeAll = products.size() == 1 || classify(energy).sizes.size() > FewClasses;
    Value rest = energy;
    for (size_t column : products) {
        const std::vector<double>& values = definition.columns[column];
        const auto split = splitOffProduct(rest, column);
        if (split && (takeAll || 2 * std::count(values.begin(), values.end(), 0.0) > definition.numParticles)) {
            rest = split->first;
            terms.emplace_back(split->second, static_cast<int>(column));
        }
    }
    terms.emplace_back(rest, -1);
}

/** Writes a formula as a + q1 q2 b, where q is the column, a is free of it, and b of all columns. */
std::optional<std::pair<Value, Value>> PairExpression::splitOffProduct(Value formula, size_t column) {
    using Terms = std::array<Value, 4>;  // what multiplies 1, q1, q2 and q1 q2
    const Value zero = graph.constant(0), one = graph.constant(1), q1 = perParticle[column], q2 = perParticle[definition.columns.size() + column];
    const std::vector<bool> needed = graph.neededFor({formula}), dependent = graph.dependentOn({q1, q2});
    std::map<int, Terms> known{{q1.id, {zero, one, zero, zero}}, {q2.id, {zero, zero, one, zero}}};
    auto termsOf = [&](int id) { return id >= 0 && dependent[id] ? known.at(id) : Terms{graph.at(id), zero, zero, zero}; };
    for (int id = 0; id <= formula.id; id++) {
        const Graph::Node node = graph[id];
        if (!needed[id] || !dependent[id] || node.op == Op::Input)
            continue;
        const Terms a = termsOf(node.operands[0]), b = termsOf(node.operands[1]), c = termsOf(node.operands[2]);
        Terms& result = known[id] = {zero, zero, zero, zero};
        for (int i = 0; i < 4; i++)
            if (node.op == Op::Add || node.op == Op::Subtract || node.op == Op::Negate) {
                result[i] = node.op == Op::Negate ? -a[i] : apply(node.op, a[i], b[i]);
            } else if (node.op == Op::Divide && !dependent[node.operands[1]]) {
                result[i] = a[i] / b[0];
            } else if (node.op == Op::Select && !dependent[node.operands[0]]) {
                result[i] = select(a[0], b[i], c[i]);
            } else if (node.op == Op::Multiply) {
                for (int j = 0; j < 4; j++)
                    if ((i & j) == 0)
                        result[i | j] = result[i | j] + a[i] * b[j];
                    else if (!(a[i] * b[j] == zero))
                        return {};
            } else {
                return {};
            }
    }
    const Terms whole = termsOf(formula.id);
    if (!(whole[1] == zero && whole[2] == zero) || whole[3] == zero || graph.dependentOn(perParticle)[whole[3].id])
        return {};
    return std::pair(whole[0], whole[3]);
}

PairExpression::Factored PairExpression::factor(Value formula) {
    const std::vector<bool> needed = graph.neededFor({formula}), varies = graph.dependentOn({r});
    std::vector<Value> mixed, inputs{r}, sources = perParticle;
    std::map<int, Value> replacements;
    auto offer = [&](int id) {
        if (id >= 0 && !varies[id] && graph[id].op != Op::Constant && !replacements.count(id)) {
            mixed.push_back(graph.at(id));
            inputs.push_back(replacements[id] = graph.input());
        }
    };
    for (int id = 0; id <= formula.id; id++)
        if (needed[id] && varies[id])
            for (int operand : std::array(graph[id].operands))
                offer(operand);
    offer(formula.id);
    sources.insert(sources.end(), globals.begin(), globals.end());
    const Value function = graph.substitute(formula, replacements);
    return {Program(graph, sources, mixed, loops), function, inputs};
}

PairExpression::Classes PairExpression::classify(Value formula) const {
    const std::vector<bool> needed = graph.neededFor({formula});
    const size_t numColumns = definition.columns.size();
    std::map<std::vector<double>, int, ByBits> known;
    Classes classes;
    std::vector<double> key;
    for (int i = 0; i < definition.numParticles; i++) {
        key.clear();
        for (size_t c = 0; c < numColumns; c++)
            if (needed[perParticle[c].id] || needed[perParticle[numColumns + c].id])
                key.push_back(definition.columns[c][i]);
        auto [entry, isNew] = known.try_emplace(key, known.size());
        if (isNew) {
            classes.firstMembers.push_back(i);
            classes.sizes.push_back(0);
        }
        classes.ofParticle.push_back(entry->second);
        classes.sizes[entry->second]++;
    }
    return classes;
}

/** Calls visit(a, b, parameters) for a <= b. */
template <class Visit>
void PairExpression::forClassPairs(Factored& factored, const Classes& classes, const std::vector<double>& globalValues, Visit visit) const {
    Program& mixing = factored.mixing;
    const int numColumns = static_cast<int>(definition.columns.size()), numClasses = static_cast<int>(classes.sizes.size());
    for (size_t i = 0; i < globalValues.size(); i++)
        mixing.fill(2 * numColumns + static_cast<int>(i), globalValues[i]);
    std::vector<double> parameters(factored.inputs.size() - 1);
    for (int a = 0; a < numClasses; a++)
        for (int begin = a; begin < numClasses; begin += BatchSize) {
            const int count = std::min(BatchSize, numClasses - begin);
            for (int c = 0; c < numColumns; c++) {
                mixing.fill(c, definition.columns[c][classes.firstMembers[a]]);
                for (int k = 0; k < count; k++)
                    mixing.input(numColumns + c)[k] = definition.columns[c][classes.firstMembers[begin + k]];
            }
            mixing.run(count);
            for (int k = 0; k < count; k++) {
                for (size_t p = 0; p < parameters.size(); p++)
                    parameters[p] = mixing.result(static_cast<int>(p))[k];
                visit(a, begin + k, parameters);
            }
        }
}

PairPart PairExpression::emptyPart(const Factored& factored) const {
    PairPart part;
    part.name = definition.name;
    part.periodic = definition.periodic;
    part.exclusions = definition.exclusions;
    part.functions.push_back(compilePairFunction(factored.function, factored.inputs, loops));
    const std::vector<bool> needed = graph.neededFor({factored.function});
    for (int id = 0; id < graph.size(); id++)
        part.tabulated |= needed[id] && graph[id].function && graph[id].function->isTable;
    return part;
}

PairPart PairExpression::tabulate(Value formula, const std::vector<double>& globalValues) {
    Classes classes = classify(formula);
    const size_t numClasses = classes.sizes.size();
    const TooDiverse tooDiverse("its particles fall into " + std::to_string(numClasses) + " classes of equal parameters, which is too many");
    if (numClasses > mostClasses)
        throw tooDiverse;
    Factored factored = factor(formula);
    const CurveShape shape(factored.function, factored.inputs);
    PairPart part = emptyPart(factored);
    part.numTypes = static_cast<int>(numClasses);
    part.curveIndex.resize(numClasses * numClasses);
    part.curves.emplace_back();  // for all pairs that do not interact
    std::map<std::vector<double>, int, ByBits> known;
    bool needsSplines = false;
    forClassPairs(factored, classes, globalValues, [&](size_t a, size_t b, const std::vector<double>& parameters) {
        auto [entry, isNew] = known.try_emplace(parameters, 0);
        if (isNew) {
            Curve curve{0, definition.cutoff, 0, parameters, {}};
            shape.refine(curve);
            if (curve.cutoff > 0) {
                entry->second = static_cast<int>(part.curves.size());
                needsSplines |= !curve.series;
                part.reach = std::max(part.reach, curve.cutoff);
                part.curves.push_back(std::move(curve));
            }
            if (known.size() > MostSeries || (needsSplines && part.curves.size() > MostSplines))
                throw tooDiverse;
        }
        part.curveIndex[a * numClasses + b] = part.curveIndex[b * numClasses + a] = entry->second;
    });
    part.types = std::move(classes.ofParticle);
    return part;
}

std::vector<PairPart> PairExpression::tabulate(const std::vector<double>& globalValues) {
    std::vector<PairPart> parts;
    for (auto [formula, column] : terms) {
        PairPart& part = parts.emplace_back(tabulate(formula, globalValues));
        if (column >= 0) {
            part.charges = definition.columns[column];
            part.curves = {part.curves.back()};
            part.curveIndex = {0};
        }
    }
    return parts;
}

PairPart PairExpression::pairByPair() {
    const Factored factored = factor(energy);
    PairPart part = emptyPart(factored);
    part.reach = definition.cutoff;
    part.curves = {{0, definition.cutoff, 0, std::vector<double>(factored.inputs.size() - 1), {}}};
    part.types.resize(definition.numParticles);
    part.mixing = std::make_shared<const Mixing>(Mixing{factored.mixing, definition.columns});
    return part;
}

double PairExpression::tailCoefficient(const std::vector<double>& globalValues) {
    const Classes classes = classify(unswitched);
    Factored factored = factor(unswitched);
    Program function = compilePairFunction(factored.function, factored.inputs, loops);
    const double cutoff = definition.cutoff, start = definition.switchDistance.value_or(cutoff), count = definition.numParticles;
    auto switching = [&](double x) { return start + x * (cutoff - start); };
    auto removed = [&](double x) { return x * x * x * (10 - x * (15 - 6 * x)) * std::pow(switching(x), 2) * (cutoff - start); };
    double sum = 0;
    forClassPairs(factored, classes, globalValues, [&](int a, int b, const std::vector<double>& parameters) {
        double integral = integrate(function, parameters, [&](double x) { return cutoff / x; },
                                    [&](double x) { return cutoff * cutoff * cutoff / (x * x * x * x); });
        if (start < cutoff)
            integral += integrate(function, parameters, switching, removed);
        // OpenMM counts a particle with itself too.
        sum += integral * classes.sizes[a] * (a == b ? (classes.sizes[a] + 1) / 2.0 : classes.sizes[b]);
    });
    return 2 * M_PI * count * count * sum / (count * (count + 1) / 2);
}

}  // namespace Gala
