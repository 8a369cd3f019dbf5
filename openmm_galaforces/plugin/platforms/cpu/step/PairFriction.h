#pragma once

#include "FrictionTables.h"
#include "search/VerletList.h"

#include <optional>

namespace Gala {

/**
 * The friction and noise of OpenMM's DPDIntegrator, which updates one pair after another.
 * Each partition takes the pairs among its own points.  Those across borders follow in rounds, in which no two
 * borders have a partition in common.  One thread then takes the pairs that have the member of a rigid body.
 */
class PairFriction {
public:
    PairFriction(Engine& engine, FrictionTables given);

    void apply(double stepSize, double kT, const RandomKey& key);

private:
    struct Pairs : VerletList::PairBuffer {
        int count = 0;
    };
    struct alignas(64) Share {
        Pairs found, aside;
        /** By the partition of the second point. */
        std::vector<Pairs> crossing;
        std::vector<std::array<int, 2>> withMembers;
        uint64_t numbersDrawn = 0;
    };

    void exchangeWithin(const FrictionJob& job, int share);
    void setMembersAside(Share& share) const;
    void exchangeWithBodies(double stepSize, double kT, const RandomKey& key);
    void setCrossingAside(Share& share, uint32_t border) const;
    void exchange(const FrictionJob& job, int share, Pairs& pairs);
    /** For each round, the partner of each partition, or -1. */
    std::vector<std::vector<int>> planRounds() const;

    Engine& engine;
    const FrictionTables types;
    const bool periodic;
    const int numTypes;
    double reach = 0;
    std::vector<double> frictions;
    std::vector<float> rates, inverseCutoffs, inverseMasses;
    std::optional<VerletList> list;
    std::vector<MovingPoint> velocities;
    /** The partition of each point. */
    std::vector<uint8_t> owners;
    std::vector<Share> shares;
};

}  // namespace Gala
