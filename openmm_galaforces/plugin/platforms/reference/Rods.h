#pragma once

// The mathematics of the pi-pi force, for the Reference and CPU kernels.

#include "Box.h"
#include "Models.h"

namespace Gala {

struct Rod {
    Vec3 position;
    Vec3 direction;  // zero for an axis of zero length, which then feels and exerts nothing
    double inverseLength = 0;
    int type = 0;

    Rod() = default;
    Rod(const CenterModel& model, int index, const std::vector<Vec3>& positions, const Box& box) : type(model.types[index]) {
        const auto& center = model.centers[index];
        position = positions[center.particle];
        Vec3 axis = box.nearestImage(positions[center.next] - positions[center.previous]);
        double size = length(axis);
        inverseLength = size > 0 ? 1 / size : 0;
        direction = axis * inverseLength;
    }
};

/** Minus the gradient of the energy, by a rod's position and by its direction. */
struct RodForce {
    Vec3 onCenter, onDirection;
};

inline double addRodPair(const CenterModel& model, const Box& box, const Rod& rod1, const Rod& rod2, RodForce& force1,
                         RodForce& force2) {
    Vec3 delta = box.nearestImage(rod1.position - rod2.position);
    double r = length(delta);
    if (r >= model.reach)
        return 0;
    double epsilon = model.epsilon(rod1.type, rod2.type);
    double cosine = rod1.direction.dot(rod2.direction);
    if (r > 0) {
        Vec3 pull = delta * (epsilon * cosine * cosine / r);
        force1.onCenter -= pull;
        force2.onCenter += pull;
    }
    double twist = 2 * epsilon * cosine * (1 - r);
    force1.onDirection += rod2.direction * twist;
    force2.onDirection += rod1.direction * twist;
    return -epsilon * cosine * cosine * (1 - r);
}

/** Stretching an axis does not turn it, so only the part across it reaches the axis particles. */
inline Vec3 forceOnAxis(const Rod& rod, const RodForce& force) {
    return (force.onDirection - rod.direction * rod.direction.dot(force.onDirection)) * rod.inverseLength;
}

inline void spreadRodForce(const GalaCenterForce::Center& center, const Rod& rod, const RodForce& force,
                           std::vector<Vec3>& forces) {
    Vec3 across = forceOnAxis(rod, force);
    forces[center.particle] += force.onCenter;
    forces[center.next] += across;
    forces[center.previous] -= across;
}

}  // namespace Gala
