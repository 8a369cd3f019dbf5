#pragma once

#include "Models.h"
#include "OrientedFunction.h"

namespace Gala {

class GalaCenterForce;
class GalaOrientedForce;

/** Pairs of particles that have up to three axes each.  The pi-pi force is one case. */
struct OrientedModel : NeighborModel {
    /**
     * The arms lead from the first carrier to the others.  Three carriers have their arms' cross product as the third
     * arm, and a member without carriers has x, y and z.  An axis is the direction of a weighted sum of the arms.
     */
    struct Member {
        int center, numCarriers;
        std::array<int, 4> carriers;
        double scalar;
        std::array<double, 9> weights;  // for each axis, those of the three arms
    };
    /** The particle of the lower type is the function's first. */
    struct Interaction {
        int function;
        double cutoff;
        std::vector<double> parameters;
    };

    static std::string KernelName() { return "CalcGalaOrientedForce"; }  // NOLINT(readability-identifier-naming)

    OrientedModel(const GalaOrientedForce& force, int numParticles);
    OrientedModel(const GalaCenterForce& force, int numParticles);

    /** An index into `interactions`, or -1. */
    int between(int type1, int type2) const { return interactionIndex[static_cast<size_t>(type1) * numTypes + type2]; }
    /** They join each centre to its own carriers, never to another centre. */
    static Links linksOf(const GalaOrientedForce& force);
    static Links linksOf(const GalaCenterForce& force);

    std::vector<Member> members;  // `types` runs parallel to this
    std::vector<OrientedFunction> functions;
    std::vector<Interaction> interactions;
    /** How many axes the functions use of each type, and of any. */
    std::vector<int> numAxesOfType;
    int numAxes = 0;
    /** The ends of a rod may lie in different images of the box.  A rigid body's carriers never do. */
    bool wrapsArms = false;

private:
    void checkMembers();
    void setNumTypes(int count);
    void add(int type1, int type2, Interaction interaction);

    std::vector<int> interactionIndex;
};

}  // namespace Gala
