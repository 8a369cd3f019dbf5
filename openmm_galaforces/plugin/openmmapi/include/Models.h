#pragma once

// A model is a checked copy of a force's parameters, laid out for the kernels.

#include "GalaPairForce.h"

#include <utility>

namespace Gala {

/** For each particle, the sorted particles that it does not interact with. */
class Exclusions {
public:
    Exclusions() = default;
    Exclusions(int numParticles, const std::vector<NeighborForce::Exclusion>& pairs);

    const int* begin(int particle) const { return partners.data() + starts[particle]; }
    const int* end(int particle) const { return partners.data() + starts[particle + 1]; }
    bool contains(int particle1, int particle2) const;
    bool operator==(const Exclusions& other) const { return starts == other.starts && partners == other.partners; }

private:
    std::vector<size_t> starts;
    std::vector<int> partners;
};

/** Replaces each type by its rank among those in use, and returns the original numbers. */
std::vector<int> renumberTypes(std::vector<int>& types);

/** Pairs of particles that belong to one molecule. */
using Links = std::vector<std::pair<int, int>>;

struct NeighborModel {
    NeighborModel(const NeighborForce& force, int numParticles);

    std::string name;
    int numParticles;
    bool periodic;
    Exclusions exclusions;
    Links links;
    /** The largest distance at which any two of the particles interact. */
    double reach = 0;
    /** Types are renumbered so that only those in use take up room in the tables. */
    int numTypes = 0;
    std::vector<int> types;
};

struct PairModel : NeighborModel {
    using Interaction = GalaPairForce::Interaction;
    static std::string KernelName() { return "CalcGalaPairForce"; }

    PairModel(const GalaPairForce& force, int numParticles);

    const Interaction& between(int type1, int type2) const {
        return interactions[interactionIndex[static_cast<size_t>(type1) * numTypes + type2]];
    }
    static Links linksOf(const GalaPairForce&) { return {}; }
    [[noreturn]] void reportOverlap(int particle1, int particle2) const;

    std::vector<std::string> functions;
    std::vector<Interaction> interactions;  // each distinct one once
    std::vector<int> interactionIndex;
    Interaction coulomb;
    std::vector<double> charges, radii;
    bool useDiameters;
};

}  // namespace Gala
