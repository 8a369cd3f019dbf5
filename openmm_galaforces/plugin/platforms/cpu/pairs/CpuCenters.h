#pragma once

#include "Rods.h"
#include "search/VerletList.h"

namespace Gala {

/** The pi-pi force on the CPU.  Only the centres, of which there must be one, enter the neighbour search. */
class CpuCenters : public Task {
public:
    CpuCenters(Engine& engine, std::shared_ptr<const CenterModel> model);

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;

private:
    struct alignas(64) Share {
        SparseArray<RodForce> forces;
        VerletList::PairBuffer pairs;
    };

    Engine& engine;
    const std::shared_ptr<const CenterModel> model;
    VerletList list;
    std::vector<Rod> rods;  // in the order of the list
    std::vector<GalaCenterForce::Center> centers;
    std::vector<Share> shares;
};

}  // namespace Gala
