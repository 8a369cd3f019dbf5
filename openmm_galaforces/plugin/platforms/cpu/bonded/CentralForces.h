#pragma once

#include "Witness.h"

namespace Gala {

/**
 * Splits the forces of a term into the smallest forces along the lines between its members: Vanegas, Torres-Sánchez and
 * Arroyo, J. Chem. Theory Comput. 10, 691 (2014).
 */
class CentralForces {
public:
    struct Member {
        Vec3 place, force;
    };

    /** The members lie in one image of the box, and their forces add up to zero.  It uses those up. */
    void report(std::vector<Member>& members, Witness& witness);

private:
    struct Line {
        int to, from;
        Vec3 arm, direction;
        double strength;
    };

    void solve();

    std::vector<Line> lines;
    std::vector<double> factor;
};

}  // namespace Gala
