#pragma once

#include "PairTables.h"
#include "VerletList.h"

namespace Gala {

/** The pair force on the CPU: vector loops for nearly every pair, and double precision for the doubtful ones. */
class CpuPairs {
public:
    explicit CpuPairs(const PairModel& model);
    double addForces(OpenMM::ContextImpl& context, bool includeEnergy);

private:
    struct alignas(64) ThreadResult {
        std::vector<PointForce> forces;
        std::vector<Leftover> leftovers;
        std::vector<std::array<int, 2>> doubtfulPairs;
        double energy = 0;
    };

    void sortParameters();
    PairJob createJob(bool includeEnergy) const;
    void addChunk(const PairJob& job, const VerletList::Chunk& chunk, ThreadResult& result) const;
    void gatherForces(std::vector<Vec3>& forces, OpenMM::ThreadPool& threads);

    const PairModel& model;
    ExactPairs exact;
    PairTables tables;
    VerletList list;
    std::vector<float> charges, radii;
    std::vector<ThreadResult> results;
};

}  // namespace Gala
