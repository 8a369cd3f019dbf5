#pragma once

#include "Box.h"

#include <algorithm>

namespace Gala {

/** Adding the constant pushes the fraction out, which is quicker than a call of rint. */
inline double rounded(double value) { return (value + 6755399441055744.0) - 6755399441055744.0; }

/** The periodic images of a box, with what is worked out once for many vectors. */
class Images {
public:
    Images() = default;
    Images(const Box& box, bool periodicInZ)
        : box(box), periodicInZ(periodicInZ), turnsPerLength(1 / box.a[0], 1 / box.b[1], periodicInZ / box.c[2]) {
        if (isUpright())
            return;
        for (int code = 14; code < 27; code++) {  // one of each two opposite neighbours
            const int along[3] = {code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1};
            const Vec3 shift = box.a * along[0] + box.b * along[1] + box.c * along[2];
            const double farthest =
                std::abs(shift[0]) * box.a[0] + std::abs(shift[1]) * box.b[1] + std::abs(shift[2]) * box.c[2];
            if ((periodicInZ || along[2] == 0) && farthest > shift.dot(shift) * (1 + 1e-9))
                shortcuts.push_back(shift);
        }
    }

    bool isUpright() const { return box.b[0] == 0 && box.c[0] == 0 && box.c[1] == 0; }
    Vec3 shortestIfUpright(const Vec3& delta) const {
        const auto along = [&](int axis, double side) {
            return delta[axis] - side * rounded(delta[axis] * turnsPerLength[axis]);
        };
        return {along(0, box.a[0]), along(1, box.b[1]), along(2, box.c[2])};
    }

    /** The shortest image, for a vector that has one under half of each of the box's heights. */
    Vec3 near(Vec3 delta) const {
        delta -= box.c * rounded(delta[2] * turnsPerLength[2]);
        delta -= box.b * rounded(delta[1] * turnsPerLength[1]);
        delta[0] -= box.a[0] * rounded(delta[0] * turnsPerLength[0]);
        return delta;
    }

    /** The shortest image of any vector. */
    Vec3 shortest(const Vec3& delta) const {
        const Vec3 start = near(delta);
        Vec3 best = start;
        for (const Vec3& shift : shortcuts)
            if (const Vec3 other = start.dot(shift) > 0 ? start - shift : start + shift;
                other.dot(other) < best.dot(best))
                best = other;
        return best;
    }

    /** The image in the upright box that starts at the origin. */
    Vec3 inBox(const Vec3& point) const {
        const Vec3 middle = Vec3(box.a[0], box.b[1], box.c[2]) / 2;
        return near(point - middle) + middle;
    }

    const Vec3& side(int axis) const { return axis == 0 ? box.a : axis == 1 ? box.b : box.c; }
    int numPeriodic() const { return periodicInZ ? 3 : 2; }

private:
    Box box;
    bool periodicInZ = true;
    Vec3 turnsPerLength;
    std::vector<Vec3> shortcuts;
};

}  // namespace Gala
