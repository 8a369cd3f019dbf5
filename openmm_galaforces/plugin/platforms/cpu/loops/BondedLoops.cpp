#include "Loops.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

void measureArms(const double* positions, const int* to, const int* from, int count, const double* box, double* const* out) {
    const double ax = box ? box[0] : 1, bx = box ? box[1] : 0, by = box ? box[2] : 1;
    const double cx = box ? box[3] : 0, cy = box ? box[4] : 0, cz = box ? box[5] : 1;
    const double perX = 1 / ax, perY = 1 / by, perZ = 1 / cz;
    double *x = out[0], *y = out[1], *z = out[2];
    for (int k = 0; k < count; k += DoubleLanes) {
        Triples arm = loadTriples(positions, to + k);
        if (from)
            arm = arm - loadTriples(positions, from + k);
        if (box) {
            Doubles turns = nearestInteger(arm.z * perZ);
            arm = {arm.x - turns * cx, arm.y - turns * cy, arm.z - turns * cz};
            turns = nearestInteger(arm.y * perY);
            arm = {arm.x - turns * bx, arm.y - turns * by, arm.z};
            arm.x -= nearestInteger(arm.x * perX) * ax;
        }
        store(x + k, arm.x);
        store(y + k, arm.y);
        store(z + k, arm.z);
    }
}

void accumulate(double* __restrict totals, const double* __restrict values, int count) {
    for (int k = 0; k < count; k++)
        totals[k] += values[k];
}

}  // namespace Gala::GALA_SIMD
