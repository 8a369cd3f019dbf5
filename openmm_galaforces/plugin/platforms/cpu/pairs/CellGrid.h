#pragma once

#include "Frame.h"

namespace Gala {

/** Cells over the particles of one class of sizes.  Cells are numbered along a first, so a row is one run. */
struct CellGrid {
    double largestRadius = 0;
    int numPoints = 0;
    std::array<int, 3> counts{};
    size_t firstCell = 0;

    /** Chooses cells for a search out to `range`, and returns how many there are. */
    size_t divide(const Frame& frame, double range);

    size_t cellOf(const Point& point) const {
        return firstCell + (along(2, point.z) * counts[1] + along(1, point.y)) * counts[0] + along(0, point.x);
    }

    /**
     * Appends the runs of sorted points, from `first` on, whose cells touch the region between two
     * corners.  The corners are in the units of a Point, and may lie outside the box.
     */
    void findRuns(const std::array<int64_t, 3>& low, const std::array<int64_t, 3>& high, int first,
                  const std::vector<int>& cellStarts, std::vector<Run>& runs) const;

private:
    int64_t along(int axis, int64_t coordinate) const { return coordinate * counts[axis] >> 32; }
};

}  // namespace Gala
