#include "CellGrid.h"

#include "SearchSetup.h"

#include <algorithm>
#include <cmath>

namespace Gala {

double CellGrid::groupWidth(const Frame& frame) const {
    return std::cbrt(MaxGroupSize * frame.width(0) * frame.width(1) * frame.width(2) / numPoints);
}

uint32_t CellGrid::divide(const Frame& frame, double range) {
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
    turnsPerLength = Vec3(1 / frame.width(0), 1 / frame.width(1), 1 / frame.width(2));
    return static_cast<uint32_t>(total);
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
    const int unwrappedEnd = std::min(start[0] + span[0], counts[0]), wrappedEnd = start[0] + span[0] - unwrappedEnd;
    const size_t rowSize = counts[0], layerSize = rowSize * counts[1];
    const int numRows = counts[1], numLayers = counts[2];

    ensureSize(runs, used + 2 * static_cast<size_t>(span[1]) * span[2]);
    Run* out = runs.data() + used;
    const auto append = [&](int begin, int end) {
        out->begin = begin = std::max(begin, first);
        out->end = end;
        out += begin < end ? 1 : 0;
    };
    for (int c = 0, z = start[2]; c < span[2]; c++, z = z + 1 == numLayers ? 0 : z + 1) {
        const int* layer = cellStarts + firstCell + z * layerSize;
        if (layer[layerSize] <= first)
            continue;
        for (int b = 0, y = start[1]; b < span[1]; b++, y = y + 1 == numRows ? 0 : y + 1) {
            const int* row = layer + y * rowSize;
            if (wrappedEnd > 0)
                append(row[0], row[wrappedEnd]);
            append(row[start[0]], row[unwrappedEnd]);
        }
    }
    return static_cast<int>(out - runs.data());
}

}  // namespace Gala
