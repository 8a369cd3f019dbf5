#include "OrientedModel.h"

#include "GalaCenterForce.h"
#include "GalaOrientedForce.h"

#include <algorithm>
#include <limits>

using OpenMM::OpenMMException;

namespace Gala {

namespace {

using Members = std::vector<OrientedModel::Member>;

constexpr int AnyIndex = std::numeric_limits<int>::max(), MostTypes = 1 << 14;

Definition particlesOf(const GalaOrientedForce& force) {
    const std::vector<Definition> found = force.getDefinition().children("Particles");
    if (found.size() != 1)
        force.getDefinition().fail("Particles", "must be given once");
    return found[0];
}

Members membersOf(const GalaOrientedForce& force) {
    const Definition particles = particlesOf(force);
    const std::vector<int> centers = particles.indices("centers", AnyIndex);
    const size_t count = centers.size(), numWeights = size_t{3} * force.getDefinition().indices("numAxes", 4, 1)[0];
    const std::vector<int> numCarriers = particles.indices("numCarriers", 5, count);
    const std::vector<int> carriers = particles.indices("carriers", AnyIndex, 4 * count);
    const std::vector<double> scalars = particles.numbers("scalars", count);
    const std::vector<double> weights = particles.numbers("weights", numWeights * count);
    Members members;
    for (size_t i = 0; i < count; i++) {
        members.push_back({centers[i], numCarriers[i], {}, scalars[i], {}});
        std::copy_n(carriers.data() + 4 * i, numCarriers[i], members[i].carriers.begin());
        std::copy_n(weights.data() + numWeights * i, numWeights, members[i].weights.begin());
    }
    return members;
}

Members membersOf(const GalaCenterForce& force) {
    Members members;
    for (const auto& center : force.getCenters())
        members.push_back({center.particle, 2, {center.previous, center.next}, 0, {1}});
    return members;
}

Links linksAmong(const Members& members) {
    Links links;
    for (const auto& member : members)
        for (int k = 0; k < member.numCarriers; k++)
            if (member.carriers[k] != member.center)
                links.emplace_back(member.center, member.carriers[k]);
    return links;
}

}  // namespace

OrientedModel::OrientedModel(const GalaOrientedForce& force, int numParticles)
    : NeighborModel(force, numParticles), members(membersOf(force)) {
    checkMembers();
    const Definition definition = force.getDefinition();
    setNumTypes(definition.indices("numTypes", MostTypes, 1)[0]);
    types = particlesOf(force).indices("types", numTypes, members.size());
    for (const Definition& function : definition.children("Function"))
        functions.emplace_back(function.text("energy"));
    for (const Definition& pair : definition.children("TypePair")) {
        const int type2 = pair.indices("type2", numTypes, 1)[0], type1 = pair.indices("type1", type2 + 1, 1)[0];
        const int function = pair.indices("function", functions.size(), 1)[0];
        if (pair.number("cutoff") <= 0)
            pair.fail("cutoff", "must be positive");
        std::vector<double> parameters = pair.numbers("parameters", functions[function].numParameters);
        add(type1, type2, {function, pair.number("cutoff"), std::move(parameters)});
    }
}

OrientedModel::OrientedModel(const GalaCenterForce& force, int numParticles)
    : NeighborModel(force, numParticles), members(membersOf(force)), functions{OrientedFunction("p0*c00^2*(r-1)")},
      wrapsArms(periodic) {
    checkMembers();
    for (const auto& center : force.getCenters())
        types.push_back(center.type);
    const std::vector<int> used = renumberTypes(types);
    setNumTypes(static_cast<int>(used.size()));
    reach = force.getCutoffDistance();
    for (int a = 0; a < numTypes; a++)
        for (int b = a; b < numTypes; b++)
            add(a, b, {0, reach, {force.getTypePairEpsilon(used[a], used[b])}});
}

void OrientedModel::checkMembers() {
    std::vector<bool> isCenter(numParticles);
    for (const Member& member : members) {
        requireIndex(member.center, numParticles, name + ": centre particle");
        for (const int carrier : member.carriers)
            requireIndex(carrier, numParticles, name + ": axis particle");
        if (isCenter[member.center])
            throw OpenMMException(name + ": particle " + std::to_string(member.center) + " is a centre twice");
        isCenter[member.center] = true;
    }
    links = linksAmong(members);
}

void OrientedModel::setNumTypes(int count) {
    numTypes = count;
    numAxesOfType.resize(count);
    interactionIndex.assign(static_cast<size_t>(count) * count, -1);
}

void OrientedModel::add(int type1, int type2, Interaction interaction) {
    const auto [first, second] = functions[interaction.function].numAxes;
    numAxesOfType[type1] = std::max(numAxesOfType[type1], first);
    numAxesOfType[type2] = std::max(numAxesOfType[type2], second);
    numAxes = std::max({numAxes, first, second});
    reach = std::max(reach, interaction.cutoff);
    for (const auto& [a, b] : {std::pair(type1, type2), std::pair(type2, type1)})
        interactionIndex[static_cast<size_t>(a) * numTypes + b] = static_cast<int>(interactions.size());
    interactions.push_back(std::move(interaction));
}

Links OrientedModel::linksOf(const GalaOrientedForce& force) { return linksAmong(membersOf(force)); }

Links OrientedModel::linksOf(const GalaCenterForce& force) { return linksAmong(membersOf(force)); }

}  // namespace Gala
