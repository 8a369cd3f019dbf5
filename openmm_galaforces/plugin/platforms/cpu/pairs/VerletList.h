#pragma once

#include "CellGrid.h"
#include "Models.h"
#include "engine/Engine.h"

#include <algorithm>

namespace Gala {

/**
 * The neighbour search of every force: a half list with a skin, over points sorted by size and cell.
 * It is rebuilt before any pair could come within range unlisted, so it never misses one.
 */
class VerletList {
public:
    /** Entries i and j may interact up to baseRange + radii[i] + radii[j], and never beyond reach. */
    struct Setup {
        std::vector<int> particles;  // not empty
        std::vector<uint32_t> tags;
        std::vector<double> radii;   // empty if all are zero
        double baseRange, reach;
        /** Tags from this one on, and pairs that may come closer than that, go into the heads of the rows. */
        uint32_t firstRareTag = UINT32_MAX;
        double closest = -INFINITY;
    };
    /** The rows of consecutive points: the unit of work of a thread. */
    struct Chunk {
        std::vector<Group> groups;
        std::vector<uint32_t> offsets;
        std::vector<uint8_t> members;
        size_t size = 0, cost = 0;
        /** Its rows hold only points before the first of these, or from the second on. */
        int nearEnd = 0, farBegin = 0;
    };
    /** The points whose rows a share has, and those that these rows reach. */
    struct Territory {
        int begin, end, nearEnd, farBegin;
    };
    /** Pairs of offsets of Points, as `forClosePairs` finds them. */
    struct PairBuffer {
        std::vector<uint32_t> firsts, seconds;
    };

    VerletList(Engine& engine, const Exclusions& exclusions, Setup setup);

    /** Moves the points to these positions.  Returns true if they were sorted and listed anew. */
    bool update(const std::vector<Vec3>& positions, const Box& box);

    const Setup& getSetup() const { return setup; }
    const Frame& getFrame() const { return frame; }
    /** MaxLanes points follow the real ones, so that whole vectors may be read. */
    const std::vector<Point>& getPoints() const { return points; }
    /** For displacements in units of `unit`. */
    Metric metric(double unit) const { return frame.metric(unit, longestRange + groupRadius + 2 * searchMargin); }
    /** The particle of each point. */
    const std::vector<int>& getOrder() const { return order; }
    /** The point of each particle, or -1. */
    const std::vector<int>& getRanks() const { return rank; }
    const Territory& territoryOf(int share) const { return territories[share]; }

    Rows rowsOf(const Chunk& chunk) const {
        return {static_cast<int>(chunk.groups.size()), chunk.groups.data(), chunk.offsets.data(), chunk.members.data(),
                moves.data(), approach};
    }

    /** Calls visit(chunk) on one share.  Shares are fixed, so sums do not depend on timing. */
    template <class Visit>
    void forChunksOf(int share, Visit visit) const {
        for (size_t i = shares[share]; i < shares[share + 1]; i++)
            visit(chunks[i]);
    }

    /** Calls visit(count) each time that the buffer holds more of a share's pairs within reach, and a few just beyond. */
    template <class Visit>
    void forClosePairs(int share, PairBuffer& buffer, Visit visit) const {
        forChunksOf(share, [&](const Chunk& chunk) {
            for (size_t group = 0; group < chunk.groups.size();)
                visit(findClosePairs(chunk, group, buffer));
        });
    }

private:
    struct Workspace;

    bool follow(const std::vector<Vec3>& positions);
    void tuneSkin();
    void sortPoints(const std::vector<Vec3>& positions);
    void listChunk(int begin, int end, Chunk& chunk, Workspace& work) const;
    Group formGroup(int first, int limit, const Workspace& work) const;
    void findCandidates(const Group& group, Workspace& work) const;
    int findExcluded(const Group& group, Workspace& work) const;
    void shareChunks();
    int findClosePairs(const Chunk& chunk, size_t& nextGroup, PairBuffer& buffer) const;
    Columns columns() const;
    /** The thickness of a shell.  A list without a skin has only its margin for rounding. */
    double shellWidth() const { return std::max(skin, 1e-4 * longestRange) / NumShells; }

    Engine& engine;
    const Exclusions& exclusions;
    const Setup setup;
    const int numPoints;
    double shortestRange, longestRange;
    std::vector<uint8_t> sizeClass;  // class 0 holds the largest particles
    std::vector<CellGrid> grids;

    Frame frame;
    Box listedBox;
    double wantedSkin = 0, skin = 0, searchMargin = 0, groupRadius = 0;
    bool listed = false;
    int epoch = -1;
    long long listedStep = 0;
    float approach = 0;

    std::vector<Point> points, unsorted;
    std::vector<int> order, rank, entries, cellStarts;
    std::vector<size_t> cells;
    std::vector<uint8_t> listedClass;
    std::vector<uint32_t> listedX, listedY, listedZ, codes;
    std::vector<float> listedRadii, moves;
    std::vector<Chunk> chunks;
    std::vector<size_t> shares;
    std::vector<Territory> territories;
};

}  // namespace Gala
