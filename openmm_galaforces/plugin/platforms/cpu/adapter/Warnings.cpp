#include "Warnings.h"

#include "OpenMM.h"

#include <algorithm>
#include <atomic>
#include <iostream>
#include <mutex>
#include <set>
#include <sstream>

using namespace OpenMM;

namespace Gala {

namespace {

std::atomic<WarningHandler> currentHandler{nullptr};

/** Adds the names that a force has both for a global parameter and for one of each term. */
template <class ForceType>
void findHidden(const Force& force, int (ForceType::*count)() const, const std::string& (ForceType::*nameOf)(int) const,
                std::set<std::string>& names) {
    const auto* custom = dynamic_cast<const ForceType*>(&force);
    if (custom == nullptr)
        return;
    std::set<std::string> own;
    for (int i = 0; i < (custom->*count)(); i++) {
        const std::string& name = (custom->*nameOf)(i);
        own.insert(name);
        if (std::is_same_v<ForceType, CustomNonbondedForce>)
            own.insert({name + "1", name + "2"});
    }
    for (int k = 0; k < custom->getNumGlobalParameters(); k++)
        if (own.count(custom->getGlobalParameterName(k)) > 0)
            names.insert(custom->getGlobalParameterName(k));
}

std::set<std::string> hiddenGlobals(const Force& force) {
    using Bond = CustomBondForce;
    using Angle = CustomAngleForce;
    using Torsion = CustomTorsionForce;
    using External = CustomExternalForce;
    using Compound = CustomCompoundBondForce;
    using Pair = CustomNonbondedForce;
    using Hbond = CustomHbondForce;
    std::set<std::string> names;
    findHidden(force, &Bond::getNumPerBondParameters, &Bond::getPerBondParameterName, names);
    findHidden(force, &Angle::getNumPerAngleParameters, &Angle::getPerAngleParameterName, names);
    findHidden(force, &Torsion::getNumPerTorsionParameters, &Torsion::getPerTorsionParameterName, names);
    findHidden(force, &External::getNumPerParticleParameters, &External::getPerParticleParameterName, names);
    findHidden(force, &Compound::getNumPerBondParameters, &Compound::getPerBondParameterName, names);
    findHidden(force, &Pair::getNumPerParticleParameters, &Pair::getPerParticleParameterName, names);
    findHidden(force, &Hbond::getNumPerDonorParameters, &Hbond::getPerDonorParameterName, names);
    findHidden(force, &Hbond::getNumPerAcceptorParameters, &Hbond::getPerAcceptorParameterName, names);
    return names;
}

}  // namespace

std::string warningsAbout(const System& system, const WhyLeft& whyLeft) {
    std::string lines;
    for (int index = 0; index < system.getNumForces(); index++) {
        const Force& force = system.getForce(index);
        const auto add = [&](const std::string& remark) {
            std::string line = force.getName() + " (force " + std::to_string(index) + ") " + remark;
            std::replace(line.begin(), line.end(), '\n', ' ');
            lines += line + '\n';
        };
        if (const std::string reason = whyLeft(force); !reason.empty())
            add("stays on OpenMM's kernel: " + reason);
        for (const std::string& name : hiddenGlobals(force))
            add("has a global parameter '" + name +
                "' and one of that name for each particle or term, which hides the global one. Rename one of them.");
    }
    return lines;
}

void setWarningHandler(WarningHandler handler) { currentHandler = handler; }

void warn(const System& system, const std::string& lines) {
    if (const WarningHandler handler = currentHandler)
        return handler(&system, lines.c_str());
    static std::mutex lock;
    static std::set<std::string> printed;
    const std::scoped_lock guard(lock);
    std::istringstream text(lines);
    for (std::string line; std::getline(text, line);)
        if (printed.insert(line).second)
            std::cerr << "openmm_galaforces: " << line << '\n';
}

}  // namespace Gala
