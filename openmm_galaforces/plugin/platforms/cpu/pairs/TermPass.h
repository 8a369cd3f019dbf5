#pragma once

#include "DirectPass.h"
#include "PairPass.h"

namespace Gala {

/**
 * Runs one term of an expression on curves if it has them, and pair by pair if not.
 *
 * Curves may cost hundreds of steps to make.  So after a change that they do not cover, the pairs are computed one by
 * one until that has cost as much as new curves would.  Parameters that keep changing thus never pay for curves.
 */
class TermPass {
public:
    TermPass(Engine& engine, PairExpression& expression, const PairExpression::Term& term)
        : engine(engine), expression(expression), term(term), epoch(engine.epoch) {}

    /** For a new Context, which does not wait for its curves. */
    void start(const std::vector<double>& globalValues);
    /** For a term that replaces another: its curves will cost about as much. */
    void expectWorkOf(const TermPass& earlier) { work = earlier.work; }
    void noteNewColumns() { hasNewColumns = true; }
    void submit(const std::vector<double>& globalValues, int forceGroup);

private:
    /** In evaluations of the expression: what it costs to fit all splines, and to do the rest. */
    struct Work {
        double splines, rest;
    };
    struct Curves {
        ParticleClasses classes;
        std::vector<double> globals;
        bool isScaled;
        /** Null if nothing interacts. */
        std::unique_ptr<PairPass> pass;
    };

    bool adoptGlobals(const std::vector<double>& globalValues);
    void followChange();
    std::optional<Assignment> assign(std::vector<int> types, bool isScaled) const;
    bool tabulateAs(bool isScaled, size_t mostSplines);
    void tabulate();
    Task* updatedDirectPass();
    /** Null if nothing interacts. */
    Task* updatedMixedPass();

    Engine& engine;
    PairExpression& expression;
    const PairExpression::Term& term;
    /** With zero for those that the term does not use. */
    std::vector<double> globals;
    std::optional<Curves> curves;
    /** That of the last curves. */
    std::optional<Work> work;
    /** Either computes the pairs while there are no curves. */
    std::unique_ptr<DirectPass> direct;
    std::unique_ptr<PairPass> mixed;
    bool mixedHolds = false;
    /** Whether the curves hold for the present values, and whether it was for these that they were last tried. */
    bool curvesHold = false, isSettled = false, hasNewColumns = true;
    /** What the pairs must still cost before curves are tried. */
    double workToWait = 0;
    int epoch;
};

}  // namespace Gala
