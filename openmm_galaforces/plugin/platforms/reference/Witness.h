#pragma once

#include "Box.h"
#include "Strain.h"

namespace Gala {

/** Is told of interactions one by one, where an evaluation gives only their sum.  Each thread has its own. */
class Witness {
public:
    struct Energies {
        double ofTypes = 0, ofCharges = 0;
        /** Of a pair in the real space of an Ewald sum. */
        double chargeProduct = 0;
    };
    /** The energies by two groups, for loops that add to them without a call for each pair. */
    struct GroupSums {
        const int* groupOf;
        int numGroups;
        double *ofTypes, *ofCharges;
        /** What a charge product of 1 adds. */
        double ewaldShift;
    };

    virtual ~Witness() = default;

    /** Null unless it wants no more than these. */
    virtual const GroupSums* groupSums() const { return nullptr; }
    /** A nonbonded pair.  The arm points to the first, which feels the force.  Walls count on after the particles. */
    virtual void addPair(int first, int second, const Vec3& arm, const Vec3& force, const Energies& energies) = 0;
    /** Any other force that acts at a point, and comes along an arm that ends there. */
    virtual void addLine(const Vec3& /*end*/, const Vec3& /*arm*/, const Vec3& /*force*/) {}
    virtual void addAt(const Vec3& /*point*/, const Tensor& /*virial*/) {}
};

}  // namespace Gala
