#include "CellGrid.h"

#include "core/Growth.h"

#include <algorithm>
#include <cmath>

namespace Gala {

double CellGrid::groupWidth(const Frame& frame) const {
    return std::cbrt(MaxGroupSize * frame.width(0) * frame.width(1) * frame.width(2) / numPoints);
}

uint32_t CellGrid::divide(const Frame& frame, double range, int numPartitions) {
    // Rows are as thick as a group is wide, and finely divided, so that consecutive points lie close
    // together.  A dilute system keeps small cells in case it is clustered.
    constexpr double MaxCellsPerPoint = 15, Coarsening = 1.25;
    constexpr double Fineness[3] = {6, 1, 1};
    double edge = std::clamp(groupWidth(frame), range / 4, range), total = INFINITY;
    while (total > MaxCellsPerPoint * numPoints + 64) {
        total = 1;
        for (int axis = 0; axis < 3; axis++) {
            counts[axis] = static_cast<int>(std::clamp(Fineness[axis] * frame.width(axis) / edge + 0.5, 1.0, 1e6));
            total *= counts[axis];
        }
        edge *= Coarsening;
    }

    constexpr double LongestRow = 60 * Fineness[0];
    numSlabs = static_cast<int>(std::ceil(counts[0] / LongestRow));
    rowLength = counts[0] / numSlabs;
    counts[0] = numSlabs * rowLength;
    const int64_t cellsInSlab = int64_t{rowLength} * counts[1] * counts[2];

    // A partition's bundle should be square, and the rows that one row reaches should stay in the cache.
    constexpr double NarrowestStrip = 3, WidestStrip = 14;
    across = counts[1] <= counts[2] ? 1 : 2;
    lengthwise = 3 - across;
    const double numRows = static_cast<double>(numSlabs) * counts[1] * counts[2];
    const double width = std::clamp(std::sqrt(numRows / numPartitions), NarrowestStrip, WidestStrip);
    const int64_t numLines = counts[across], numStrips = std::max(1L, std::lround(counts[across] / width));
    lines.clear();
    for (int64_t slab = 0; slab < numSlabs; slab++)
        for (int64_t strip = 0; strip < numStrips; strip++) {
            const int64_t begin = numLines * strip / numStrips, end = numLines * (strip + 1) / numStrips;
            const int64_t first = firstCell + slab * cellsInSlab + begin * counts[lengthwise] * rowLength;
            for (int64_t line = begin; line < end; line++)
                lines.push_back({static_cast<uint32_t>(first + (line - begin) * rowLength),
                                 static_cast<uint32_t>((end - begin) * rowLength)});
        }
    turnsPerLength = Vec3(1 / frame.width(0), 1 / frame.width(1), 1 / frame.width(2));
    const double layersReached = std::ceil(range * turnsPerLength[lengthwise] * counts[lengthwise]) + 1.5;
    const double numLayers = static_cast<double>(numSlabs * numStrips) * counts[lengthwise];
    pointsReached = static_cast<int>(numPoints * std::min(layersReached / numLayers, 1.0));
    return static_cast<uint32_t>(numSlabs * cellsInSlab);
}

int CellGrid::findRuns(const Region& region, int first, const int* cellStarts, std::vector<Run>& runs, int used) const {
    int start[3], span[3];
    for (int axis = 0; axis < 3; axis++) {
        const auto extent = static_cast<int64_t>(std::min(region.range * turnsPerLength[axis], 1.0) * Frame::PerTurn);
        const int64_t cell = along(axis, region.low[axis] - extent);
        span[axis] =
            static_cast<int>(std::min<int64_t>(along(axis, region.high[axis] + extent) - cell + 1, counts[axis]));
        start[axis] = span[axis] == counts[axis] ? 0 : static_cast<int>(cell < 0 ? cell + counts[axis] : cell);
    }
    const int numLines = counts[across], numPlaces = counts[lengthwise], firstLine = start[across];
    const int spanAcross = span[across], spanAlong = span[lengthwise],
              lastLine = std::min(firstLine + spanAcross, numLines) - 1;

    int slab = start[0] / rowLength;
    for (int begin = start[0] - slab * rowLength, left = span[0]; left > 0; begin = 0) {
        const int end = std::min(begin + left, rowLength);
        const Line* const own = lines.data() + static_cast<ptrdiff_t>(slab) * numLines;
        ensureSize(runs, used + static_cast<size_t>(spanAcross) * spanAlong);
        Run* out = runs.data() + used;
        for (int k = 0, place = start[lengthwise]; k < spanAlong; k++, place = place + 1 == numPlaces ? 0 : place + 1) {
            if (cellStarts[own[lastLine].row(place) + end] <= first)
                continue;
            for (int n = 0, line = firstLine; n < spanAcross; n++, line = line + 1 == numLines ? 0 : line + 1) {
                const int* row = cellStarts + own[line].row(place);
                const Run run{std::max(row[begin], first), row[end]};
                *out = run;
                out += run.begin < run.end ? 1 : 0;
            }
        }
        used = static_cast<int>(out - runs.data());
        left -= end - begin;
        slab = slab + 1 == numSlabs ? 0 : slab + 1;
    }
    return used;
}

}  // namespace Gala
