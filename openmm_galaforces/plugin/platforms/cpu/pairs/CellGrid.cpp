#include "CellGrid.h"

#include <algorithm>
#include <cmath>

namespace Gala {

size_t CellGrid::divide(const Frame& frame, double range) {
    // Rows are as thick as a group is wide, and finely divided, so that consecutive points lie close
    // together.  A dilute system keeps small cells in case it is clustered.
    constexpr double MaxCellsPerPoint = 16;
    constexpr double Fineness[3] = {4, 1, 1};
    double volumePerPoint = frame.width(0) * frame.width(1) * frame.width(2) / numPoints;
    double edge = std::clamp(std::cbrt(MaxGroupSize * volumePerPoint), range / 4, range);
    for (;; edge *= 1.25) {
        double total = 1;
        for (int axis = 0; axis < 3; axis++)
            total *= counts[axis] = static_cast<int>(std::clamp(Fineness[axis] * frame.width(axis) / edge + 0.5, 1.0, 1e6));
        if (total <= MaxCellsPerPoint * numPoints + 64)
            return static_cast<size_t>(total);
    }
}

void CellGrid::findRuns(const std::array<int64_t, 3>& low, const std::array<int64_t, 3>& high, int first,
                        const std::vector<int>& cellStarts, std::vector<Run>& runs) const {
    int start[3], span[3];
    for (int axis = 0; axis < 3; axis++) {
        int64_t cell = along(axis, low[axis]);
        span[axis] = static_cast<int>(std::min<int64_t>(along(axis, high[axis]) - cell + 1, counts[axis]));
        start[axis] = span[axis] == counts[axis] ? 0 : static_cast<int>(cell < 0 ? cell + counts[axis] : cell);
    }
    int unwrappedEnd = std::min(start[0] + span[0], counts[0]), wrappedEnd = start[0] + span[0] - unwrappedEnd;
    size_t rowSize = counts[0], layerSize = rowSize * counts[1];

    size_t used = runs.size();
    runs.resize(used + 2 * static_cast<size_t>(span[1]) * span[2]);
    Run* out = runs.data() + used;
    auto append = [&](int begin, int end) {
        *out = {std::max(begin, first), end};
        out += out->begin < end;
    };
    for (int c = 0, z = start[2]; c < span[2]; c++, z = z + 1 == counts[2] ? 0 : z + 1) {
        const int* layer = cellStarts.data() + firstCell + z * layerSize;
        if (layer[layerSize] <= first)
            continue;
        for (int b = 0, y = start[1]; b < span[1]; b++, y = y + 1 == counts[1] ? 0 : y + 1) {
            const int* row = layer + y * rowSize;
            if (wrappedEnd > 0)
                append(row[0], row[wrappedEnd]);
            append(row[start[0]], row[unwrappedEnd]);
        }
    }
    runs.resize(out - runs.data());
}

}  // namespace Gala
