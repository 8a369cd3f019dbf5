#pragma once

#include "ExcludedPoints.h"
#include "simd/Prefetch.h"

namespace Gala {

/** The rows of consecutive points, which one thread builds. */
struct alignas(64) Chunk {
    std::vector<Group> groups;
    std::vector<uint32_t> offsets;
    std::vector<uint8_t> members;
    size_t cost = 0;
    /** No row holds this point, or a later one. */
    int horizon = 0;

    /** What a kernel reads before its own requests have arrived. */
    __attribute__((always_inline)) void prefetchStart() const {
        prefetchToRead(groups.data(), GroupsAhead * sizeof(Group));
        prefetchToRead(&groups.back(), 1);
        prefetchToRead(offsets.data(), EntriesAhead * sizeof(uint32_t));
        prefetchToRead(members.data(), size_t{GroupsAhead} * MaxLanes);
    }
};

/** Roughly the time that a kernel takes for a row in the middle of its life, in neighbours. */
inline size_t costOf(const Group& group) {
    return 10 + group.lengths[NumShells / 2] + (group.hasRareTypes ? group.headLength : 0);
}

/** The lengths that hold for all rows of one list. */
struct RowLimits {
    /** Beyond a pair's range: for rounding, and for that and the skin together. */
    double rounding = 0, margin = 0;
    double shellWidth = 0, groupRadius = 0;
};

/** Forms groups of sorted points and finds their neighbours, on one thread. */
class RowBuilder {
public:
    /** The metric is in units of the longest range. */
    RowBuilder(const SortedPoints& sorted, const Exclusions& exclusions, const VectorLoops& loops,
               const RowLimits& limits, const Metric& metric)
        : sorted(sorted), excluded(sorted, exclusions), loops(loops), limits(limits), metric(metric) {}

    /** A group's row holds its own members, and then its neighbours that come later in the sorted order. */
    void build(int begin, int end, Chunk& chunk);

private:
    int findCandidates(const Group& group);
    int groupSizeAt(int first, int limit) const;

    const SortedPoints& sorted;
    ExcludedPoints excluded;
    const VectorLoops& loops;
    const RowLimits limits;
    const Metric metric;
    std::vector<Run> runs;
    std::vector<uint32_t> scratch;
};

}  // namespace Gala
