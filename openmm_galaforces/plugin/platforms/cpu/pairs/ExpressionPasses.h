#pragma once

#include "PairExpression.h"
#include "PairPass.h"

namespace Gala {

/**
 * Keeps the passes of an expression in step with its global parameters.
 *
 * Tables cost many steps to make.  So while the parameters keep changing, and for particles that
 * have become too diverse, each pair is computed from the expression itself.
 */
class ExpressionPasses : public Task {
public:
    ExpressionPasses(Engine& engine, PairDefinition definition, bool withTail);

    /** Makes the tables now.  Throws TooDiverse. */
    void tabulate(const std::vector<double>& globalValues);
    void submit(int forceGroup);

    /** As a task, this is the long-range correction. */
    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }

private:
    Engine& engine;
    PairExpression expression;
    const bool withTail;
    std::vector<double> globals;
    std::optional<PairPasses> tabulated;
    std::unique_ptr<PairPass> pairByPair;
    std::optional<double> tail;
    bool tooDiverse = false;
    int patience = 0, epoch = -1;
};

}  // namespace Gala
