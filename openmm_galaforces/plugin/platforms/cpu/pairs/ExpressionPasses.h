#pragma once

#include "TermPass.h"

namespace Gala {

/** All the work of a nonbonded expression, which it keeps in step with the parameters. */
class ExpressionPasses : public Task {
public:
    ExpressionPasses(Engine& engine, PairDefinition definition, bool withTail);

    /** For a new Context: makes the curves now. */
    void start(const std::vector<double>& globalValues);
    /** For an expression that replaces another, which differed in its tables. */
    void expectWorkOf(const ExpressionPasses& earlier);
    void setColumns(ParameterColumns columns);
    void submit(int forceGroup);

    /** As a task, this is the long-range correction. */
    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }

private:
    Engine& engine;
    PairExpression expression;
    const bool withTail;
    std::vector<double> globals;
    std::vector<bool> usedGlobals;
    std::deque<TermPass> terms;
    std::optional<double> tail;
};

/** Throws OpenMM's error if a particle could meet two images of another. */
void requireRoomFor(double cutoff, const Vec3* boxVectors);

}  // namespace Gala
