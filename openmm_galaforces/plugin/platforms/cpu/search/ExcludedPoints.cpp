#include "ExcludedPoints.h"

#include "core/Growth.h"

#include <algorithm>
#include <cstring>

namespace Gala {

void ExcludedPoints::fetch(int first) {
    fetched = {first, std::min(first + PointsAtOnce, sorted.size())};
    const int count = fetched.end - first;
    const int* const particles = sorted.order.data() + first;
    std::array<const int*, PointsAtOnce> sources;
    size_t total = 0;
    for (int k = 0; k < count; k++) {
        sources[k] = exclusions.begin(particles[k]);
        __builtin_prefetch(sources[k]);
        starts[k + 1] = total += exclusions.end(particles[k]) - sources[k];
    }

    // Copying too many spares the usual particle a loop whose end would be mispredicted.
    constexpr ptrdiff_t Few = 8;
    const int* const last = exclusions.end(static_cast<int>(sorted.rank.size()) - 1);
    ensureSize(partners, total + Few);
    for (int k = 0; k < count; k++) {
        if (const size_t length = starts[k + 1] - starts[k]; length <= Few && last - sources[k] >= Few)
            std::memcpy(&partners[starts[k]], sources[k], Few * sizeof(int));
        else
            std::copy_n(sources[k], length, &partners[starts[k]]);
    }
    for (size_t k = 0; k < total; k++)
        partners[k] = sorted.rank[partners[k]];
}

int ExcludedPoints::find(const Group& group) {
    if (group.first < fetched.begin || group.first + group.size > fetched.end)
        fetch(group.first);
    std::array<size_t, MaxGroupSize + 1> bounds;
    for (int m = 0; m <= MaxGroupSize; m++)
        bounds[m] = starts[group.first - fetched.begin + std::min(m, group.size)];
    ensureSize(pairs, 2 * (bounds.back() - bounds.front()));
    size_t used = 0;
    for (size_t k = bounds.front(); k < bounds.back(); k++) {
        int member = 0;
        for (int m = 1; m < MaxGroupSize; m++)
            member += static_cast<int>(k >= bounds[m]);
        const int partner = partners[k];
        pairs[used] = partner * uint32_t(sizeof(Point));
        pairs[used + 1] = 1U << member;
        used += partner > group.first + member ? 2 : 0;
    }
    return static_cast<int>(used / 2);
}

}  // namespace Gala
