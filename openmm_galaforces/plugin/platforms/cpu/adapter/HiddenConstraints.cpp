#include "HiddenConstraints.h"

#include <utility>
#include <vector>

namespace Gala {

namespace {

struct Hidden {
    OpenMM::System* system = nullptr;
    std::vector<std::pair<int, double>> masses;
};

Hidden& hiddenByThisThread() {
    thread_local Hidden hidden;
    return hidden;
}

}  // namespace

void hideConstraints(OpenMM::System& system) {
    Hidden hidden{&system, {}};
    for (int index = 0; index < system.getNumConstraints(); ++index) {
        int first = 0;
        int second = 0;
        double length = 0;
        system.getConstraintParameters(index, first, second, length);
        for (const int end : {first, second}) {
            if (end < 0 || end >= system.getNumParticles() || system.isVirtualSite(end))
                return;
            hidden.masses.emplace_back(end, system.getParticleMass(end));
        }
        if ((system.getParticleMass(first) == 0) != (system.getParticleMass(second) == 0))
            return;
    }
    for (const auto& each : hidden.masses)
        system.setParticleMass(each.first, 0);
    hiddenByThisThread() = std::move(hidden);
}

bool showConstraints(const OpenMM::System& system) {
    if (hiddenByThisThread().system != &system)
        return false;
    const Hidden hidden = std::exchange(hiddenByThisThread(), {});
    for (const auto& [particle, mass] : hidden.masses)
        hidden.system->setParticleMass(particle, mass);
    return true;
}

}  // namespace Gala
