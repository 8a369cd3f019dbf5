#include "ExpressionPasses.h"

#include "ClassPairs.h"

#include <algorithm>
#include <utility>

namespace Gala {

void requireRoomFor(double cutoff, const Vec3* box) {
    if (std::min({box[0][0], box[1][1], box[2][2]}) < 1.999999 * cutoff)
        throw OpenMM::OpenMMException("The periodic box size has decreased to less than twice the nonbonded cutoff.");
}

ExpressionPasses::ExpressionPasses(Engine& engine, PairDefinition definition, bool withTail)
    : engine(engine), expression(std::move(definition), engine.loops), withTail(withTail),
      globals(expression.getDefinition().globals.size()), usedGlobals(globals.size()) {
    for (const PairExpression::Term& term : expression.getTerms()) {
        terms.emplace_back(engine, expression, term);
        for (size_t i = 0; i < globals.size(); i++)
            usedGlobals[i] = usedGlobals[i] || term.usesGlobal[i];
    }
}

void ExpressionPasses::start(const std::vector<double>& globalValues) {
    for (TermPass& term : terms)
        term.start(globalValues);
}

void ExpressionPasses::expectWorkOf(const ExpressionPasses& earlier) {
    for (size_t k = 0; k < terms.size() && terms.size() == earlier.terms.size(); k++)
        terms[k].expectWorkOf(earlier.terms[k]);
}

void ExpressionPasses::setColumns(ParameterColumns columns) {
    if (columns == expression.getDefinition().columns)
        return;
    expression.setColumns(std::move(columns));
    tail.reset();
    for (TermPass& term : terms)
        term.noteNewColumns();
}

void ExpressionPasses::submit(int forceGroup) {
    const PairDefinition& definition = expression.getDefinition();
    if (definition.periodic)
        requireRoomFor(definition.cutoff, engine.state.boxVectors);
    for (size_t i = 0; i < globals.size(); i++)
        if (double value = usedGlobals[i] ? engine.state.parameter(definition.globals[i]) : 0; value != std::exchange(globals[i], value))
            tail.reset();
    if (withTail)
        engine.submit(*this, forceGroup);
    for (TermPass& term : terms)
        term.submit(globals, forceGroup);
}

Tally ExpressionPasses::prepare(const Evaluation& evaluation) {
    if (!evaluation.wanted.energy && !evaluation.wanted.virial)
        return {};
    if (!tail)
        tail = tailCoefficient(expression, globals);
    return Tally::ofDensity(*tail / evaluation.box.volume());
}

}  // namespace Gala
