#pragma once

// From the carriers of an oriented particle to its axes, and back.  See OrientedModel::Member.

#include "BasicFormulas.h"

namespace Gala {

/** Three arms, or the forces on their ends. */
typedef struct {
    Vec3 first, second, third;
} Arms;

/** From the arms that there are, and zero for the others. */
FORMULA Arms completedArms(Arms arms, int numCarriers) {
    if (numCarriers == 3)
        arms.third = cross(arms.first, arms.second);
    if (numCarriers == 0) {
        arms.first = vectorOf(1, 0, 0);
        arms.second = vectorOf(0, 1, 0);
        arms.third = vectorOf(0, 0, 1);
    }
    return arms;
}

FORMULA Vec3 sumOfArms(Arms arms, Vec3 weights) {
    return arms.first * along(weights, 0) + arms.second * along(weights, 1) + arms.third * along(weights, 2);
}

/** Zero for an axis of no length, which then feels and exerts nothing. */
FORMULA Number inverseLengthOf(Vec3 sum) {
    const Number size = lengthOf(sum);
    return size == 0 ? 0 : 1 / size;
}

/** Adds what the twist, which is minus the energy's gradient by an axis, does to the arms. */
FORMULA Arms withTwist(Arms forces, Vec3 weights, Vec3 axis, Number inverseLength, Vec3 twist) {
    const Vec3 across = (twist - axis * dot(axis, twist)) * inverseLength;  // stretching an axis does not turn it
    forces.first = forces.first + across * along(weights, 0);
    forces.second = forces.second + across * along(weights, 1);
    forces.third = forces.third + across * along(weights, 2);
    return forces;
}

/** Hands the force on a cross product on to its two arms. */
FORMULA Arms onRealArms(Arms forces, Arms arms, int numCarriers) {
    if (numCarriers == 3) {
        forces.first = forces.first + cross(arms.second, forces.third);
        forces.second = forces.second + cross(forces.third, arms.first);
    }
    return forces;
}

}  // namespace Gala
