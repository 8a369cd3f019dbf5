#pragma once

#include "PairTables.h"
#include "VerletList.h"

namespace Gala {

/** One part of a pair force, with a list of its own: vector loops, and double precision for doubtful pairs. */
class PairPass {
public:
    PairPass(const PairModel& model, ExactPairs::Part part, VerletList::Setup setup, ExactPairs& exact);

    void prepare(const HostState& state, OpenMM::ThreadPool& threads, bool includeEnergy);
    void computeShare(int thread);
    /** Adds the forces to the state, and returns the energy. */
    double finish(const HostState& state, OpenMM::ThreadPool& threads);

private:
    struct alignas(64) Share {
        std::vector<PointForce> forces;
        std::vector<Leftover> leftovers;
        std::vector<std::array<int, 2>> doubtfulPairs;
        double energy = 0;
    };

    void addChunk(const VerletList::Chunk& chunk, Share& share) const;

    const PairModel& model;
    const ExactPairs::Part part;
    ExactPairs& exact;
    PairTables tables;
    VerletList list;
    PairJob job;
    std::vector<float> radii;
    std::vector<Share> shares;
};

}  // namespace Gala
