#pragma once

#include "Box.h"
#include "loops/SearchLoops.h"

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

    Placement placement() const;

private:
    Box box;
    std::array<Vec3, 3> reciprocal;
    std::vector<Vec3> origins;
};

}  // namespace Gala
