#pragma once

#include "PairExpression.h"
#include "search/VerletList.h"

#include <deque>

namespace Gala {

/**
 * Computes each pair from the expression itself, on vectors of doubles.  It needs no curves, so it suits any particles,
 * and its list outlasts any change of the parameters.
 */
class DirectPass : public Task {
public:
    /** The definition's columns are read at each evaluation. */
    DirectPass(Engine& engine, const PairDefinition& definition, const PairExpression::Compiled& compiled);

    void setGlobals(const std::vector<double>& values);
    /** Those of the last evaluation. */
    size_t numPairs() const;

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    void report(const Evaluation& evaluation, int share, Witness& witness) override;
    bool reports() const override { return true; }

private:
    struct Pairs {
        TermBatch batch{};
        int firsts[BatchSize] = {}, seconds[BatchSize] = {};
    };
    struct alignas(64) Share {
        explicit Share(const Program& program) : program(program) {}

        Pairs waiting;
        Program program;
        VerletList::PairBuffer buffer;
        std::optional<std::vector<int>> blocks;
        size_t numPairs = 0;
    };

    template <class Visit>
    void forCandidates(int share, Visit visit);
    std::vector<int> findBlocks(int share);
    template <class Use>
    void forBatches(const Evaluation& evaluation, int share, Use use);
    template <class Use>
    int flush(const Evaluation& evaluation, Share& share, int count, Use& use) const;
    void runWaiting(Share& share) const;

    Engine& engine;
    const PairDefinition& definition;
    Program ofGlobals;
    const int numShared;
    /** The candidates come from one of these. */
    std::optional<VerletList> list;
    std::vector<InteractionGroups::Pair> fixedPairs;
    std::array<double, BoxEntries> box{};
    std::deque<Share> shares;
};

}  // namespace Gala
