#include "InteractionGroups.h"

#include "PluginForce.h"

#include <algorithm>
#include <map>

namespace Gala {

namespace {

constexpr int InFirst = 1, InSecond = 2;
constexpr size_t MostKindsInTable = 512, FewPairsPerParticle = 32;

}  // namespace

InteractionGroups::InteractionGroups(int numParticles, const std::vector<Sets>& groups) {
    std::vector<Membership> ofParticle(numParticles);
    for (int group = 0; group < static_cast<int>(groups.size()); group++)
        for (const int bit : {InFirst, InSecond})
            for (const int particle : bit == InFirst ? groups[group].first : groups[group].second) {
                requireIndex(particle, numParticles, "Particle of an interaction group");
                Membership& own = ofParticle[particle];
                if (own.empty() || own.back().first != group)
                    own.emplace_back(group, 0);
                own.back().second |= bit;
            }
    std::map<Membership, int> known;
    for (const Membership& own : ofParticle) {
        const auto [entry, isNew] = known.try_emplace(own, static_cast<int>(known.size()));
        if (isNew)
            memberships.push_back(own);
        kinds.push_back(entry->second);
    }
    const int numKinds = static_cast<int>(memberships.size());
    for (int a = 0; a < numKinds && memberships.size() <= MostKindsInTable; a++)
        for (int b = 0; b < numKinds; b++)
            table.push_back(count(a, b));
    listPairsIfFew(groups);
}

InteractionGroups::Counts InteractionGroups::count(int a, int b) const {
    const bool isSwapped = memberships[a].size() > memberships[b].size();
    const Membership &shorter = memberships[isSwapped ? b : a], &longer = memberships[isSwapped ? a : b];
    Counts counts;
    for (const auto& [group, bits] : shorter) {
        const auto other = std::lower_bound(longer.begin(), longer.end(), std::pair(group, 0));
        if (other == longer.end() || other->first != group)
            continue;
        const bool leads = (bits & InFirst) != 0 && (other->second & InSecond) != 0;
        const bool follows = (bits & InSecond) != 0 && (other->second & InFirst) != 0;
        if (leads && follows)
            counts.either++;
        else if (leads || follows)
            (leads == isSwapped ? counts.backward : counts.forward)++;
    }
    return counts;
}

void InteractionGroups::listPairsIfFew(const std::vector<Sets>& groups) {
    size_t numPairs = 0, numIncluded = 0;
    for (const auto& [first, second] : groups)
        numPairs += first.size() * second.size();
    for (const int kind : kinds)
        numIncluded += memberships[kind].empty() ? 0 : 1;
    if (numPairs > FewPairsPerParticle * numIncluded)
        return;
    std::vector<Pair>& listed = pairs.emplace();
    for (const auto& [first, second] : groups)
        for (const int i : first)
            for (const int j : second)
                if (i < j || first.count(j) == 0 || second.count(i) == 0)
                    listed.emplace_back(i, j);
}

}  // namespace Gala
