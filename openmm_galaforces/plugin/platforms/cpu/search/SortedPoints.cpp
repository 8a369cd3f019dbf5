#include "SortedPoints.h"

#include "core/HugePages.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace Gala {

namespace {

constexpr uint32_t BucketsPerPartition = 8;
/** So many stay in the cache while they are sorted. */
constexpr uint32_t PointsInBucket = 4096;

struct alignas(64) TopTwo {
    float largest[2] = {0, 0};

    void offer(float value) {
        largest[1] = std::max(largest[1], std::min(largest[0], value));
        largest[0] = std::max(largest[0], value);
    }
};

}  // namespace

SortedPoints::SortedPoints(Engine& engine, SearchSetup given)
    : setup(std::move(given)), points(setup.particles.size() + MaxLanes), moves(points.size()),
      classOfPoint(setup.particles.size()), order(setup.particles.size()), rank(engine.masses.size(), -1),
      engine(engine), classOfEntry(order.size()), byBucket(order.size()), sortedX(points.size()), sortedY(sortedX),
      sortedZ(sortedX), codes(sortedX), radii(setup.radii.empty() ? 0 : points.size()) {
    if (setup.particles.size() > UINT32_MAX / sizeof(Point) - MaxLanes)
        throw OpenMM::OpenMMException("The CPU kernel takes at most 268 million particles");
    preferHugePages(points, order, rank, byBucket);
    const auto radius = [&](int i) { return setup.radii.empty() ? 0 : setup.radii[i]; };
    double largest = 0;
    for (int i = 0; i < size(); i++)
        largest = std::max(largest, radius(i));
    longestRange = shortestRange = std::max(setup.baseRange + 2 * largest, setup.reach);

    // Each class spans a factor of two in range, so small pairs never search as far as large ones.
    for (int i = 0; i < size(); i++) {
        const double range = std::max(setup.baseRange + 2 * radius(i), longestRange / 1024);
        shortestRange = std::min(shortestRange, range);
        classOfEntry[i] = range < longestRange ? static_cast<uint8_t>(std::log2(longestRange / range)) : 0;
        grids.resize(std::max<size_t>(grids.size(), classOfEntry[i] + 1));
        CellGrid& grid = grids[classOfEntry[i]];
        grid.numPoints++;
        grid.largestRadius = std::max(grid.largestRadius, radius(i));
    }
}

SortedPoints::LargestMoves SortedPoints::follow(const std::vector<Vec3>& positions, double unit) {
    const Following job{frame.metric(unit, 0), points.data(), order.data(), columns(), moves.data()};
    const Placement placement = frame.placement();
    std::vector<TopTwo> tops(engine.pool.size());
    engine.pool.split(size(), [&](int share, int begin, int end) {
        // Whole vectors are read and written, which must not straddle two partitions.
        begin &= -MaxLanes;
        end = end == size() ? end : end & -MaxLanes;
        if (!engine.loops.followPoints(placement, numbersOf(positions), job, {begin, end}, tops[share].largest))
            tops[share].offer(INFINITY);
    });
    TopTwo top;
    for (const TopTwo& other : tops)
        for (const float move : other.largest)
            top.offer(move);
    return {top.largest[0], top.largest[1]};
}

/** A counting sort in two rounds, both parallel: into buckets of consecutive cells, and then within each bucket. */
void SortedPoints::sort(const std::vector<Vec3>& positions, double margin) {
    uint32_t numCells = 0;
    for (CellGrid& grid : grids)
        if (grid.numPoints > 0) {
            grid.firstCell = numCells;
            numCells += grid.divide(frame, std::max(setup.baseRange + 2 * grid.largestRadius, shortestRange) + margin,
                                    engine.pool.numQueues());
        }
    Pool& pool = engine.pool;
    int shift = 0;
    while (numCells >> shift >= std::max(BucketsPerPartition * pool.size(), size() / PointsInBucket))
        shift++;
    const int numBuckets = static_cast<int>((numCells - 1) >> shift) + 1;

    std::vector<std::vector<int>> cursors(pool.size());
    pool.split(size(), [&](int share, int begin, int end) {
        locate(positions, begin, end);  // for now in the setup's order, with the cell as the tag
        std::vector<int> counts(numBuckets);
        for (int i = begin; i < end; i++) {
            points[i].tag = grids[classOfEntry[i]].cellOf(points[i]);
            counts[points[i].tag >> shift]++;
        }
        cursors[share] = std::move(counts);
    });
    std::vector<int> bucketStarts(numBuckets + 1);
    for (int bucket = 0, total = 0; bucket < numBuckets; bucket++) {
        for (std::vector<int>& counts : cursors)
            total += std::exchange(counts[bucket], total);
        bucketStarts[bucket + 1] = total;
    }
    pool.split(size(), [&](int share, int begin, int end) {
        for (int i = begin; i < end; i++)
            byBucket[cursors[share][points[i].tag >> shift]++] = {points[i].x, points[i].y, points[i].z, points[i].tag,
                                                                  i};
    });
    cellStarts.resize(size_t{numCells} + 1);
    pool.split(size(), [&](int share, int begin, int end) {
        for (int bucket = 0; bucket < numBuckets; bucket++) {
            const int first = bucketStarts[bucket], last = bucketStarts[bucket + 1],
                      middle = first + (last - first) / 2;
            if (middle >= begin && (middle < end || share == pool.size() - 1))
                sortBucket(uint32_t(bucket) << shift,
                           bucket + 1 == numBuckets ? numCells : uint32_t(bucket + 1) << shift, first, last);
        }
    });
}

void SortedPoints::locate(const std::vector<Vec3>& positions, int begin, int end) {
    const Placement placement = frame.placement();
    const auto succeeds = [&](int first, int count) {
        return engine.loops.locatePoints(placement, numbersOf(positions), setup.particles.data() + first, count,
                                         points.data() + first);
    };
    if (succeeds(begin, end - begin))
        return;
    while (begin + 1 < end && succeeds(begin, 1))
        begin++;
    reportLost(positions, setup.particles[begin]);
}

void SortedPoints::sortBucket(uint32_t firstCell, uint32_t endCell, int begin, int end) {
    // Each cell's cursor ends up where the next cell starts.
    int* const cursors = cellStarts.data() + 1;
    std::fill(cursors + firstCell, cursors + endCell, 0);
    for (int k = begin; k < end; k++)
        cursors[byBucket[k].cell]++;
    int total = begin;
    for (uint32_t cell = firstCell; cell < endCell; cell++)
        total += std::exchange(cursors[cell], total);
    for (int k = begin; k < end; k++)
        order[cursors[byBucket[k].cell]++] = k;

    for (int place = begin; place < end; place++) {
        const Entry& entry = byBucket[order[place]];
        const Point point = points[place] = {entry.x, entry.y, entry.z, setup.tags[entry.index]};
        order[place] = setup.particles[entry.index];
        rank[order[place]] = place;
        classOfPoint[place] = grids.size() > 1 ? classOfEntry[entry.index] : 0;
        sortedX[place] = point.x;
        sortedY[place] = point.y;
        sortedZ[place] = point.z;
        codes[place] = place * uint32_t(sizeof(Point)) | (point.tag < setup.firstRareTag ? ShellBits : 0);
        moves[place] = 0;
        if (!radii.empty())
            radii[place] = static_cast<float>(setup.radii[entry.index] / longestRange);
    }
}

}  // namespace Gala
