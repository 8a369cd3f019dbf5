#pragma once

#include "PairTables.h"
#include "PrecisePairs.h"
#include "search/VerletList.h"

#include <deque>

namespace Gala {

/** One part of a pair force, with a list of its own: vector loops, and double precision for doubtful pairs. */
class PairPass : public Task {
public:
    /** Null if nothing in the part interacts.  An `earlier` pass of the same function lends its splines. */
    static std::unique_ptr<PairPass> create(Engine& engine, PairPart part, const PairPass* earlier = nullptr);

    PairPass(Engine& engine, PairPart part, const std::vector<int>& activeTypes, SearchSetup setup, const PairPass* earlier);

    /** For a part without radii.  Keeps the curves, and the list if it can.  False, with nothing changed, if nothing interacts now. */
    bool reassign(Assignment assignment);

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    void report(const Evaluation& evaluation, int share, Witness& witness) override;
    Part partOfEnergy() const override { return part.charges.empty() ? PairsOfTypes : Rest; }
    bool reports() const override { return true; }
    bool locatesEveryParticle() const override { return list->getOrder().size() == part.types.size(); }
    bool needsCombining() const override { return !allPrecise && shares.size() > 1; }
    void combine(int share) override;
    void addTo(Vec3* forces, int begin, int end) const override;

private:
    struct alignas(64) Share {
        Share(const PairPart& part, size_t numPoints) : precise(part), forces(numPoints) {}

        PrecisePairs precise;
        SparseArray<PointForce> forces;
        std::vector<Leftover> leftovers;
        VerletList::PairBuffer pairs;
    };

    void createList(SearchSetup setup);
    void addRows(const PairJob& task, const Rows& rows, Share& share, Tally& sums) const;
    void reportEachPair(const Evaluation& evaluation, int share);

    Engine& engine;
    PairPart part;
    const std::vector<int> activeTypes;
    PairTables tables;
    std::optional<VerletList> list;
    PairJob job{};
    bool allPrecise = false, isReassigned = false;
    std::vector<float> radii, scales;
    std::deque<Share> shares;
    std::vector<PointForce*> buffers;
    /** For each block of points, the partition in whose buffer its forces are summed. */
    std::vector<uint8_t> blockOwners;
};

/** The passes of one force. */
class PairPasses {
public:
    PairPasses() = default;
    PairPasses(Engine& engine, std::vector<PairPart> parts);
    void submit(Engine& engine, int forceGroup) const;

private:
    std::vector<std::unique_ptr<PairPass>> passes;
};

}  // namespace Gala
