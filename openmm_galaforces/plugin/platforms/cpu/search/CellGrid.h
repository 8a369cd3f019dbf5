#pragma once

#include "Frame.h"

namespace Gala {

/** The space within `range` of a block, whose corners are in the units of a Point. */
struct Region {
    std::array<int64_t, 3> low, high;
    double range;
};

/** Cells over the particles of one class of sizes.  Cells are numbered along a first, so a row of them is one run. */
class CellGrid {
public:
    double largestRadius = 0;
    int numPoints = 0;
    uint32_t firstCell = 0;

    /** Chooses cells for a search out to `range`, and returns how many there are. */
    uint32_t divide(const Frame& frame, double range);
    /** The edge of a cube that holds one group, on average. */
    double groupWidth(const Frame& frame) const;

    uint32_t cellOf(const Point& point) const {
        return firstCell + (along(2, point.z) * counts[1] + along(1, point.y)) * counts[0] + along(0, point.x);
    }

    /**
     * Writes the runs of sorted points, from `first` on, whose cells touch the region.  They follow the `used` runs
     * that are there already, and the new total is returned.
     */
    int findRuns(const Region& region, int first, const int* cellStarts, std::vector<Run>& runs, int used) const;

private:
    int64_t along(int axis, int64_t coordinate) const { return coordinate * counts[axis] >> 32; }

    std::array<int, 3> counts{};
    Vec3 turnsPerLength;
};

}  // namespace Gala
