#include "Models.h"

#include <algorithm>
#include <limits>
#include <numeric>

using OpenMM::OpenMMException;

namespace Gala {

namespace {

/** A lone large particle has no twin, so the reach of its type with itself uses the second largest. */
double findReach(const PairModel& model) {
    constexpr double none = -std::numeric_limits<double>::infinity();
    std::vector<double> largest(model.numTypes, none), second(model.numTypes, none);
    for (int i = 0; i < model.numParticles; i++) {
        int type = model.types[i];
        second[type] = std::max(second[type], std::min(largest[type], model.radii[i]));
        largest[type] = std::max(largest[type], model.radii[i]);
    }
    double reach = model.coulomb.cutoff;
    for (int a = 0; a < model.numTypes; a++)
        for (int b = a; b < model.numTypes; b++) {
            const auto& interaction = model.between(a, b);
            double shift = largest[a] + (a == b ? second[b] : largest[b]) - interaction.contact;
            if (interaction.cutoff > 0)
                reach = std::max(reach, interaction.cutoff + (model.useDiameters ? shift : 0));
        }
    return reach;
}

}  // namespace

std::vector<int> renumberTypes(std::vector<int>& types) {
    std::vector<int> used = types;
    std::sort(used.begin(), used.end());
    used.erase(std::unique(used.begin(), used.end()), used.end());
    for (int& type : types)
        type = static_cast<int>(std::lower_bound(used.begin(), used.end(), type) - used.begin());
    return used;
}

Exclusions::Exclusions(int numParticles, const std::vector<NeighborForce::Exclusion>& pairs) : starts(numParticles + 1) {
    std::vector<NeighborForce::Exclusion> both;
    both.reserve(2 * pairs.size());
    for (auto [i, j] : pairs) {
        requireIndex(std::max(i, j), numParticles, "Excluded particle");
        both.push_back({i, j});
        both.push_back({j, i});
    }
    std::sort(both.begin(), both.end());
    both.erase(std::unique(both.begin(), both.end()), both.end());
    partners.reserve(both.size());
    for (auto [i, j] : both) {
        starts[i + 1]++;
        partners.push_back(j);
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

bool Exclusions::contains(int particle1, int particle2) const {
    return std::binary_search(begin(particle1), end(particle1), particle2);
}

NeighborModel::NeighborModel(const NeighborForce& force, int numParticles)
    : name(force.getName()), numParticles(numParticles), periodic(force.usesPeriodicBoundaryConditions()),
      exclusions(numParticles, force.getExclusions()) {}

PairModel::PairModel(const GalaPairForce& force, int numParticles)
    : NeighborModel(force, numParticles), functions(force.getFunctions()), useDiameters(force.getUseDiameters()) {
    if (force.getParticles().size() != static_cast<size_t>(numParticles))
        throw OpenMMException(name + " has " + std::to_string(force.getParticles().size()) +
                              " particles, but the System has " + std::to_string(numParticles));
    for (const auto& particle : force.getParticles()) {
        types.push_back(particle.type);
        charges.push_back(force.getChargeParameters().cutoff > 0 ? particle.charge : 0);
        radii.push_back(useDiameters ? particle.diameter / 2 : 0);
    }

    std::vector<size_t> needed;
    for (const std::string& function : functions)
        needed.push_back(countParameters(function));
    auto normalized = [&](Interaction interaction) {
        if (interaction.cutoff == 0)
            return Interaction();
        if (interaction.parameters.size() < needed[interaction.function])
            throw OpenMMException(name + ": the function '" + functions[interaction.function] + "' needs " +
                                  std::to_string(needed[interaction.function]) + " parameters, but has " +
                                  std::to_string(interaction.parameters.size()));
        interaction.parameters.resize(needed[interaction.function]);
        if (!useDiameters)
            interaction.contact = 0;
        return interaction;
    };

    coulomb = normalized(force.getChargeParameters());
    std::vector<int> used = renumberTypes(types);
    numTypes = static_cast<int>(used.size());
    std::map<Interaction, int> known;
    interactionIndex.resize(used.size() * used.size());
    const Interaction* previous = nullptr;
    int index = 0;
    auto next = force.getTypePairs().begin();
    for (size_t a = 0; a < used.size(); a++)
        for (size_t b = a; b < used.size(); b++) {
            // The pairs come in the map's order, so most need no search, and many are like the one before.
            const bool isNext = next != force.getTypePairs().end() && next->first == std::array{used[a], used[b]};
            const Interaction* given = isNext ? (next++)->second.get() : &force.getTypePairParameters(used[a], used[b]);
            if (std::exchange(previous, given) != given) {
                auto [entry, isNew] = known.emplace(normalized(*given), known.size());
                if (isNew)
                    interactions.push_back(entry->first);
                index = entry->second;
            }
            interactionIndex[a * used.size() + b] = interactionIndex[b * used.size() + a] = index;
        }
    reach = findReach(*this);
}

void PairModel::reportOverlap(int particle1, int particle2) const {
    double shift = radii[particle1] + radii[particle2] - between(types[particle1], types[particle2]).contact;
    throw OpenMMException(name + ": particles " + std::to_string(std::min(particle1, particle2)) + " and " +
                          std::to_string(std::max(particle1, particle2)) + " overlap: they are within Delta = " +
                          describe(shift) + " of each other, where the energy is infinite");
}

}  // namespace Gala
