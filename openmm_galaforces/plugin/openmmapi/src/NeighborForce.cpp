#include "NeighborForce.h"

#include <algorithm>

using OpenMM::OpenMMException;

namespace Gala {

namespace {

NeighborForce::Exclusion checkedExclusion(int particle1, int particle2) {
    if (particle1 < 0 || particle2 < 0 || particle1 == particle2)
        throw OpenMMException("An exclusion needs two different particle indices, not " + std::to_string(particle1) +
                              " and " + std::to_string(particle2));
    return {particle1, particle2};
}

}  // namespace

int NeighborForce::addExclusion(int particle1, int particle2) {
    exclusions.push_back(checkedExclusion(particle1, particle2));
    return static_cast<int>(exclusions.size()) - 1;
}

void NeighborForce::setExclusionParticles(int index, int particle1, int particle2) {
    requireIndex(index, exclusions.size(), "Exclusion");
    exclusions[index] = checkedExclusion(particle1, particle2);
}

std::array<int, 2> typePairKey(int type1, int type2) {
    requireNonNegative(std::min(type1, type2), "A type index");
    return {std::min(type1, type2), std::max(type1, type2)};
}

}  // namespace Gala
