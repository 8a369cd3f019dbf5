#pragma once

#include "HostState.h"
#include "VectorLoops.h"

#include <algorithm>

namespace Gala {

/** The box that Points are fractions of.  An open system gets one too large for its images to matter. */
class Frame {
public:
    static constexpr double PerTurn = 4294967296.0;

    void setBox(const Box& value);
    /** Fits a box around an open system, with `padding` to spare on every side. */
    void enclose(const std::vector<Vec3>& positions, const std::vector<int>& particles, double padding);

    const Box& getBox() const { return box; }
    /** The distance between the two faces that an axis pierces. */
    double width(int axis) const { return 1 / length(reciprocal[axis]); }
    double shortestSide() const { return std::min({box.a[0], box.b[1], box.c[2]}); }
    /** A bound on the error of a distance between Points. */
    double resolution() const { return 2 * (length(box.a) + length(box.b) + length(box.c)) / PerTurn; }
    /** For displacements in units of `unit` that must be right up to the length `range`. */
    Metric metric(double unit, double range) const;

    /** Sets the coordinates of `point`.  False for NaN, and for a position that has left an open system's box. */
    bool locate(const std::vector<Vec3>& positions, int particle, Point& point) const {
        Vec3 position = positions[particle];
        if (!box.periodic)
            position -= origins[particle];
        double a = position.dot(reciprocal[0]), b = position[1] * reciprocal[1][1] + position[2] * reciprocal[1][2];
        double c = position[2] * reciprocal[2][2];
        if (!(std::abs(a) + std::abs(b) + std::abs(c) < 1e9))
            return false;
        point.x = fixed(a);
        point.y = fixed(b);
        point.z = fixed(c);
        return box.periodic || (std::min({a, b, c}) >= 0 && std::max({a, b, c}) < 1);
    }

private:
    static uint32_t fixed(double fraction) { return static_cast<uint32_t>(static_cast<int64_t>(fraction * PerTurn)); }

    Box box;
    std::array<Vec3, 3> reciprocal;
    std::vector<Vec3> origins;
};

}  // namespace Gala
