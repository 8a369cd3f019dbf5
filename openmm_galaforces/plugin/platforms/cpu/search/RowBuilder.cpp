#include "RowBuilder.h"

#include "core/Growth.h"

#include <algorithm>

namespace Gala {

void RowBuilder::build(int begin, int end, Chunk& chunk) {
    const Columns columns = sorted.columns();
    const double unit = sorted.longestRange;
    const auto innerRange = static_cast<float>((sorted.setup.baseRange + limits.rounding) / unit);
    const auto skin = static_cast<float>(NumShells * limits.shellWidth / unit);
    const auto crowdedRange = static_cast<float>((sorted.setup.closest + limits.margin) / unit);
    size_t used = 0, headsUsed = 0, cost = 0;
    int horizon = end;
    chunk.groups.clear();
    while (begin < end) {
        Group& group = chunk.groups.emplace_back();
        group.first = begin;
        group.size = groupSizeAt(begin, end);
        group.rowBegin = static_cast<uint32_t>(used);
        group.headBegin = static_cast<uint32_t>(headsUsed);
        begin += group.size;

        const int numRuns = findCandidates(group), numExcluded = excluded.find(group);
        size_t room = MaxGroupSize + 2 * MaxLanes;
        for (int k = 0; k < numRuns; k++) {
            room += runs[k].end - runs[k].begin;
            horizon = std::max(horizon, runs[k].end);
        }
        const size_t scratchRoom = room + static_cast<size_t>(numRuns) * loops.lanes;
        if (used + room > INT32_MAX / MaxGroupSize)
            throw OpenMM::OpenMMException("The neighbour list is too large: the cutoff takes in millions of particles");
        ensureSize(chunk.offsets, used + room);
        ensureSize(chunk.members, headsUsed + room);
        ensureSize(scratch, ScratchArrays * scratchRoom);

        float range = innerRange;
        if (columns.radius != nullptr)
            range += *std::max_element(columns.radius + group.first, columns.radius + begin);
        const RowRequest request{runs.data(),  numRuns,      excluded.found(), numExcluded, range,
                                 range + skin, crowdedRange, scratch.data(),   scratchRoom};
        loops.listRow(metric, sorted.points.data(), columns, request, group, chunk.offsets.data() + used,
                      chunk.members.data() + headsUsed);
        used += group.lengths[NumShells - 1];
        headsUsed += group.headLength;
        cost += costOf(group);
    }
    std::fill_n(chunk.offsets.data() + used, 2 * MaxLanes, sorted.size() * uint32_t(sizeof(Point)));
    chunk.cost = cost;
    chunk.horizon = horizon;
}

int RowBuilder::groupSizeAt(int first, int limit) const {
    const auto radius = static_cast<float>(limits.groupRadius / sorted.longestRange);
    const auto joins = [&](int i) {
        // These differences do not wrap, so a group never straddles the box.
        const auto apart = [&](uint32_t Point::* axis) {
            return static_cast<float>(int64_t{sorted.points[i].*axis} - sorted.points[first].*axis);
        };
        const float a = apart(&Point::x), b = apart(&Point::y), c = apart(&Point::z);
        const float x = a * metric.ax + b * metric.bx + c * metric.cx, y = b * metric.by + c * metric.cy,
                    z = c * metric.cz;
        return sorted.classOfPoint[i] == sorted.classOfPoint[first] && x * x + y * y + z * z < radius * radius;
    };
    int size = 1;
    while (size < MaxGroupSize && first + size < limit && joins(first + size))
        size++;
    return size;
}

/** Finds the runs of later points that may be near the group, and returns their number. */
int RowBuilder::findCandidates(const Group& group) {
    const int end = group.first + group.size;
    Region region{{INT64_MAX, INT64_MAX, INT64_MAX}, {}, 0};
    for (int m = 0; m < MaxGroupSize; m++) {
        const Point& point = sorted.points[std::min(group.first + m, end - 1)];
        const int64_t coordinates[3] = {point.x, point.y, point.z};
        for (int axis = 0; axis < 3; axis++) {
            region.low[axis] = std::min(region.low[axis], coordinates[axis]);
            region.high[axis] = std::max(region.high[axis], coordinates[axis]);
        }
    }
    int count = 0;
    const auto own = sorted.grids.begin() + sorted.classOfPoint[group.first];
    for (auto grid = own; grid != sorted.grids.end(); ++grid)
        if (grid->numPoints > 0) {
            region.range =
                std::max(sorted.setup.baseRange + own->largestRadius + grid->largestRadius, 0.0) + limits.margin;
            count = grid->findRuns(region, end, sorted.cellStarts.data(), runs, count);
        }
    return count;
}

}  // namespace Gala
