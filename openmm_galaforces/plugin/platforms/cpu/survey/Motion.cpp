#include "Motion.h"

namespace Gala {

namespace {

Vec3 masked(const Vec3& vector, const Vec3& mask) {
    return {vector[0] * mask[0], vector[1] * mask[1], vector[2] * mask[2]};
}

}  // namespace

void reportMotion(Engine& engine, const Vec3* forces, const Vec3* mobile, double leap,
                  const std::vector<Witness*>& witnesses) {
    const std::vector<Vec3>&positions = engine.state.positions, &velocities = engine.state.velocities;
    std::vector<Vec3> accelerations(positions.size());
    engine.pool.run([&](int share) {
        const int begin = engine.constraints->boundary(share), end = engine.constraints->boundary(share + 1);
        for (int i = begin; i < end; i++)
            if (engine.masses[i] > 0)
                accelerations[i] = masked(forces[i], mobile[i]) / engine.masses[i];
        engine.constraints->hold(share, positions, velocities.data(), accelerations.data(), leap, witnesses[share]);
        for (int i = begin; i < end; i++) {
            const Vec3 &before = velocities[i], after = masked(before + accelerations[i] * leap, mobile[i]);
            const Tensor both = Tensor::outer(before, before) + Tensor::outer(after, after);
            witnesses[share]->addAt(positions[i], both * (engine.masses[i] / 2));
        }
    });
}

}  // namespace Gala
