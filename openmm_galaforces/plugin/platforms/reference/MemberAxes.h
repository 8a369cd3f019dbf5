#pragma once

// The axes of an oriented particle, for the Reference and CPU kernels.

#include "Box.h"
#include "OrientedModel.h"
#include "formulas/AxisFormulas.h"

namespace Gala {

class MemberAxes {
public:
    MemberAxes(const OrientedModel& model, int index, const std::vector<Vec3>& positions, const Box& box)
        : member(model.members[index]), count(model.numAxesOfType[model.types[index]]) {
        const auto armTo = [&](int k) {
            const Vec3 arm =
                k < member.numCarriers ? positions[member.carriers[k]] - positions[member.carriers[0]] : Vec3();
            return model.wrapsArms && k < member.numCarriers ? box.nearestImage(arm) : arm;
        };
        arms = completedArms({armTo(1), armTo(2), armTo(3)}, member.numCarriers);
        for (int k = 0; k < count; k++) {
            const Vec3 sum = sumOfArms(arms, weightsOf(k));
            inverseLengths[k] = inverseLengthOf(sum);
            axes[k] = sum * inverseLengths[k];
        }
    }

    int size() const { return count; }
    const Vec3& operator[](int k) const { return axes[k]; }

    /** From the twists on the axes, calls pull(carrier, arm, force) for each carrier. */
    template <class Pull>
    void spread(const Vec3* twists, Pull pull) const {
        Arms forces{};
        for (int k = 0; k < count; k++)
            forces = withTwist(forces, weightsOf(k), axes[k], inverseLengths[k], twists[k]);
        forces = onRealArms(forces, arms, member.numCarriers);
        Vec3 total;
        const auto pullArm = [&](int k, const Vec3& arm, const Vec3& force) {
            if (k < member.numCarriers) {
                pull(member.carriers[k], arm, force);
                total += force;
            }
        };
        pullArm(1, arms.first, forces.first);
        pullArm(2, arms.second, forces.second);
        pullArm(3, arms.third, forces.third);
        if (member.numCarriers > 1)
            pull(member.carriers[0], Vec3(), -total);
    }

private:
    Vec3 weightsOf(size_t k) const {
        return {member.weights[3 * k], member.weights[3 * k + 1], member.weights[3 * k + 2]};
    }

    const OrientedModel::Member& member;
    int count;
    Arms arms;
    std::array<Vec3, 3> axes;
    std::array<double, 3> inverseLengths{};
};

}  // namespace Gala
