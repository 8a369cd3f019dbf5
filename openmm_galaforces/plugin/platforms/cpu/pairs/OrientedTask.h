#pragma once

#include "OrientedQueue.h"
#include "search/VerletList.h"

namespace Gala {

/** Oriented pairs on the CPU.  Only the centres, of which there must be one, enter the neighbour search. */
class OrientedTask : public Task {
public:
    OrientedTask(Engine& engine, std::shared_ptr<const OrientedModel> model);

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;

private:
    struct alignas(64) Share {
        SparseArray<Vec3> forces;
        VerletList::PairBuffer pairs;
        /** One for each function. */
        std::vector<OrientedQueue> queues;
        /** The members that its rows reach, sorted, so that their carriers are visited in the order of the memory. */
        std::vector<int> reached;
    };

    void listReached();
    void enqueue(Share& share, int count) const;

    Engine& engine;
    const std::shared_ptr<const OrientedModel> model;
    VerletList list;
    /** The triples in a record.  See OrientedBatch. */
    const int stride;
    /** For each member, the start of its record. */
    std::vector<int> starts;
    /** These are in the order of the list. */
    std::vector<Vec3> records;
    std::vector<double> scalars;
    std::vector<Share> shares;
};

}  // namespace Gala
