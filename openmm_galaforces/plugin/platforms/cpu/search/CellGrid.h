#pragma once

#include "Frame.h"

namespace Gala {

/** The space within `range` of a block, whose corners are in the units of a Point. */
struct Region {
    std::array<int64_t, 3> low, high;
    double range;
};

/**
 * Cells over the particles of one class of sizes.  They are numbered along a first, so a row of them is one run.
 * The rows are numbered strip by strip, so that consecutive rows make a compact bundle, with few neighbours outside it.
 * A long box is first cut across a into slabs, so that the rows which one row reaches stay in the cache.
 */
class CellGrid {
public:
    double largestRadius = 0;
    int numPoints = 0;
    uint32_t firstCell = 0;
    /** About how far a row reaches ahead in the order of the points, within its strip. */
    int pointsReached = 0;

    /** Chooses cells for a search out to `range`, and returns how many there are. */
    uint32_t divide(const Frame& frame, double range, int numPartitions);
    /** The edge of a cube that holds one group, on average. */
    double groupWidth(const Frame& frame) const;

    uint32_t cellOf(const Point& point) const {
        const int64_t indices[3] = {along(0, point.x), along(1, point.y), along(2, point.z)};
        const int64_t slab = int64_t{point.x} * numSlabs >> 32;
        return lines[slab * counts[across] + indices[across]].row(indices[lengthwise]) + indices[0] - slab * rowLength;
    }

    /**
     * Writes the runs of sorted points, from `first` on, whose cells touch the region.  They follow the `used` runs
     * that are there already, and the new total is returned.
     */
    int findRuns(const Region& region, int first, const int* cellStarts, std::vector<Run>& runs, int used) const;

private:
    /** The rows at one place across the strips: the first cell of the first, and the step to that of the next. */
    struct Line {
        uint32_t first, step;

        uint32_t row(int64_t place) const { return first + place * step; }
    };

    int64_t along(int axis, int64_t coordinate) const { return coordinate * counts[axis] >> 32; }

    std::array<int, 3> counts{};
    /** Which of b and c runs across the strips, and which along them. */
    int across = 1, lengthwise = 2;
    int numSlabs = 1, rowLength = 1;
    /** Slab by slab. */
    std::vector<Line> lines;
    Vec3 turnsPerLength;
};

}  // namespace Gala
