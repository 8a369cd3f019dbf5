#include "Coverage.h"

#include "OpenMM.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

/** Forces whose stock kernels are known to do without the CPU platform's single-precision arrays. */
bool needsNoCpuArrays(const Force& force) {
    return isAnyOf<HarmonicBondForce, HarmonicAngleForce, PeriodicTorsionForce, RBTorsionForce, CMAPTorsionForce,
                   CustomBondForce, CustomAngleForce, CustomTorsionForce, CustomExternalForce, CustomCompoundBondForce,
                   CustomCentroidBondForce, CustomHbondForce, CustomVolumeForce, RMSDForce, PythonForce>(force);
}

}  // namespace

Coverage::Coverage(const System& system) {
    for (int i = 0; i < system.getNumForces(); i++)
        if (const Force& force = system.getForce(i); hasStockEnergy(force))
            decline(force, "there is no kernel of ours for its class");
}

void Coverage::decline(const Force& force, const std::string& reason) {
    left[&force] = {reason, !needsNoCpuArrays(force)};
}

std::string Coverage::whyLeft(const Force& force) const {
    const auto found = left.find(&force);
    return found == left.end() ? "" : found->second.reason;
}

Coverage::Company Coverage::company() const {
    if (left.empty())
        return Company::None;
    const auto needsCpuArrays = [](const auto& entry) { return entry.second.needsCpuArrays; };
    return std::any_of(left.begin(), left.end(), needsCpuArrays) ? Company::CpuKernels : Company::ReferenceKernels;
}

}  // namespace Gala
