#include "PairFriction.h"

#include <algorithm>

namespace Gala {

PairFriction::PairFriction(Engine& engine, const Types& types)
    : engine(engine), periodic(engine.state.system.usesPeriodicBoundaryConditions()),
      exclusions(engine.state.numParticles(), {}), numTypes(static_cast<int>(types.frictions.size())), shares(engine.pool.size()) {
    for (int a = 0; a < numTypes; a++)
        for (int b = 0; b < numTypes; b++) {
            const bool acts = types.cutoffs[a][b] > 0 && types.frictions[a][b] > 0;
            frictions.push_back(acts ? types.frictions[a][b] : 0);
            inverseCutoffs.push_back(acts ? static_cast<float>(1 / types.cutoffs[a][b]) : 0);
            reach = std::max(reach, acts ? types.cutoffs[a][b] : 0);
        }
    VerletList::Setup setup{{}, {}, {}, reach, reach};
    for (int i = 0; i < engine.state.numParticles(); i++)
        if (!engine.state.system.isVirtualSite(i)) {
            setup.particles.push_back(i);
            setup.tags.push_back(types.ofParticle[i]);
        }
    velocities.resize(setup.particles.size());
    inverseMasses.resize(velocities.size() + MaxLanes);
    if (reach > 0 && !velocities.empty())
        list.emplace(engine, exclusions, std::move(setup));
}

void PairFriction::apply(double stepSize, double kT, const RandomKey& key) {
    if (!list)
        return;
    const Vec3* sides = engine.state.boxVectors;
    if (periodic && std::min({sides[0][0], sides[1][1], sides[2][2]}) < 1.999999 * reach)
        throw OpenMM::OpenMMException("DPDIntegrator: the cutoff is more than half the box");
    list->update(engine.state.positions, engine.state.box(periodic));
    rates.clear();
    for (double friction : frictions)
        rates.push_back(static_cast<float>(2 * stepSize * friction));
    const FrictionJob job{list->metric(1), list->getPoints().data(), velocities.data(), inverseMasses.data(), rates.data(),
                          inverseCutoffs.data(), numTypes, static_cast<float>(kT), key};

    engine.pool.run([&](int share) { exchangeWithin(job, share); });
    uint64_t position = 0;
    for (Share& share : shares) {
        auto& [firsts, seconds] = share.crossing;
        const int count = static_cast<int>(firsts.size());
        firsts.resize(count + MaxLanes);
        seconds.resize(count + MaxLanes);
        engine.loops.exchangeMomentum(job, firsts.data(), seconds.data(), count, engine.pool.size(), position);
    }
    engine.pool.split(engine.state.numParticles(), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++)
            if (const int point = list->getRanks()[i]; point >= 0)
                engine.state.velocities[i] = Vec3(velocities[point].x, velocities[point].y, velocities[point].z);
    });
}

void PairFriction::exchangeWithin(const FrictionJob& job, int index) {
    const VerletList::Territory& territory = list->territoryOf(index);
    for (int point = territory.begin; point < territory.end; point++) {
        const int i = list->getOrder()[point];
        const Vec3& velocity = engine.state.velocities[i];
        velocities[point] = {velocity[0], velocity[1], velocity[2], engine.masses[i] == 0 ? 0 : 1 / engine.masses[i]};
        inverseMasses[point] = static_cast<float>(velocities[point].inverseMass);
    }
    Share& share = shares[index];
    share.crossing.firsts.clear();
    share.crossing.seconds.clear();
    const uint32_t border = territory.end * uint32_t(sizeof(Point));
    uint64_t position = 0;
    list->forClosePairs(index, share.found, [&](int count) {
        uint32_t *firsts = share.found.firsts.data(), *seconds = share.found.seconds.data();
        int kept = territory.end == static_cast<int>(velocities.size()) ? count : 0;
        for (int k = kept; k < count; k++)
            if (seconds[k] < border) {
                firsts[kept] = firsts[k];
                seconds[kept++] = seconds[k];
            } else {
                share.crossing.firsts.push_back(firsts[k]);
                share.crossing.seconds.push_back(seconds[k]);
            }
        for (uint32_t* offsets : {firsts, seconds})
            std::fill_n(offsets + kept, MaxLanes, territory.begin * uint32_t(sizeof(Point)));
        engine.loops.exchangeMomentum(job, firsts, seconds, kept, index, position);
    });
}

}  // namespace Gala
