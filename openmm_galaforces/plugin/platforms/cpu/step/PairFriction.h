#pragma once

#include "pairs/VerletList.h"

#include <optional>

namespace Gala {

/**
 * The friction and noise of OpenMM's DPDIntegrator, which updates one pair after another.
 * Each share takes the pairs within its own territory, and those across borders follow on one thread.
 */
class PairFriction {
public:
    /** The type of each particle, and the friction and the cutoff of each pair of types. */
    struct Types {
        std::vector<int> ofParticle;
        std::vector<std::vector<double>> frictions, cutoffs;
    };

    PairFriction(Engine& engine, const Types& types);

    void apply(double stepSize, double kT, const RandomKey& key);

private:
    struct alignas(64) Share {
        VerletList::PairBuffer found, crossing;
    };

    void exchangeWithin(const FrictionJob& job, int share);

    Engine& engine;
    const bool periodic;
    const Exclusions exclusions;
    const int numTypes;
    double reach = 0;
    std::vector<double> frictions;
    std::vector<float> rates, inverseCutoffs, inverseMasses;
    std::optional<VerletList> list;
    std::vector<MovingPoint> velocities;
    std::vector<Share> shares;
};

}  // namespace Gala
