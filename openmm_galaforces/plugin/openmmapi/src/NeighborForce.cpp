#include "NeighborForce.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <sstream>

using OpenMM::OpenMMException;

namespace Gala {

namespace {

struct Registry {
    std::mutex lock;
    std::map<const void*, NeighborForce*> forces;
};

// Never freed, because Python may destroy a System after static destructors have run.
Registry& registry() {
    static auto* instance = new Registry();
    return *instance;
}

NeighborForce::Exclusion checkedExclusion(int particle1, int particle2) {
    if (particle1 < 0 || particle2 < 0 || particle1 == particle2)
        throw OpenMMException("An exclusion needs two different particle indices, not " + std::to_string(particle1) +
                              " and " + std::to_string(particle2));
    return {particle1, particle2};
}

}  // namespace

NeighborForce::NeighborForce() {
    std::lock_guard<std::mutex> guard(registry().lock);
    registry().forces[static_cast<OpenMM::Force*>(this)] = this;
}

NeighborForce::~NeighborForce() {
    std::lock_guard<std::mutex> guard(registry().lock);
    registry().forces.erase(static_cast<OpenMM::Force*>(this));
}

NeighborForce* NeighborForce::find(const void* address) {
    std::lock_guard<std::mutex> guard(registry().lock);
    auto found = registry().forces.find(address);
    return found == registry().forces.end() ? nullptr : found->second;
}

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

void requireFinite(double value, const std::string& what) {
    if (!std::isfinite(value))
        throw OpenMMException(what + " must be finite, not " + describe(value));
}

void requireNonNegative(double value, const std::string& what) {
    requireFinite(value, what);
    if (value < 0)
        throw OpenMMException(what + " must not be negative, but is " + describe(value));
}

void requireIndex(int index, size_t size, const std::string& what) {
    if (index < 0 || static_cast<size_t>(index) >= size)
        throw OpenMMException(what + " index " + std::to_string(index) + " is out of range: there are " +
                              std::to_string(size));
}

std::string describe(double value) {
    std::ostringstream text;
    text << value;
    return text.str();
}

}  // namespace Gala
