#pragma once

#include "openmm/OpenMMException.h"
#include "openmm/Vec3.h"

#include <array>
#include <cmath>
#include <string>
#include <vector>

namespace Gala {

using OpenMM::Vec3;

/** Box vectors in OpenMM's reduced form: a lies along x, and b in the xy plane. */
struct Box {
    Vec3 a, b, c;
    bool periodic = false;

    Vec3 nearestImage(Vec3 delta) const {
        if (periodic) {
            delta -= c * std::rint(delta[2] / c[2]);
            delta -= b * std::rint(delta[1] / b[1]);
            delta -= a * std::rint(delta[0] / a[0]);
        }
        return delta;
    }

    double volume() const { return a[0] * b[1] * c[2]; }

    /** The fractional coordinates of a point are its dot products with these. */
    std::array<Vec3, 3> reciprocal() const {
        return {b.cross(c) / volume(), c.cross(a) / volume(), a.cross(b) / volume()};
    }
};

inline double length(const Vec3& vector) { return std::sqrt(vector.dot(vector)); }

static_assert(sizeof(Vec3) == 3 * sizeof(double));
inline double* numbersOf(std::vector<Vec3>& vectors) { return reinterpret_cast<double*>(vectors.data()); }
inline const double* numbersOf(const std::vector<Vec3>& vectors) {
    return reinterpret_cast<const double*>(vectors.data());
}

/** Throws, naming the particle, if a coordinate is NaN or infinite. */
inline void requireFinitePositions(const std::vector<Vec3>& positions) {
    for (size_t i = 0; i < positions.size(); i++)
        if (!std::isfinite(positions[i].dot(positions[i])))
            throw OpenMM::OpenMMException("Particle coordinate is NaN or infinite (particle " + std::to_string(i) +
                                          ")");
}

}  // namespace Gala
