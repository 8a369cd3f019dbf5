#pragma once

// What the loops over bonded terms and over oriented pairs share.

#include "Doubles.h"

namespace Gala::GALA_SIMD {

struct Images {
    const bool periodic;
    const double ax, bx, by, cx, cy, cz, perX = 1 / ax, perY = 1 / by, perZ = 1 / cz;

    SIMD_INLINE Images(const double* box)
        : periodic(box), ax(box ? box[0] : 1), bx(box ? box[1] : 0), by(box ? box[2] : 1), cx(box ? box[3] : 0),
          cy(box ? box[4] : 0), cz(box ? box[5] : 1) {}

    SIMD_INLINE Triples nearest(Triples arm) const {
        if (!periodic)
            return arm;
        Doubles turns = nearestInteger(arm.z * perZ);
        arm = {arm.x - turns * cx, arm.y - turns * cy, arm.z - turns * cz};
        turns = nearestInteger(arm.y * perY);
        arm = {arm.x - turns * bx, arm.y - turns * by, arm.z};
        arm.x -= nearestInteger(arm.x * perX) * ax;
        return arm;
    }
};

SIMD_INLINE Doubles inverseOrZero(Doubles a) { return where(a != 0, 1 / a); }

struct VirialSums {
    Doubles sums[6] = {};

    SIMD_INLINE void add(const Triples& force, const Triples& arm) {
        sums[0] += force.x * arm.x, sums[1] += force.x * arm.y, sums[2] += force.x * arm.z;
        sums[3] += force.y * arm.y, sums[4] += force.y * arm.z, sums[5] += force.z * arm.z;
    }
    SIMD_INLINE void addTo(double* virial) const {
        for (int k = 0; k < 6; k++)
            for (int lane = 0; lane < DoubleLanes; lane++)
                virial[k] += sums[k][lane];
    }
};

}  // namespace Gala::GALA_SIMD
