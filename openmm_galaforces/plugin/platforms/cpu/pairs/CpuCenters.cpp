#include "CpuCenters.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

SearchSetup searchFor(const CenterModel& model) {
    SearchSetup setup{{}, std::vector<uint32_t>(model.centers.size()), {}, model.reach, model.reach};
    for (const auto& center : model.centers)
        setup.particles.push_back(center.particle);
    return setup;
}

}  // namespace

CpuCenters::CpuCenters(Engine& engine, std::shared_ptr<const CenterModel> given)
    : engine(engine), model(std::move(given)), list(engine, model->exclusions, searchFor(*model)), rods(model->centers.size()),
      centers(rods.size()) {
    for (int share = 0; share < engine.pool.size(); share++)
        shares.push_back({SparseArray<RodForce>(rods.size()), {}});
}

Tally CpuCenters::prepare(const Evaluation& evaluation) {
    const Box box = evaluation.boxIf(model->periodic);
    list.update(evaluation.positions, box);
    engine.pool.split(static_cast<int>(rods.size()), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++) {
            const int ahead = list.getRanks()[model->centers[std::min(i + 16, end - 1)].particle];
            prefetchToWrite(&rods[ahead], sizeof(Rod));
            prefetchToWrite(&centers[ahead], 1);
            const int point = list.getRanks()[model->centers[i].particle];
            rods[point] = Rod(*model, i, evaluation.positions, box);
            centers[point] = model->centers[i];
            if (!std::isfinite(rods[point].direction[0] + rods[point].direction[1] + rods[point].direction[2]))
                requireFinitePositions(evaluation.positions);
        }
    });
    return {};
}

Tally CpuCenters::compute(const Evaluation& evaluation, int index, ShareForces& forces) {
    const Box box = evaluation.boxIf(model->periodic);
    const std::vector<Run>& reached = list.getPartition(index).reached;
    const bool wantVirial = evaluation.wanted.virial;
    Share& share = shares[index];
    RodForce* onRods = share.forces.data();
    for (const Run& run : reached)
        std::fill(onRods + run.begin, onRods + run.end, RodForce{});

    Tally tally;
    list.forClosePairs(index, share.pairs, [&](int count) {
        for (int k = 0; k < count; k++) {
            const size_t i = share.pairs.firsts[k] / sizeof(Point), j = share.pairs.seconds[k] / sizeof(Point);
            const Vec3 before = onRods[i].onCenter;
            tally.energy += addRodPair(*model, box, rods[i], rods[j], onRods[i], onRods[j]);
            if (wantVirial)
                tally.addVirial(box.nearestImage(rods[i].position - rods[j].position), onRods[i].onCenter - before);
        }
    });
    for (const Run& run : reached)
        for (int i = run.begin; i < run.end; i++) {
            prefetchToWrite(forces.data() + centers[std::min(i + 16, run.end - 1)].particle, 1);
            const Vec3 across = forceOnAxis(rods[i], onRods[i]);
            forces.add(centers[i].particle, onRods[i].onCenter);
            forces.add(centers[i].next, across);
            forces.add(centers[i].previous, -across);
            if (wantVirial && rods[i].inverseLength > 0)
                tally.addVirial(rods[i].direction / rods[i].inverseLength, across);
        }
    return tally;
}

}  // namespace Gala
