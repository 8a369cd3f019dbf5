#include "Limits.h"

#include "KnownOptions.h"
#include "OpenMM.h"
#include "core/Unsupported.h"
#include "openmm/kernels.h"

#include <type_traits>

using namespace OpenMM;

namespace Gala {

namespace {

void requireCutoff(bool hasOne, double distance) {
    if (!hasOne || !(distance > 0))
        throw Unsupported("it has no cutoff");
}

template <class ForceType>
void requireOptions(const ForceType& force) {
    if constexpr (std::is_same_v<ForceType, CustomNonbondedForce>)
        requireCutoff(force.getNonbondedMethod() != CustomNonbondedForce::NoCutoff, force.getCutoffDistance());
    if (force.getNumEnergyParameterDerivatives() > 0)
        throw Unsupported("it computes derivatives by its parameters");
}

void requireOptions(const CustomHbondForce& force) {
    if (force.getNonbondedMethod() != CustomHbondForce::NoCutoff)
        requireCutoff(true, force.getCutoffDistance());
}

void requireOptions(const NonbondedForce& force) {
    const NonbondedForce::NonbondedMethod method = force.getNonbondedMethod();
    requireCutoff(method != NonbondedForce::NoCutoff, force.getCutoffDistance());
    if (method != NonbondedForce::PME && method != NonbondedForce::CutoffPeriodic &&
        method != NonbondedForce::CutoffNonPeriodic)
        throw Unsupported("its method is neither a cutoff nor PME");
    if (method == NonbondedForce::PME &&
        !Platform::getPlatformByName("CPU").supportsKernels({CalcPmeReciprocalForceKernel::Name()}))
        throw Unsupported("OpenMM's PME plugin is not loaded");
}

/** False for a force of another class. */
template <class ForceType, bool hasOptions = false>
bool require(const Force& force) {
    const auto* known = dynamic_cast<const ForceType*>(&force);
    if (known == nullptr)
        return false;
    requireKnownOptions(typeid(ForceType));
    if constexpr (hasOptions)
        requireOptions(*known);
    return true;
}

}  // namespace

std::string whyNotCovered(const Force& force) {
    const auto checks = {require<HarmonicBondForce>,          require<HarmonicAngleForce>,
                         require<PeriodicTorsionForce>,       require<RBTorsionForce>,
                         require<CustomExternalForce>,        require<CustomVolumeForce>,
                         require<CustomBondForce, true>,      require<CustomAngleForce, true>,
                         require<CustomTorsionForce, true>,   require<CustomCompoundBondForce, true>,
                         require<CustomNonbondedForce, true>, require<CustomHbondForce, true>,
                         require<NonbondedForce, true>};
    try {
        for (const auto check : checks)
            if (check(force))
                return "";
    } catch (const Unsupported& reason) {
        return reason.what();
    }
    return hasStockEnergy(force) ? "there is no kernel of ours for its class" : "";
}

}  // namespace Gala
