#pragma once

#include "Models.h"
#include "SortedPoints.h"

#include <array>

namespace Gala {

/** Turns the exclusions of particles into those of sorted points, for many at once, so that the waits overlap. */
class ExcludedPoints {
public:
    ExcludedPoints(const SortedPoints& sorted, const Exclusions& exclusions) : sorted(sorted), exclusions(exclusions) {}

    /** Finds a group's exclusions from later points, and returns their number.  Later groups cost least in order. */
    int find(const Group& group);
    /** As RowRequest takes them. */
    const uint32_t* found() const { return pairs.data(); }

private:
    static constexpr int PointsAtOnce = 128;

    void fetch(int first);

    const SortedPoints& sorted;
    const Exclusions& exclusions;
    Run fetched{0, 0};
    /** The partners of the fetched points, and where those of each begin. */
    std::vector<int> partners;
    std::array<size_t, PointsAtOnce + 1> starts{};
    std::vector<uint32_t> pairs;
};

}  // namespace Gala
