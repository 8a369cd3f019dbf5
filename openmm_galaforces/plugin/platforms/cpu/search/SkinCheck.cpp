#include "SkinCheck.h"

#include <algorithm>
#include <atomic>

namespace Gala {

namespace {

constexpr int PointsPerMover = 50, Stride = 64;

std::vector<int> findMovers(const std::vector<float>& moves, int begin, int end, float least) {
    std::vector<int> movers;
    for (int first = begin; first < end; first += Stride) {
        const int last = std::min(first + Stride, end);
        int found = 0;
        for (int point = first; point < last; point++)  // without a branch, and so in vectors
            found |= static_cast<int>(moves[point] >= least);
        if (found != 0)
            for (int point = first; point < last; point++)
                if (moves[point] >= least)
                    movers.push_back(point);
    }
    return movers;
}

}  // namespace

bool isSkinUncrossed(const SortedPoints& sorted, Engine& engine, const RowLimits& limits, const Metric& metric,
                     double skin, double squeeze) {
    const SearchSetup& setup = sorted.setup;
    const Columns listed = sorted.columns();
    const double unit = sorted.longestRange, left = skin - squeeze - limits.rounding;
    const auto scaled = [&](double length) { return static_cast<float>(length / unit); };
    const auto hasCrossed = [&](int point, std::vector<Run>& runs) {
        const Point& now = sorted.points[point];
        const double range = setup.baseRange + limits.rounding + (listed.radius ? listed.radius[point] * unit : 0);
        Region region{{now.x, now.y, now.z}, {now.x, now.y, now.z}, 0};
        int numRuns = 0;
        for (const CellGrid& grid : sorted.grids)
            if (grid.numPoints > 0) {
                // A partner that has moved farther finds this point by its own search.
                region.range =
                    std::max(range + grid.largestRadius, 0.0) + sorted.moves[point] * limits.shellWidth + 2 * squeeze;
                numRuns = grid.findRuns(region, 0, sorted.cellStarts.data(), runs, numRuns);
            }
        const Mover mover{point,
                          runs.data(),
                          numRuns,
                          scaled(range),
                          scaled(std::max(setup.closest, 0.0)),
                          scaled(left - limits.rounding),
                          scaled(limits.shellWidth)};
        return engine.loops.hasCrossedSkin(metric, sorted.points.data(), listed, sorted.moves.data(), mover);
    };

    std::atomic<bool> uncrossed{true};
    engine.pool.split(sorted.size(), [&](int, int begin, int end) {
        const auto least = static_cast<float>(left / 2 / limits.shellWidth);
        const std::vector<int> movers = findMovers(sorted.moves, begin, end, least);
        if (static_cast<int>(movers.size()) > (end - begin) / PointsPerMover + 2)
            uncrossed = false;
        std::vector<Run> runs;
        for (size_t k = 0; k < movers.size() && uncrossed; k++)
            if (hasCrossed(movers[k], runs))
                uncrossed = false;
    });
    return uncrossed;
}

}  // namespace Gala
