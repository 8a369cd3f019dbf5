#pragma once

#include "PairPart.h"
#include "core/Unsupported.h"
#include "expression/Parser.h"

namespace Gala {

/** A nonbonded force as OpenMM's users write one. */
struct PairDefinition {
    std::string name, energy;
    std::vector<std::string> parameters, globals;
    std::vector<std::pair<std::string, std::string>> computedValues;
    std::vector<Table> tables;
    std::vector<std::vector<double>> columns;  // one for each parameter
    int numParticles = 0;
    bool periodic = false;
    double cutoff = 0;
    std::optional<double> switchDistance;
    std::shared_ptr<const Exclusions> exclusions;
};

/** Tables for this force would be too large. */
struct TooDiverse : Unsupported {
    using Unsupported::Unsupported;
};

/**
 * Turns an expression into parts.  Particles with equal parameters form a class, and a pair of
 * classes is one curve.  A term that is q1 q2 times a function of r becomes a part of its own.
 */
class PairExpression {
public:
    PairExpression(PairDefinition definition, const VectorLoops& loops);

    const PairDefinition& getDefinition() const { return definition; }
    /** Whether a change of this global parameter changes the energy. */
    bool uses(size_t global) const { return usedGlobals[global]; }

    /** For these values of the global parameters.  Throws TooDiverse. */
    std::vector<PairPart> tabulate(const std::vector<double>& globalValues);
    /** A part without tables, which suits any particles and any global parameters. */
    PairPart pairByPair();
    /** The long-range correction, times the volume. */
    double tailCoefficient(const std::vector<double>& globalValues);

private:
    /** A formula cut in two: what the parameters give once for a pair of classes, and the function of r. */
    struct Factored {
        Program mixing;
        Value function;
        std::vector<Value> inputs;
    };
    struct Classes {
        std::vector<int> ofParticle, firstMembers, sizes;
    };

    Factored factor(Value formula);
    PairPart emptyPart(const Factored& factored) const;
    Classes classify(Value formula) const;
    template <class Visit>
    void forClassPairs(Factored& factored, const Classes& classes, const std::vector<double>& globalValues, Visit visit) const;
    PairPart tabulate(Value formula, const std::vector<double>& globalValues);
    std::optional<std::pair<Value, Value>> splitOffProduct(Value formula, size_t column);

    const PairDefinition definition;
    const VectorLoops& loops;
    Graph graph;
    Value r, unswitched, energy;
    std::vector<Value> perParticle, globals;  // the first particle's columns come first
    std::vector<bool> usedGlobals;
    size_t mostClasses = 1024;
    /** The terms of the energy, each with the column whose product multiplies it, or -1. */
    std::vector<std::pair<Value, int>> terms;
};

}  // namespace Gala
