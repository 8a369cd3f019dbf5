#include "DefinedForce.h"

#include "HostForceImpl.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

std::vector<Definition> definitionsIn(const System& system, const std::string& kind) {
    std::vector<Definition> found;
    for (int i = 0; i < system.getNumForces(); i++)
        if (const auto* force = dynamic_cast<const DefinedForce*>(&system.getForce(i));
            force && force->getKind() == kind)
            found.push_back(force->getDefinition());
    return found;
}

}  // namespace

void DefinedForce::setNode(const SerializationNode& value) { node = value; }

ForceImpl* DefinedForce::createImpl() const {
    if (isHostTerm())
        return new HostForceImpl(*this);
    return getKind() == "Annealing" ? createAnnealingImpl(*this) : createFrozenAxesImpl(*this);
}

std::vector<double> DefinedForce::inspect(Context& context) {
    auto* impl = dynamic_cast<HostForceImpl*>(&getImplInContext(context));
    if (impl == nullptr)
        throw OpenMMException(getName() + " has no energy");
    return impl->inspect(getContextImpl(context));
}

Slab Slab::of(const System& system) {
    for (const Definition& walls : definitionsIn(system, "Walls")) {
        if (walls.number("padding") < 2)
            walls.fail("padding", "must be at least 2");
        return {walls.number("padding"), static_cast<int>(walls.children("Wall").size())};
    }
    return {};
}

bool isAnnealed(const System& system, int thermostat) {
    for (const Definition& annealing : definitionsIn(system, "Annealing"))
        for (const Definition& schedule : annealing.children("Schedule"))
            for (const double listed : schedule.numbers("thermostats"))
                if (listed == thermostat)
                    return true;
    return false;
}

std::vector<int> frozenCoordinates(const System& system) {
    std::vector<int> coordinates;
    for (const Definition& frozen : definitionsIn(system, "FrozenAxes"))
        for (const int coordinate : frozen.indices("coordinates", 3 * size_t(system.getNumParticles())))
            coordinates.push_back(coordinate);
    std::sort(coordinates.begin(), coordinates.end());
    coordinates.erase(std::unique(coordinates.begin(), coordinates.end()), coordinates.end());
    return coordinates;
}

}  // namespace Gala
