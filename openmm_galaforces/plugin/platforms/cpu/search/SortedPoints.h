#pragma once

#include "CellGrid.h"
#include "SearchSetup.h"
#include "engine/Engine.h"

namespace Gala {

/**
 * A copy of some particles' positions, sorted by size and by cell so that neighbours are near each other in memory.
 * It remembers where they were when they were sorted.
 */
class SortedPoints {
public:
    struct LargestMoves {
        float first = 0, second = 0;
    };

    SortedPoints(Engine& engine, SearchSetup given);

    /** Chooses cells for a search `margin` beyond the ranges.  The order depends on the positions alone. */
    void sort(const std::vector<Vec3>& positions, double margin);
    /** Moves the points without sorting, and measures in `unit` how far they have gone.  Infinite if one is lost. */
    LargestMoves follow(const std::vector<Vec3>& positions, double unit);

    int size() const { return static_cast<int>(order.size()); }
    /** Where the points were when they were sorted.  Radii are in units of the longest range. */
    Columns columns() const {
        return {sortedX.data(), sortedY.data(), sortedZ.data(), codes.data(), radii.empty() ? nullptr : radii.data()};
    }

    SearchSetup setup;
    double shortestRange, longestRange;
    Frame frame;
    /** One for each class of sizes, from the largest particles down. */
    std::vector<CellGrid> grids;
    std::vector<int> cellStarts;

    /** MaxLanes points follow the real ones, so that whole vectors may be read. */
    std::vector<Point> points;
    std::vector<float> moves;
    std::vector<uint8_t> classOfPoint;
    /** The particle of each point, and the point of each particle or -1. */
    std::vector<int> order, rank;

private:
    /** The index is the setup's. */
    struct Entry {
        uint32_t x, y, z, cell;
        int index;
    };

    void locate(const std::vector<Vec3>& positions, int begin, int end);
    void sortBucket(uint32_t firstCell, uint32_t endCell, int begin, int end);

    Engine& engine;
    std::vector<uint8_t> classOfEntry;
    std::vector<Entry> byBucket;
    std::vector<uint32_t> sortedX, sortedY, sortedZ, codes;
    std::vector<float> radii;
};

}  // namespace Gala
