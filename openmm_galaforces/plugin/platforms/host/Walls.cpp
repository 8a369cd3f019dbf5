#include "Walls.h"

#include "DefinedForce.h"
#include "formulas/WallFormulas.h"

#include <algorithm>

namespace Gala {

Walls::Walls(const Definition& definition, const OpenMM::System& system)
    : padding(Slab::of(system).padding), reach(definition.number("reach")), linearBelow(definition.number("linear")),
      attractivePower(definition.indices("power", 7, 1)[0]), coupling(definition, "lennardJones"),
      types(definition.indices("types", system.getNumParticles(), system.getNumParticles())), isCoupled(types.size()) {
    for (const int particle : definition.indices("coupled", types.size()))
        isCoupled[particle] = true;
    const size_t numTypes = types.empty() ? 0 : *std::max_element(types.begin(), types.end()) + 1;
    for (const Definition& wall : definition.children("Wall"))
        walls.push_back({wall.numbers("attraction", numTypes), wall.numbers("repulsion", numTypes)});
}

Tally Walls::compute(const Instant& instant, const Partition& partition) const {
    const double boxHeight = instant.box.c[2], height = boxHeight / padding;
    Tally sums;
    for (int i = partition.begin(types.size()), end = partition.end(types.size()); i < end; i++) {
        const double z = instant.positions[i][2], weight = isCoupled[i] ? coupling.weightAt(instant.lambdas[Vdw]) : 1;
        if (isFarFromSlab(z, height, boxHeight, reach))
            fail(instant.step, i, z, FarFromSlab);
        double force = 0;
        for (size_t side = 0; side < walls.size(); side++) {
            const double attraction = walls[side].attraction[types[i]], repulsion = walls[side].repulsion[types[i]];
            if ((attraction == 0 && repulsion == 0) || (isCoupled[i] && !coupling.isOn[0] && !coupling.isOn[1]))
                continue;
            const WallPush push =
                pushOfWall(attraction, repulsion, attractivePower, side == 0 ? z : height - z, linearBelow);
            if (push.distance <= 0)
                fail(instant.step, i, z, BeyondWall);
            sums.energy += weight * push.energy;
            sums.slopes[Vdw] += isCoupled[i] ? coupling.slope() * push.energy : 0;
            sums.virial.entries[Tensor::ZZ] += weight * push.away * push.distance;
            const double up = side == 0 ? 1 : -1;
            force += weight * up * push.away;
            if (partition.witness != nullptr)
                partition.witness->addPair(i, static_cast<int>(types.size() + side), {0, 0, up * push.distance},
                                           {0, 0, weight * up * push.away}, {weight * push.energy, 0, 0});
        }
        partition.addForce(i, {0, 0, force});
    }
    return sums;
}

void Walls::fail(long long step, int particle, double z, int fault) {
    throw Refusal(
        "pbc = xy, at step " + std::to_string(step) + ": particle " + std::to_string(particle + 1) +
        " (counted from 1), at z = " + describe(z) + " nm, " +
        (fault == BeyondWall
             ? "is beyond a wall. Move it, or set wall-r-linpot."
             : "is so far from the slab that it could meet its periodic image. Add a wall, or take a higher box."));
}

std::unique_ptr<HostTerm> createWalls(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<Walls>(definition, system);
}

}  // namespace Gala
