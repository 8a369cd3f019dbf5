#include "DefinedForce.h"
#include "PullCoordinate.h"

#include <set>

namespace Gala {

namespace {

class Pulling : public HostTerm {
public:
    Pulling(const Definition& definition, const OpenMM::System& system) : slab(Slab::of(system)), groups(1) {
        for (const Definition& group : definition.children("Group"))
            groups.emplace_back(group, static_cast<int>(groups.size()), system.getNumParticles());
        for (const Definition& coordinate : definition.children("Coordinate")) {
            coordinates.emplace_back(coordinate, static_cast<int>(coordinates.size()) + 1, groups.size());
            for (const int group : coordinates.back().centresNeeded())
                inUse.insert(group);
        }
    }

    std::map<std::string, double> defaultParameters() const override {
        std::map<std::string, double> values;
        for (const int group : inUse)
            groups[group].addParameters(values);
        for (const PullCoordinate& coordinate : coordinates)
            coordinate.addParameters(values);
        return values;
    }

    Sums prepare(const Instant& instant) override {
        const Images images(instant.box, slab.isPeriodic());
        for (const int group : inUse)
            groups[group].locate(instant, images);
        Sums sums;
        for (PullCoordinate& coordinate : coordinates)
            sums += coordinate.measure(instant, images, groups, coordinates);
        // A transformation adds to the forces of the coordinates before it.
        for (auto coordinate = coordinates.rbegin(); coordinate != coordinates.rend(); ++coordinate)
            sums.virial = sums.virial + coordinate->pull(groups, coordinates);
        return sums;
    }

    Sums compute(const Instant& instant, Partition& partition) const override {
        if (instant.isInspection)
            return {};
        for (const int group : inUse)
            groups[group].spread(partition);
        for (const PullCoordinate& coordinate : coordinates)
            coordinate.spread(partition);
        return {};
    }

    std::vector<double> details() const override {
        std::vector<double> numbers;
        for (const PullCoordinate& coordinate : coordinates)
            coordinate.addDetails(numbers);
        return numbers;
    }

private:
    const Slab slab;
    std::vector<PullGroup> groups;
    std::vector<PullCoordinate> coordinates;
    std::set<int> inUse;
};

}  // namespace

std::unique_ptr<HostTerm> createPulling(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<Pulling>(definition, system);
}

}  // namespace Gala
