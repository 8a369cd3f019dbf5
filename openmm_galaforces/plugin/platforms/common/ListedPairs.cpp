#include "ListedPairs.h"

#include "BarostatKernel.h"
#include "ForceKinds.h"
#include "GalaCenterForce.h"
#include "GalaOrientedForce.h"
#include "GpuPlatform.h"
#include "KernelSources.h"
#include "OpenMM.h"

using namespace OpenMM;

namespace Gala {

namespace {

/** Whether it has no code in OpenMM's pair kernel, or gives us its formula. */
bool needsNoStockList(const Force& force) {
    if (isAnyOf<GalaCenterForce, GalaOrientedForce>(force))
        return false;
    return !hasStockEnergy(force) ||
           isAnyOf<CustomNonbondedForce, HarmonicBondForce, HarmonicAngleForce, PeriodicTorsionForce, RBTorsionForce,
                   CMAPTorsionForce, CustomBondForce, CustomAngleForce, CustomTorsionForce, CustomExternalForce,
                   CustomCompoundBondForce, CustomCentroidBondForce, CustomVolumeForce, RMSDForce, RGForce,
                   PythonForce>(force);
}

bool needsNoStockList(const System& system) {
    for (int i = 0; i < system.getNumForces(); i++)
        if (!needsNoStockList(system.getForce(i)))
            return false;
    return true;
}

Box presentBox(ContextImpl& context) {
    const Deformation::Box vectors = boxOf(context);
    return {vectors[0], vectors[1], vectors[2], true};
}

}  // namespace

ListedPairs::ListedPairs(ContextImpl& context, ComputeContext& cc, DeviceVirial& virial, int unmeasured)
    : context(context), cc(cc), virial(virial), unmeasured(unmeasured),
      isPossible(needsNoStockList(context.getSystem())), choice(cc) {}

size_t ListedPairs::add(std::optional<PairFormula> formula) {
    isPossible = isPossible && formula;
    if (!isPossible)
        return 0;
    pairGroups |= bitOf(formula->group);
    cutoff = std::max(cutoff, formula->cutoff);
    formulas.push_back(std::move(*formula));  // NOLINT(bugprone-unchecked-optional-access): it is possible
    return formulas.size() - 1;
}

void ListedPairs::change(size_t number, const std::function<void(PairFormula&)>& edit) {
    if (isPossible)
        edit(formulas.at(number));
    isPrepared = false;
}

bool ListedPairs::isChosen() const {
    return isPossible && choice.takesOurs() && PairList::suits(presentBox(context), cutoff);
}

bool ListedPairs::begin(int groups, bool wantsForcesAlone, long long presentOrder) {
    if (!isPossible || (groups & pairGroups) == 0)
        return false;
    const bool hasStepped = std::exchange(step, cc.getStepCount()) == cc.getStepCount() - 1;
    const bool wasInUse = isInUse;
    choice.begin(hasStepped && wantsForcesAlone);
    isInUse = isChosen();
    isAfterStep = std::exchange(orderVersion, presentOrder) == presentOrder && hasStepped && wasInUse;
    if (wasInUse && !isInUse) {
        requestNewPairList(cc);
        cc.forceReorder();
    }
    return isInUse;
}

/** An update changes the code only if it changes which parameters are loose, or the size of a table. */
void ListedPairs::prepare() {
    if (!list)
        list = std::make_unique<PairList>(cc, formulas[0].exclusions, cutoff);  // which all must share
    const PairCode code(cc, formulas, unmeasured);
    list->setClasses(code.classes);
    numClasses = code.numClasses;
    fill(cc, coefficients, code.coefficients, "galaPairCoefficients", realSize(cc));
    fill(cc, loose, code.loose, "galaLooseParameters", realSize(cc));
    lastArguments = {&list->getParticles(), &cc.getAtomIndexArray(), &cc.getGlobalParamValues(), &coefficients, &loose};
    tables.resize(code.tables.size());
    for (size_t k = 0; k < tables.size(); k++) {
        fill(cc, tables[k], code.tables[k], "galaPairTable");
        lastArguments.push_back(&tables[k]);
    }
    lastArguments.insert(lastArguments.end(), code.overlapRecords.begin(), code.overlapRecords.end());
    const std::string text =
        KernelSources::tensors +
        cc.replaceStrings(KernelSources::listedPairs, {{"EVALUATE_FORCES", code.source},
                                                       {"FORCE_PARAMETERS", code.parameters},
                                                       {"FORCE_ARGUMENTS", code.arguments},
                                                       {"LARGEST_SQUARED_CUTOFF", cc.doubleToString(cutoff * cutoff)}});
    if (std::exchange(source, text) != text)
        kernels = {};
    isPrepared = true;
}

void ListedPairs::compute(int groups, bool includeForces, bool includeEnergy) {
    if (!isPrepared)
        prepare();
    list->update(presentBox(context), isAfterStep);
    const bool sumsMore = includeEnergy || virial.isSumming();
    Launcher& kernel = kernels[sumsMore];
    if (!kernel)
        kernel = {list->compile(source, {{"SUMS_MORE", sumsMore ? "1" : "0"}}), "sumPairs"};
    list->launch(kernel, mm_int4(includeForces, includeEnergy, virial.isSumming(), cc.getPaddedNumAtoms()),
                 cc.getLongForceBuffer(), cc.getEnergyBuffer(), virial.getSums(), groups, numClasses, lastArguments);
}

void ListedPairs::reorderIfNeeded() {
    constexpr int StockInterval = 250;
    const int steps = cc.getStepsSinceReorder();
    if (!isInUse || (steps >= StockInterval && list->takeFarOut()))
        return cc.reorderAtoms();
    cc.setAtomsWereReordered(false);
    cc.setStepsSinceReorder(std::min(steps + 1, StockInterval));
}

void ListedPairs::review() {
    if (list)
        list->review();
}

}  // namespace Gala
