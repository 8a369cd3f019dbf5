#pragma once

#include "Models.h"
#include "bonded/BondedTask.h"
#include "search/VerletList.h"

namespace Gala {

/** The donors and acceptors of a CustomHbondForce, each with three members of which the last two may be -1. */
struct HbondSites {
    std::string name;
    TermTable donors, acceptors;
    /** Of a donor and an acceptor. */
    std::vector<std::pair<int, int>> exclusions;
    std::optional<double> cutoff;
};

/** Takes each donor and acceptor whose first members are within the cutoff as one bonded term. */
class HbondTask : public BondedTask {
public:
    /** The formula's members and its parameters are those of the donor, and then those of the acceptor. */
    HbondTask(Engine& engine, TermFormula& formula, HbondSites sites);

    const HbondSites& getSites() const { return sites; }

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation& evaluation, int share, ShareForces& forces) override;
    bool reports() const override { return false; }

private:
    static constexpr int SiteSize = 3;

    struct alignas(64) Waiting {
        VerletList::PairBuffer buffer;
        std::vector<std::pair<int, int>> pairs;
    };

    void requireMembers(const TermTable& table, int firstColumn, const std::string& kind) const;
    template <class Visit>
    void forPairsInRange(const Evaluation& evaluation, int share, Visit visit);
    void addPairs(const Evaluation& evaluation, Program& program, const std::vector<std::pair<int, int>>& pairs,
                  ShareForces& forces, Tally& tally) const;

    const HbondSites sites;
    /** By donor, in rising order. */
    std::vector<std::vector<int>> excludedAcceptors;
    /** By particle: the sites whose first member it is. */
    std::vector<std::vector<int>> donorsAt, acceptorsAt;
    const Exclusions noExclusions;
    /** None without a cutoff. */
    std::optional<VerletList> list;
    std::vector<Waiting> waiting;
};

}  // namespace Gala
