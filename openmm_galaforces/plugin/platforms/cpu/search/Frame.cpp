#include "Frame.h"

#include <algorithm>

namespace Gala {

void Frame::setBox(const Box& value) {
    box = value;
    reciprocal = box.reciprocal();
}

void Frame::enclose(const std::vector<Vec3>& positions, const std::vector<int>& particles, double padding) {
    origins.resize(positions.size());
    Vec3 size;
    for (int axis = 0; axis < 3; axis++) {
        auto before = [&](int i, int j) { return positions[i][axis] < positions[j][axis]; };
        auto [lowest, highest] = std::minmax_element(particles.begin(), particles.end(), before);
        double last = positions[*lowest][axis], origin = last - padding;
        if (positions[*highest][axis] - last < 20 * padding) {
            for (Vec3& particleOrigin : origins)
                particleOrigin[axis] = origin;
            last = positions[*highest][axis];
        } else {
            // Cut the empty stretches out, so that a stray particle costs the rest no precision.
            std::vector<int> order = particles;
            std::sort(order.begin(), order.end(), before);
            for (int i : order) {
                origin += std::max(0.0, positions[i][axis] - last - 2 * padding);
                last = positions[i][axis];
                origins[i][axis] = origin;
            }
        }
        size[axis] = last - origin + padding;
    }
    setBox({Vec3(size[0], 0, 0), Vec3(0, size[1], 0), Vec3(0, 0, size[2]), false});
}

Placement Frame::placement() const {
    Placement result{{}, box.periodic ? nullptr : numbersOf(origins)};
    for (int k = 0; k < 9; k++)
        result.reciprocal[k / 3][k % 3] = reciprocal[k / 3][k % 3];
    return result;
}

Metric Frame::metric(double unit, double range) const {
    auto scaled = [unit](double component) { return static_cast<float>(component / (unit * PerTurn)); };
    bool triclinic = box.b[0] != 0 || box.c[0] != 0 || box.c[1] != 0;
    bool skewed = triclinic && std::min(width(0), width(1)) < 2.001 * range;
    return {scaled(box.a[0]), scaled(box.b[0]), scaled(box.b[1]), scaled(box.c[0]), scaled(box.c[1]), scaled(box.c[2]),
            triclinic, skewed};
}

}  // namespace Gala
