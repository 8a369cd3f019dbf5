#pragma once

#include "RowBuilder.h"

namespace Gala {

/** The rows that one thread computes: from a group of one chunk up to a group of another. */
struct alignas(64) RowPartition {
    static constexpr int BlockSize = PointsInBlock;

    struct Place {
        size_t chunk = 0, group = 0;
    };

    Place begin, end;
    /** The points whose rows these are. */
    Run points{};
    /** Those points and all that their rows hold, in whole blocks and in rising order. */
    std::vector<Run> reached;

    /** The blocks whose first points are its own. */
    Run ownedBlocks() const {
        return {(points.begin + BlockSize - 1) / BlockSize, (points.end + BlockSize - 1) / BlockSize};
    }

    /** Calls visit(chunk, first group, end of the groups). */
    template <class Visit>
    void forEachChunk(const std::vector<Chunk>& chunks, Visit visit) const {
        for (size_t i = begin.chunk; i <= end.chunk && i < chunks.size(); i++) {
            const size_t first = i == begin.chunk ? begin.group : 0,
                         last = i == end.chunk ? end.group : chunks[i].groups.size();
            if (i < end.chunk && i + 1 < chunks.size())
                chunks[i + 1].prefetchStart();
            if (first < last)
                visit(chunks[i], first, last);
        }
    }
};

/** Gives each of the pool's partitions rows in proportion to its size, by their cost. */
void balance(const std::vector<Chunk>& chunks, int numPoints, Pool& pool, std::vector<RowPartition>& partitions);

}  // namespace Gala
