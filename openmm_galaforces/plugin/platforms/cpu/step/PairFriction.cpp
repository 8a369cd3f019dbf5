#include "PairFriction.h"

#include "PairExchange.h"
#include "core/Growth.h"

#include <algorithm>
#include <random>

namespace Gala {

PairFriction::PairFriction(Engine& engine, FrictionTables given)
    : engine(engine), types(std::move(given)), periodic(engine.state.system.usesPeriodicBoundaryConditions()),
      numTypes(static_cast<int>(types.frictions.size())), shares(engine.pool.size()) {
    for (int a = 0; a < numTypes; a++)
        for (int b = 0; b < numTypes; b++) {
            const bool acts = types.cutoffs[a][b] > 0 && types.frictions[a][b] > 0;
            frictions.push_back(acts ? types.frictions[a][b] : 0);
            inverseCutoffs.push_back(acts ? static_cast<float>(1 / types.cutoffs[a][b]) : 0);
            reach = std::max(reach, acts ? types.cutoffs[a][b] : 0);
        }
    SearchSetup setup{{}, {}, {}, reach, reach};
    for (int i = 0; i < engine.state.numParticles(); i++)
        if (types.types[i] >= 0) {
            setup.particles.push_back(i);
            setup.tags.push_back(types.types[i]);
        }
    velocities.resize(setup.particles.size());
    owners.resize(shares.size() > 1 ? velocities.size() : 0);
    for (Share& share : shares)
        share.crossing.resize(shares.size());
    inverseMasses.resize(velocities.size() + MaxLanes);
    if (reach > 0 && !velocities.empty())
        list.emplace(engine, types.exclusions, std::move(setup));
}

void PairFriction::apply(double stepSize, double kT, const RandomKey& key) {
    if (!list)
        return;
    const Vec3* sides = engine.state.boxVectors;
    if (periodic && std::min({sides[0][0], sides[1][1], sides[2][2]}) < 1.999999 * reach)
        throw OpenMM::OpenMMException("DPDIntegrator: the cutoff is more than half the box");
    const bool hasBodies = !types.carried.bodies.empty();
    if (hasBodies && !engine.sites)
        throw OpenMM::OpenMMException("DPDIntegrator: rigid bodies cannot have friction beside a SymmetrySite");
    if (hasBodies)
        engine.sites->place(engine.state.positions);
    const bool isNewList = list->update(engine.state.positions, engine.state.box(periodic));
    rates.clear();
    for (double friction : frictions)
        rates.push_back(static_cast<float>(2 * stepSize * friction));
    const FrictionJob job{list->metric(1), list->getPoints().data(), velocities.data(), inverseMasses.data(), rates.data(),
                          inverseCutoffs.data(), numTypes, static_cast<float>(kT), key};

    if (isNewList && shares.size() > 1)
        engine.pool.run([&](int share) {
            const Run& points = list->getPartition(share).points;
            std::fill(owners.begin() + points.begin, owners.begin() + points.end, static_cast<uint8_t>(share));
        });
    engine.pool.run([&](int share) { exchangeWithin(job, share); });
    for (const std::vector<int>& partners : planRounds())
        engine.pool.run([&](int share) {
            if (partners[share] > share)
                exchange(job, share, shares[share].crossing[partners[share]]);
        });
    engine.pool.split(engine.state.numParticles(), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++)
            if (const int point = list->getRanks()[i]; point >= 0)
                engine.state.velocities[i] = Vec3(velocities[point].x, velocities[point].y, velocities[point].z);
    });
    if (hasBodies)
        exchangeWithBodies(stepSize, kT, key);
}

void PairFriction::exchangeWithBodies(double stepSize, double kT, const RandomKey& key) {
    std::seed_seq seed(std::begin(key.words), std::end(key.words));
    std::mt19937_64 generator(seed);
    auto normal = [&, distribution = std::normal_distribution<double>()]() mutable { return distribution(generator); };
    const std::vector<Vec3>& positions = engine.state.positions;
    const Box box = engine.state.box(periodic);
    PairExchange pairs(types, positions, engine.state.velocities, stepSize, kT);
    for (const Share& share : shares)
        for (const auto& [i, j] : share.withMembers)
            pairs.exchange(i, j, box.nearestImage(positions[j] - positions[i]), normal);
    pairs.finish();
}

void PairFriction::setMembersAside(Share& share) const {
    Pairs& found = share.found;
    int kept = 0;
    for (int k = 0; k < found.count; k++) {
        const int i = list->getOrder()[found.firsts[k] / sizeof(Point)], j = list->getOrder()[found.seconds[k] / sizeof(Point)];
        if (types.carried.ofMember[i] >= 0 || types.carried.ofMember[j] >= 0) {
            share.withMembers.push_back({i, j});
        } else {
            found.firsts[kept] = found.firsts[k];
            found.seconds[kept++] = found.seconds[k];
        }
    }
    found.count = kept;
}

void PairFriction::exchangeWithin(const FrictionJob& job, int index) {
    const Run points = list->getPartition(index).points;
    for (int point = points.begin; point < points.end; point++) {
        const int i = list->getOrder()[point];
        const Vec3& velocity = engine.state.velocities[i];
        velocities[point] = {velocity[0], velocity[1], velocity[2], engine.masses[i] == 0 ? 0 : 1 / engine.masses[i]};
        inverseMasses[point] = static_cast<float>(velocities[point].inverseMass);
    }
    Share& share = shares[index];
    share.numbersDrawn = 0;
    share.withMembers.clear();
    for (Pairs& pairs : share.crossing)
        pairs.count = 0;
    list->forClosePairs(index, share.found, [&](int count) {
        share.found.count = count;
        if (!types.carried.bodies.empty())
            setMembersAside(share);
        if (points.end < static_cast<int>(velocities.size()))
            setCrossingAside(share, points.end * uint32_t(sizeof(Point)));
        exchange(job, index, share.found);
    });
}

void PairFriction::setCrossingAside(Share& share, uint32_t border) const {
    ensureSize(share.aside.firsts, share.found.count);
    ensureSize(share.aside.seconds, share.found.count);
    uint32_t *firsts = share.found.firsts.data(), *seconds = share.found.seconds.data();
    uint32_t *firstsAside = share.aside.firsts.data(), *secondsAside = share.aside.seconds.data();
    int kept = 0;
    const int count = share.found.count;
    for (int k = 0; k < count; k++) {  // each pair is written twice, since no branch could predict its side
        const uint32_t first = firsts[k], second = seconds[k];
        firsts[kept] = firstsAside[k - kept] = first;
        seconds[kept] = secondsAside[k - kept] = second;
        kept += second < border;
    }
    share.found.count = kept;
    for (int k = 0; k < count - kept; k++) {
        Pairs& pairs = share.crossing[owners[secondsAside[k] / sizeof(Point)]];
        ensureSize(pairs.firsts, pairs.count + 1 + MaxLanes);
        ensureSize(pairs.seconds, pairs.firsts.size());
        pairs.firsts[pairs.count] = firstsAside[k];
        pairs.seconds[pairs.count++] = secondsAside[k];
    }
}

void PairFriction::exchange(const FrictionJob& job, int share, Pairs& pairs) {
    if (pairs.count == 0)
        return;
    for (uint32_t* offsets : {pairs.firsts.data(), pairs.seconds.data()})
        std::fill_n(offsets + pairs.count, MaxLanes, offsets[0]);
    engine.loops.exchangeMomentum(job, pairs.firsts.data(), pairs.seconds.data(), pairs.count, share, shares[share].numbersDrawn);
}

/** Colours the borders, the busiest first, so that a round takes borders of like size and no partition twice. */
std::vector<std::vector<int>> PairFriction::planRounds() const {
    const int numShares = static_cast<int>(shares.size());
    std::vector<std::array<int, 3>> borders;
    for (int a = 0; a < numShares; a++)
        for (int b = a + 1; b < numShares; b++)
            if (const int count = shares[a].crossing[b].count; count > 0)
                borders.push_back({-count, a, b});
    std::sort(borders.begin(), borders.end());
    std::vector<std::vector<int>> rounds;
    for (const auto& [order, a, b] : borders) {
        size_t round = 0;
        while (round < rounds.size() && (rounds[round][a] >= 0 || rounds[round][b] >= 0))
            round++;
        if (round == rounds.size())
            rounds.emplace_back(numShares, -1);
        rounds[round][a] = b;
        rounds[round][b] = a;
    }
    return rounds;
}

}  // namespace Gala
