// The walls of a slab, at z = 0 and at its height.

#include "DefinedForce.h"
#include "HostTerm.h"

#include <algorithm>

namespace Gala {

namespace {

class Walls : public HostTerm {
public:
    Walls(const Definition& definition, const OpenMM::System& system)
        : padding(Slab::of(system).padding), reach(definition.number("reach")),
          linearBelow(definition.number("linear")), attractivePower(definition.indices("power", 7, 1)[0]),
          coupling(definition, "lennardJones"),
          types(definition.indices("types", system.getNumParticles(), system.getNumParticles())),
          isCoupled(types.size()) {
        for (const int particle : definition.indices("coupled", types.size()))
            isCoupled[particle] = true;
        const size_t numTypes = types.empty() ? 0 : *std::max_element(types.begin(), types.end()) + 1;
        for (const Definition& wall : definition.children("Wall"))
            walls.push_back({wall.numbers("attraction", numTypes), wall.numbers("repulsion", numTypes)});
    }

    /** It does nothing, but tells whoever reads a checkpoint how high the slab is. */
    std::map<std::string, double> defaultParameters() const override { return {{"SlabPadding", padding}}; }

    Sums prepare(const Instant&) override { return {}; }

    Sums compute(const Instant& instant, Partition& partition) const override {
        const double height = instant.box.c[2] / padding, room = (instant.box.c[2] - reach) / 2;
        Sums sums;
        for (int i = partition.begin(types.size()), end = partition.end(types.size()); i < end; i++) {
            const double z = instant.positions[i][2],
                         weight = isCoupled[i] ? coupling.weightAt(instant.lambdas[Vdw]) : 1;
            if (std::abs(z - height / 2) > room)
                fail(instant, i,
                     "is so far from the slab that it could meet its periodic image. Add a wall, or take "
                     "a higher box.");
            double force = 0;
            for (size_t side = 0; side < walls.size(); side++) {
                const double attraction = walls[side].attraction[types[i]], repulsion = walls[side].repulsion[types[i]];
                if ((attraction == 0 && repulsion == 0) || (isCoupled[i] && !coupling.isOn[0] && !coupling.isOn[1]))
                    continue;
                const double given = side == 0 ? z : height - z, distance = std::max(given, linearBelow);
                if (distance <= 0)
                    fail(instant, i, "is beyond a wall. Move it, or set wall-r-linpot.");
                const double inverse = 1 / distance, cube = inverse * inverse * inverse;
                const double slow = attractivePower == 3 ? cube : attractivePower == 4 ? cube * inverse : cube * cube;
                const double pull = attraction * slow, push = repulsion * slow * cube * cube;
                const double away = ((attractivePower + 6) * push - attractivePower * pull) * inverse;
                const double energy = push - pull + (distance - given) * away;
                sums.energy += weight * energy;
                sums.slopes[Vdw] += isCoupled[i] ? coupling.slope() * energy : 0;
                sums.virial.entries[Tensor::ZZ] += weight * away * distance;
                force += weight * (side == 0 ? away : -away);
            }
            partition.addForce(i, {0, 0, force});
        }
        return sums;
    }

private:
    /** By type. */
    struct Wall {
        std::vector<double> attraction, repulsion;
    };

    [[noreturn]] static void fail(const Instant& instant, int particle, const std::string& fault) {
        throw OpenMM::OpenMMException(
            "pbc = xy, at step " + std::to_string(instant.step) + ": particle " + std::to_string(particle + 1) +
            " (counted from 1), at z = " + describe(instant.positions[particle][2]) + " nm, " + fault);
    }

    const double padding, reach, linearBelow;
    /** The repulsion's is higher by 6. */
    const int attractivePower;
    const EndStates coupling;
    const std::vector<int> types;
    std::vector<char> isCoupled;
    std::vector<Wall> walls;
};

}  // namespace

std::unique_ptr<HostTerm> createWalls(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<Walls>(definition, system);
}

}  // namespace Gala
