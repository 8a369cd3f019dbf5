#pragma once

#include "RowPartition.h"
#include "SkinTuner.h"

namespace Gala {

/**
 * The neighbour search of every force: a half list with a skin, over points sorted by size and cell.
 * It is rebuilt before any pair could come within range unlisted, so it never misses one.
 */
class VerletList {
public:
    /** Pairs of offsets of Points, as `forClosePairs` finds them. */
    struct PairBuffer {
        std::vector<uint32_t> firsts, seconds;
    };

    VerletList(Engine& engine, const Exclusions& exclusions, SearchSetup setup)
        : engine(engine), exclusions(exclusions), sorted(engine, std::move(setup)) {}

    /** Moves the points to these positions.  Returns true if they were sorted and listed anew. */
    bool update(const std::vector<Vec3>& positions, const Box& box);

    /** Keeps the list, unless a point that is in no head becomes rare. */
    void setTags(std::vector<uint32_t> tags);

    const SearchSetup& getSetup() const { return sorted.setup; }
    const Frame& getFrame() const { return sorted.frame; }
    /** MaxLanes points follow the real ones, so that whole vectors may be read. */
    const std::vector<Point>& getPoints() const { return sorted.points; }
    /** For displacements in units of `unit`. */
    Metric metric(double unit) const {
        return sorted.frame.metric(unit, sorted.longestRange + limits.groupRadius + 2 * limits.margin);
    }
    /** The particle of each point. */
    const std::vector<int>& getOrder() const { return sorted.order; }
    /** The point of each particle, or -1. */
    const std::vector<int>& getRanks() const { return sorted.rank; }
    const RowPartition& getPartition(int share) const { return partitions[share]; }

    /** Calls visit(rows) on one partition.  Partitions are fixed, so sums do not depend on timing. */
    template <class Visit>
    void forRowsOf(int share, Visit visit) const {
        partitions[share].forEachChunk(chunks, [&](const Chunk& chunk, size_t first, size_t last) {
            visit(Rows{static_cast<int>(last - first), chunk.groups.data() + first, chunk.offsets.data(),
                       chunk.members.data(), sorted.moves.data(), approach, lookahead});
        });
    }

    /** Calls visit(count) each time that the buffer holds more of a partition's pairs within reach, and a few just
     * beyond. */
    template <class Visit>
    void forClosePairs(int share, PairBuffer& buffer, Visit visit) const {
        forRowsOf(share, [&](Rows rows) {
            while (rows.numGroups > 0)
                visit(takeClosePairs(rows, buffer));
        });
    }

    /** Calls visit(i, j) with the particles of those pairs. */
    template <class Visit>
    void forCloseParticles(int share, PairBuffer& buffer, Visit visit) const {
        const int* order = sorted.order.data();
        forClosePairs(share, buffer, [&](int count) {
            for (int k = 0; k < count; k++)
                visit(order[buffer.firsts[k] / sizeof(Point)], order[buffer.seconds[k] / sizeof(Point)]);
        });
    }

private:
    bool stillHoldsAllPairs(const std::vector<Vec3>& positions);
    void chooseLimits(const std::vector<Vec3>& positions, bool periodic);
    void buildRows();
    int takeClosePairs(Rows& rows, PairBuffer& buffer) const;

    Engine& engine;
    const Exclusions& exclusions;
    SortedPoints sorted;
    SkinTuner tuner;
    std::vector<Chunk> chunks;
    std::vector<RowPartition> partitions;

    Box listedBox;
    RowLimits limits;
    double skin = 0;
    /** The engine's epoch when the list was built, or -1 while there is none. */
    int epoch = -1;
    /** In shells: how much nearer a neighbour may have come by its own move and by the box's. */
    float approach = 0;
    int lookahead = 0;
};

}  // namespace Gala
