#pragma once

#include "CellGrid.h"
#include "openmm/internal/ThreadPool.h"

namespace Gala {

/**
 * The neighbour search of both forces: a half list with a skin, over points sorted by size and cell.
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
    };
    /** The rows of consecutive points: the unit of work of a thread. */
    struct Chunk {
        std::vector<Group> groups;
        std::vector<uint32_t> offsets;
        std::vector<uint8_t> members;

        Rows rows() const { return {static_cast<int>(groups.size()), groups.data(), offsets.data(), members.data()}; }
        size_t size() const { return groups.empty() ? 0 : groups.back().rowEnd; }
    };

    VerletList(const NeighborModel& model, Setup setup);

    /** Moves the points to these positions.  Returns true if they were sorted and listed anew. */
    bool update(const std::vector<Vec3>& positions, const Box& box, OpenMM::ThreadPool& threads);

    const VectorLoops& getLoops() const { return loops; }
    const Frame& getFrame() const { return frame; }
    /** Rows are padded with the MaxLanes points that follow the real ones. */
    const std::vector<Point>& getPoints() const { return points; }
    /** For displacements in units of `unit`. */
    Metric metric(double unit) const { return frame.metric(unit, longestRange + groupRadius + 2 * searchMargin); }
    /** The particle of each point. */
    const std::vector<int>& getOrder() const { return order; }
    /** The point of each particle, or -1. */
    const std::vector<int>& getRanks() const { return rank; }

    /** Calls visit(chunk) on one thread's share.  Shares are fixed, so sums do not depend on timing. */
    template <class Visit>
    void forChunksOf(int thread, Visit visit) const {
        for (size_t i = shares[thread]; i < shares[thread + 1]; i++)
            visit(chunks[i]);
    }

private:
    struct Workspace;

    bool follow(const std::vector<Vec3>& positions, OpenMM::ThreadPool& threads);
    void tuneSkin();
    void sortPoints(const std::vector<Vec3>& positions);
    void listChunk(int begin, int end, Chunk& chunk, Workspace& work) const;
    Group formGroup(int first, int limit, const Workspace& work) const;
    void findCandidates(const Group& group, Workspace& work) const;
    void unpairExcluded(const Group& group, const uint32_t* offsets, uint8_t* members, int count) const;
    void shareChunks(int numThreads);

    const Exclusions& exclusions;
    const Setup setup;
    const VectorLoops& loops;
    const int numPoints;
    double shortestRange, longestRange;
    std::vector<uint8_t> sizeClass;  // class 0 holds the largest particles
    std::vector<CellGrid> grids;

    Frame frame;
    Box listedBox;
    double wantedSkin, skin = 0, searchMargin = 0, groupRadius = 0;
    int age = 0;  // evaluations since the list was built, or 0 if there is none

    std::vector<Point> points, unsorted;
    std::vector<int> order, rank, cellStarts;
    std::vector<size_t> cells;
    std::vector<uint8_t> listedClass;
    std::vector<uint32_t> listedX, listedY, listedZ;
    std::vector<float> listedRadii;
    std::vector<Chunk> chunks;
    std::vector<size_t> shares;
};

}  // namespace Gala
