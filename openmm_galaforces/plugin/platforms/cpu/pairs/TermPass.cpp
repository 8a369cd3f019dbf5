#include "TermPass.h"

#include "ClassPairs.h"
#include "LorentzBerthelot.h"
#include "core/Unsupported.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace Gala {

namespace {

/** Up to the first number, splines stay in the cache well enough that scales would gain nothing. */
constexpr size_t FewSplines = 300, MostSplines = 2400;
constexpr int FewClasses = 32;
/** In evaluations of the expression for one pair. */
constexpr double SplineWork = 11000, CurveWork = 1500, ClassPairWork = 10, ParticleWork = 40;

/** Our tables may be as large as the user's own. */
int mostClasses(const PairDefinition& definition) {
    int most = 1024;
    for (const Table& table : definition.tables)
        most = std::max(most, static_cast<int>(std::sqrt(table.numEntries)));
    return most;
}

}  // namespace

void TermPass::start(const std::vector<double>& globalValues) {
    adoptGlobals(globalValues);
    hasNewColumns = false;
    tabulate();
    epoch = -1;  // and neither for parameters that are set before the first step
}

/** Returns whether one has changed. */
bool TermPass::adoptGlobals(const std::vector<double>& globalValues) {
    globals.resize(globalValues.size());
    bool changed = false;
    for (size_t i = 0; i < globals.size(); i++)
        if (term.usesGlobal[i])
            changed |= std::exchange(globals[i], globalValues[i]) != globalValues[i];
    return changed;
}

std::optional<Assignment> TermPass::assign(std::vector<int> types, bool isScaled) const {
    Assignment assignment{std::move(types), {}, {}, {}};
    if (term.chargeColumn >= 0)
        assignment.charges = expression.getDefinition().columns[term.chargeColumn];
    if (isScaled) {
        auto scales = term.scaled ? expression.scalesOf(*term.scaled, globals) : std::nullopt;
        if (!scales)
            return {};
        assignment.scales = std::move(*scales);
    }
    return assignment;
}

/** Keeps the curves if every particle is still of a class that they know.  Else it reckons what new ones would cost. */
void TermPass::followChange() {
    curvesHold = isSettled = mixedHolds = false;
    workToWait = ParticleWork * expression.getDefinition().numParticles;
    if (!work) {
        const double numClasses = expression.classify(term.formula).size();
        workToWait += (SplineWork + CurveWork) * std::min<double>(numClasses * (numClasses + 1) / 2, MostSplines);
        return;
    }
    double newFraction = 1;
    if (curves && curves->globals == globals) {
        std::vector<int> types = curves->classes.match(expression.getDefinition());
        const auto strangers = static_cast<double>(std::count(types.begin(), types.end(), -1));
        newFraction = std::min(1.0, 2 * strangers / curves->classes.size());
        if (strangers == 0 && curves->pass)
            if (auto assignment = assign(std::move(types), curves->isScaled))
                curvesHold = curves->pass->reassign(std::move(*assignment));
    }
    workToWait += work->rest + newFraction * work->splines;
}

bool TermPass::tabulateAs(bool isScaled, size_t mostSplines) {
    const Value formula = isScaled && term.scaled ? term.scaled->rest : term.formula;
    ParticleClasses classes = expression.classify(formula);
    std::optional<Assignment> assignment = assign(classes.ofParticle, isScaled);
    if (!assignment || classes.size() > mostClasses(expression.getDefinition()))
        return false;
    std::optional<PairPart> part = curvesOf(expression, formula, classes, globals, mostSplines);
    if (!part || (isScaled && part->curves.size() > mostSplines))
        return false;
    static_cast<Assignment&>(*part) = std::move(*assignment);
    if (term.chargeColumn >= 0) {
        part->curves = {part->curves.back()};
        part->curveIndex = {0};
    }
    const auto isSpline = [&](const Curve& curve) { return curve.cutoff > 0 && (isScaled || !curve.series); };
    const auto numCurves = static_cast<double>(part->curves.size());
    const double splineWork =
        std::any_of(part->curves.begin(), part->curves.end(), isSpline) ? SplineWork * numCurves : 0;
    const double otherWork = CurveWork * numCurves + ClassPairWork * std::pow(classes.size(), 2);
    const PairPass* earlier = curves && curves->isScaled == isScaled ? curves->pass.get() : nullptr;
    std::unique_ptr<PairPass> pass = PairPass::create(engine, std::move(*part), earlier);
    curves = Curves{std::move(classes), globals, isScaled, std::move(pass)};
    work = Work{splineWork, otherWork};
    return true;
}

void TermPass::tabulate() {
    const auto& groups = expression.getDefinition().groups;
    isSettled = true;
    curvesHold = false;
    if (groups && groups->fewPairs())
        return;
    try {
        if (expression.getDefinition().isLorentzBerthelot)  // whose own loop is faster than splines or a large table
            curvesHold = expression.classify(term.formula).size() <= FewClasses && tabulateAs(false, 0);
        else
            curvesHold = (term.scaled && (tabulateAs(false, FewSplines) || tabulateAs(true, MostSplines))) ||
                         tabulateAs(false, MostSplines);
    } catch (const Unsupported&) {
        curvesHold = false;  // a table has no entry for some pair, which is an error only if that pair comes close
    }
    if (!curvesHold) {
        curves.reset();
        work.reset();
    }
}

void TermPass::submit(const std::vector<double>& globalValues, int forceGroup) {
    if (adoptGlobals(globalValues) || hasNewColumns)
        followChange();
    else if (!curvesHold)
        workToWait -= static_cast<double>((direct ? direct->numPairs() : 0) + expression.getDefinition().numParticles);
    hasNewColumns = false;
    // After a checkpoint, all must be as in a new Context with these values.
    const bool isNewEpoch = std::exchange(epoch, engine.epoch) != engine.epoch;
    if (!isSettled && (isNewEpoch || (!curvesHold && workToWait <= 0)))
        tabulate();
    Task* task = curvesHold && curves                            ? curves->pass.get()
                 : expression.getDefinition().isLorentzBerthelot ? updatedMixedPass()
                                                                 : updatedDirectPass();
    if (task != nullptr)
        engine.submit(*task, forceGroup);
}

Task* TermPass::updatedDirectPass() {
    if (!direct)
        direct = std::make_unique<DirectPass>(engine, expression.getDefinition(), expression.compile(term));
    direct->setGlobals(globals);
    return direct.get();
}

Task* TermPass::updatedMixedPass() {
    const PairDefinition& definition = expression.getDefinition();
    if (!mixedHolds && !(mixed && mixed->reassign(LorentzBerthelot::assign(definition))))
        mixed = PairPass::create(engine, LorentzBerthelot::partOf(definition, engine.loops));
    mixedHolds = true;
    return mixed.get();
}

}  // namespace Gala
