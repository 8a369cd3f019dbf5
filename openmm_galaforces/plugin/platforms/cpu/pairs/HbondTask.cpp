#include "HbondTask.h"

#include "ExpressionPasses.h"

#include <algorithm>

namespace Gala {

HbondTask::HbondTask(Engine& engine, TermFormula& formula, HbondSites given)
    : BondedTask(engine, formula, {}), sites(std::move(given)), excludedAcceptors(sites.donors.size),
      donorsAt(engine.masses.size()), acceptorsAt(donorsAt.size()), noExclusions(engine.state.numParticles(), {}),
      waiting(engine.pool.size()) {
    requireMembers(sites.donors, 0, "donor");
    requireMembers(sites.acceptors, SiteSize, "acceptor");
    for (const auto& [donor, acceptor] : sites.exclusions)
        excludedAcceptors.at(donor).push_back(acceptor);
    for (std::vector<int>& acceptors : excludedAcceptors)
        std::sort(acceptors.begin(), acceptors.end());
    if (!sites.cutoff || sites.donors.size == 0 || sites.acceptors.size == 0)
        return;
    for (int k = 0; k < sites.donors.size; k++)
        donorsAt[sites.donors.members[0][k]].push_back(k);
    for (int k = 0; k < sites.acceptors.size; k++)
        acceptorsAt[sites.acceptors.members[0][k]].push_back(k);
    SearchSetup setup{{}, {}, {}, *sites.cutoff, *sites.cutoff};
    for (int i = 0; i < engine.state.numParticles(); i++)
        if (!donorsAt[i].empty() || !acceptorsAt[i].empty())
            setup.particles.push_back(i);
    setup.tags.resize(setup.particles.size());
    list.emplace(engine, noExclusions, std::move(setup));
}

void HbondTask::requireMembers(const TermTable& table, int firstColumn, const std::string& kind) const {
    for (int m = 0; m < SiteSize; m++)
        for (int k = 0; k < table.size && (m == 0 || usesMember(firstColumn + m)); k++)
            if (const int particle = table.members[m][k]; particle < 0 || particle >= engine.state.numParticles())
                throw OpenMM::OpenMMException(sites.name + ": the energy uses " + kind[0] + std::to_string(m + 1) +
                                              ", but for " + kind + " " + std::to_string(k) + " that is particle " +
                                              std::to_string(particle));
}

Tally HbondTask::prepare(const Evaluation& evaluation) {
    if (periodic && sites.cutoff)
        requireRoomFor(*sites.cutoff, engine.state.boxVectors);
    if (list)
        list->update(evaluation.positions, evaluation.boxIf(periodic));
    return BondedTask::prepare(evaluation);
}

/** Calls visit(donor, acceptor), for excluded pairs too. */
template <class Visit>
void HbondTask::forPairsInRange(const Evaluation& evaluation, int share, Visit visit) {
    const int begin = engine.pool.boundary(sites.donors.size, share),
              end = engine.pool.boundary(sites.donors.size, share + 1);
    if (!list) {
        for (int donor = begin; donor < end; donor++)
            for (int acceptor = 0; acceptor < sites.acceptors.size; acceptor++)
                visit(donor, acceptor);
        return;
    }
    for (int donor = begin; donor < end; donor++)  // the list pairs no particle with itself
        for (const int acceptor : acceptorsAt[sites.donors.members[0][donor]])
            visit(donor, acceptor);
    const Box box = evaluation.boxIf(periodic);
    const double cutoff = list->getSetup().reach;
    const auto join = [&](int i, int j) {
        if (donorsAt[i].empty() || acceptorsAt[j].empty() ||
            length(box.nearestImage(evaluation.positions[i] - evaluation.positions[j])) >= cutoff)
            return;
        for (const int donor : donorsAt[i])
            for (const int acceptor : acceptorsAt[j])
                visit(donor, acceptor);
    };
    list->forCloseParticles(share, waiting[share].buffer, [&](int i, int j) {
        join(i, j);
        join(j, i);
    });
}

Tally HbondTask::compute(const Evaluation& evaluation, int share, ShareForces& forces) {
    Program& program = programFor(evaluation.wanted, share);
    std::vector<std::pair<int, int>>& pairs = waiting[share].pairs;
    Tally tally;
    pairs.clear();
    forPairsInRange(evaluation, share, [&](int donor, int acceptor) {
        if (!std::binary_search(excludedAcceptors[donor].begin(), excludedAcceptors[donor].end(), acceptor))
            pairs.emplace_back(donor, acceptor);
        if (pairs.size() == BatchSize) {
            addPairs(evaluation, program, pairs, forces, tally);
            pairs.clear();
        }
    });
    if (!pairs.empty())
        addPairs(evaluation, program, pairs, forces, tally);
    return tally;
}

void HbondTask::addPairs(const Evaluation& evaluation, Program& program, const std::vector<std::pair<int, int>>& pairs,
                         ShareForces& forces, Tally& tally) const {
    const int count = static_cast<int>(pairs.size());
    int members[2 * SiteSize][BatchSize] = {};
    const int* columns[2 * SiteSize];
    int input = static_cast<int>(uniforms.size()), column = 0;
    for (const TermTable* table : {&sites.donors, &sites.acceptors}) {
        const auto siteOf = [&](int k) { return table == &sites.donors ? pairs[k].first : pairs[k].second; };
        for (const std::vector<double>& values : table->parameters) {
            for (int k = 0; k < count; k++)
                program.input(input)[k] = values[siteOf(k)];
            input++;
        }
        for (int m = 0; m < SiteSize; m++, column++) {
            columns[column] = members[column];
            if (!usesMember(column))
                continue;
            for (int k = 0; k < count; k++)
                members[column][k] = table->members[m][siteOf(k)];
            if (evaluation.wanted.forces)
                forces.touchAll(members[column], count);
        }
    }
    addBatch(evaluation, program, columns, count, forces, tally);
}

}  // namespace Gala
