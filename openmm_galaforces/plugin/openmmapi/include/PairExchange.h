#pragma once

#include "FrictionTables.h"

#include <cmath>

namespace Gala {

/**
 * One step of DPD's friction and noise, for one pair after another and in double precision.
 * An impulse on the member of a rigid body moves and turns the whole body at once.
 */
class PairExchange {
public:
    PairExchange(const FrictionTables& tables, const std::vector<OpenMM::Vec3>& positions,
                 std::vector<OpenMM::Vec3>& velocities, double stepSize, double kT);

    /** `delta` goes from i to j, and `normal()` draws a normal number. */
    template <class Normal>
    void exchange(int i, int j, const OpenMM::Vec3& delta, Normal& normal) {
        if (const double rate = rateOf(i, j, delta); rate >= 0)
            kick(i, j, delta / std::sqrt(delta.dot(delta)), rate, normal());
    }

    /** Hands what the bodies have gained to their carriers. */
    void finish();

private:
    struct Motion {
        OpenMM::Vec3 centre, velocity, spin, gainedVelocity, gainedSpin;
        std::array<OpenMM::Vec3, 3> inverseInertia;

        OpenMM::Vec3 spinFrom(const OpenMM::Vec3& angularMomentum) const;
    };
    /** What a unit impulse along a direction does to a particle, or to its body. */
    struct Response {
        double speed, mobility;
        OpenMM::Vec3 velocity, spin;
    };

    Motion motionOf(const CarriedBodies::Body& body) const;
    double mobilityOf(int particle) const;
    /** The exponent of the damping for a unit mobility, or -1 if the pair has none. */
    double rateOf(int i, int j, const OpenMM::Vec3& delta) const;
    Response responseOf(int particle, const OpenMM::Vec3& direction) const;
    void push(int particle, const Response& response, double impulse);
    void kick(int i, int j, const OpenMM::Vec3& direction, double rate, double normal);

    const FrictionTables& tables;
    const std::vector<OpenMM::Vec3>& positions;
    std::vector<OpenMM::Vec3>& velocities;
    const double stepSize, kT;
    std::vector<Motion> motions;
};

}  // namespace Gala
