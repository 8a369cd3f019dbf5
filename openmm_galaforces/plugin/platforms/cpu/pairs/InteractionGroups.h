#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

namespace Gala {

/** The pairs of sets to which a CustomNonbondedForce is limited.  A pair counts once for each group that has it. */
class InteractionGroups {
public:
    using Sets = std::pair<std::set<int>, std::set<int>>;
    using Pair = std::pair<int, int>;

    /** The groups with the one particle first, with the other first, and with both in both sets. */
    struct Counts {
        int forward = 0, backward = 0, either = 0;

        int total() const { return forward + backward + either; }
    };

    InteractionGroups(int numParticles, const std::vector<Sets>& groups);

    /** Particles of one kind are in the same sets. */
    int kindOf(int particle) const { return kinds[particle]; }
    bool includes(int particle) const { return !memberships[kinds[particle]].empty(); }
    Counts betweenKinds(int a, int b) const { return table.empty() ? count(a, b) : table[a * memberships.size() + b]; }
    /** Every pair in its order, if they are so few that a look at each costs less than a neighbour list. */
    const std::optional<std::vector<Pair>>& fewPairs() const { return pairs; }

private:
    /** The groups of a kind, in rising order, each with a bit for either set. */
    using Membership = std::vector<std::pair<int, int>>;

    Counts count(int a, int b) const;
    void listPairsIfFew(const std::vector<Sets>& groups);

    std::vector<int> kinds;
    std::vector<Membership> memberships;
    std::vector<Counts> table;
    std::optional<std::vector<Pair>> pairs;
};

}  // namespace Gala
