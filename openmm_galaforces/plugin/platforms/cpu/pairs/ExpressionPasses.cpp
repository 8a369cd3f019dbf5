#include "ExpressionPasses.h"

#include <algorithm>
#include <utility>

namespace Gala {

ExpressionPasses::ExpressionPasses(Engine& engine, PairDefinition definition, bool withTail)
    : engine(engine), expression(std::move(definition), engine.loops), withTail(withTail),
      globals(expression.getDefinition().globals.size()) {}

void ExpressionPasses::tabulate(const std::vector<double>& globalValues) {
    tabulated.emplace(engine, expression.tabulate(globalValues));
    for (size_t i = 0; i < globals.size(); i++)
        globals[i] = expression.uses(i) ? globalValues[i] : 0;
}

void ExpressionPasses::submit(int forceGroup) {
    constexpr int EvaluationsToWait = 8;
    const PairDefinition& definition = expression.getDefinition();
    const Vec3* box = engine.state.boxVectors;
    if (definition.periodic && std::min({box[0][0], box[1][1], box[2][2]}) < 1.999999 * definition.cutoff)
        throw OpenMM::OpenMMException("The periodic box size has decreased to less than twice the nonbonded cutoff.");
    for (size_t i = 0; i < globals.size(); i++)
        if (double value = expression.uses(i) ? engine.state.parameter(definition.globals[i]) : 0; value != globals[i]) {
            globals[i] = value;
            tabulated.reset();
            tail.reset();
            patience = EvaluationsToWait;
        }
    if (std::exchange(epoch, engine.epoch) != engine.epoch)
        patience = 0;
    if (!tabulated && !tooDiverse && patience-- <= 0) {
        try {
            tabulate(globals);
        } catch (const Unsupported&) {
            tooDiverse = true;  // or a table has no entry for some pair, which is an error only if that pair comes close
        }
    }

    if (withTail)
        engine.submit(*this, forceGroup);
    if (tabulated)
        return tabulated->submit(engine, forceGroup);
    if (!pairByPair)
        pairByPair = PairPass::create(engine, expression.pairByPair());
    if (pairByPair) {
        pairByPair->setGlobals(globals);
        engine.submit(*pairByPair, forceGroup);
    }
}

Tally ExpressionPasses::prepare(const Evaluation& evaluation) {
    if (!evaluation.wanted.energy && !evaluation.wanted.virial)
        return {};
    if (!tail)
        tail = expression.tailCoefficient(globals);
    return Tally::ofDensity(*tail / evaluation.box.volume());
}

}  // namespace Gala
