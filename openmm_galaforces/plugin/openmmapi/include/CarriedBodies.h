#pragma once

#include "openmm/System.h"

#include <vector>

namespace Gala {

/** The rigid bodies that `particles/carriers.py` has put into a System: virtual sites on constrained carriers. */
struct CarriedBodies {
    struct Body {
        std::vector<int> carriers, members;
        double mass = 0;
    };

    explicit CarriedBodies(const OpenMM::System& system);

    std::vector<Body> bodies;
    /** By particle: the body that it is a member of, or -1. */
    std::vector<int> ofMember;
    /** By particle: its mass, or a member's equal share of its body's. */
    std::vector<double> masses;
};

/** The particles, and after them the carriers of each body that one of them is a member of. */
std::vector<int> withCarriers(const OpenMM::System& system, const std::vector<int>& particles);

}  // namespace Gala
