#pragma once

#include "ParticleClasses.h"
#include "Products.h"

namespace Gala {

/**
 * The energy of a nonbonded force, as a sum of terms.  A term that is q1 q2 times a function of r stands by itself.
 * A term can be cut up for curves between classes of particles, or compiled for single pairs.
 */
class PairExpression {
public:
    struct Term {
        Value formula;
        /** The column whose product multiplies the formula, or -1. */
        int chargeColumn = -1;
        /** The formula with as many columns as can be moved into scales, if any. */
        std::optional<Scaled> scaled;
        std::vector<bool> usesGlobal;
    };

    /** A formula cut in two: what the parameters give once for a pair of classes, and the function of r. */
    struct Factored {
        /** From the columns of the first particle, those of the second, and the global parameters. */
        Program mixing;
        Value function;
        /** r, the results of the mixing and, with interaction groups, how often the pair counts. */
        std::vector<Value> inputs;
        int numMixed;
    };

    /** A formula for single pairs, with what depends on the global parameters alone taken out. */
    struct Compiled {
        Program ofGlobals;
        /** From r, the columns of both particles, and the results of the above, to the energy and its slope. */
        Program ofPair;
        int numShared;
    };

    PairExpression(PairDefinition definition, const VectorLoops& loops);

    const PairDefinition& getDefinition() const { return definition; }
    void setColumns(ParameterColumns columns) { definition.columns = std::move(columns); }
    const std::vector<Term>& getTerms() const { return terms; }
    /** The whole energy, without its switching function. */
    Value getUnswitched() const { return unswitched; }

    ParticleClasses classify(Value formula) const;
    Factored& factor(Value formula);
    Compiled compile(const Term& term);
    /** The scale of each particle, unless one is unfit for single precision, or differs by its place in the pair. */
    std::optional<std::vector<double>> scalesOf(const Scaled& scaled, const std::vector<double>& globalValues) const;

    const VectorLoops& loops;

private:
    /** A formula with inputs in place of all that does not depend on the `varying` ones. */
    struct Cut {
        Value function;
        std::vector<Value> fixed, inputs;
    };

    Cut cut(Value formula, const std::vector<Value>& varying);
    void splitIntoTerms(Value energy);
    void addTerm(Value formula, int chargeColumn);
    std::vector<Value> sources() const;

    PairDefinition definition;
    Graph graph;
    PairInputs inputs;
    std::vector<Value> globals;
    Value unswitched;
    std::vector<Term> terms;
    std::map<int, Factored> factored;
};

}  // namespace Gala
