#include "OrientedTask.h"

#include "MemberAxes.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

/** For each type, such that the sum of any two is at least their cutoff. */
std::vector<double> radiiOf(const OrientedModel& model) {
    const auto cutoff = [&](int a, int b) {
        return model.between(a, b) < 0 ? 0 : model.interactions[model.between(a, b)].cutoff;
    };
    std::vector<double> radii(model.numTypes);
    for (int a = 0; a < model.numTypes; a++)
        radii[a] = cutoff(a, a) / 2;
    for (int a = 0; a < model.numTypes; a++)
        for (int b = 0; b < a; b++) {
            const double lack = std::max(cutoff(a, b) - radii[a] - radii[b], 0.0);
            const double ofA = std::min(lack, model.reach / 2 - radii[a]);
            radii[a] += ofA;
            radii[b] += lack - ofA;
        }
    return radii;
}

SearchSetup searchFor(const OrientedModel& model) {
    const std::vector<double> radii = radiiOf(model);
    const double least = *std::min_element(radii.begin(), radii.end());
    const bool isMixed = least < 0.4 * model.reach;
    SearchSetup setup{{}, {model.types.begin(), model.types.end()}, {}, isMixed ? 0 : model.reach, model.reach};
    for (size_t i = 0; i < model.members.size(); i++) {
        setup.particles.push_back(model.members[i].center);
        if (isMixed)  // the shortest range sets the skin, which must not get thin
            setup.radii.push_back(std::max(radii[model.types[i]], model.reach / 8));
    }
    return setup;
}

}  // namespace

OrientedTask::OrientedTask(Engine& engine, std::shared_ptr<const OrientedModel> given)
    : engine(engine), model(std::move(given)), list(engine, model->exclusions, searchFor(*model)),
      stride(1 + model->numAxes), members(model->members.size()), records(stride * members.size()),
      scalars(records.size()) {
    std::vector<OrientedQueue> queues;
    queues.reserve(model->functions.size());
    for (size_t function = 0; function < model->functions.size(); function++)
        queues.emplace_back(*model, static_cast<int>(function), engine.loops);
    for (int share = 0; share < engine.pool.size(); share++)
        shares.push_back({SparseArray<Vec3>(records.size()), {}, queues});
}

Tally OrientedTask::prepare(const Evaluation& evaluation) {
    const Box box = evaluation.boxIf(model->periodic);
    list.update(evaluation.positions, box);
    const auto pointOf = [&](int i) { return list.getRanks()[model->members[i].center]; };
    engine.pool.split(static_cast<int>(members.size()), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++) {
            prefetchToWrite(&records[stride * pointOf(std::min(i + 16, end - 1))], stride * sizeof(Vec3));
            const size_t start = stride * pointOf(i);
            members[pointOf(i)] = i;
            scalars[start] = model->members[i].scalar;
            records[start] = evaluation.positions[model->members[i].center];
            const MemberAxes axes(*model, i, evaluation.positions, box);
            for (int k = 0; k < axes.size(); k++) {
                records[start + 1 + k] = axes[k];
                if (std::isnan(axes[k][0]))
                    requireFinitePositions(evaluation.positions);
            }
        }
    });
    return {};
}

void OrientedTask::addPairs(int index, const OrientedQueue::Arrays& arrays) {
    Share& share = shares[index];
    const Point* points = list.getPoints().data();
    list.forClosePairs(index, share.pairs, [&](int count) {
        for (int k = 0; k < count; k++) {
            size_t i = share.pairs.firsts[k] / sizeof(Point), j = share.pairs.seconds[k] / sizeof(Point);
            const size_t swap = points[i].tag > points[j].tag ? i ^ j : 0;
            i ^= swap;
            j ^= swap;
            const int found = model->between(static_cast<int>(points[i].tag), static_cast<int>(points[j].tag));
            if (found >= 0)
                share.queues[model->interactions[found].function].add(stride * i, stride * j, found, arrays);
        }
    });
    for (OrientedQueue& queue : share.queues)
        queue.finish(arrays);
}

Tally OrientedTask::compute(const Evaluation& evaluation, int index, ShareForces& forces) {
    const Box box = evaluation.boxIf(model->periodic);
    const std::vector<Run>& reached = list.getPartition(index).reached;
    Vec3* onRecords = shares[index].forces.data();
    for (const Run& run : reached)
        std::fill(onRecords + stride * run.begin, onRecords + stride * run.end, Vec3());

    const double entries[BoxEntries] = {box.a[0], box.b[0], box.b[1], box.c[0], box.c[1], box.c[2]};
    double totals[7] = {};
    const bool isTallied = evaluation.wanted.energy || evaluation.wanted.virial;
    addPairs(index, {numbersOf(records), scalars.data(), box.periodic ? entries : nullptr, &(*onRecords)[0],
                     isTallied ? totals : nullptr});
    Tally tally{totals[6]};
    std::copy_n(totals, 6, tally.virial.entries);

    for (const Run& run : reached)
        for (int point = run.begin; point < run.end; point++) {
            const OrientedModel::Member& member = model->members[members[point]];
            forces.add(member.center, onRecords[stride * point]);
            const MemberAxes axes(*model, members[point], evaluation.positions, box);
            axes.spread(onRecords + stride * point + 1, [&](int carrier, const Vec3& arm, const Vec3& force) {
                forces.add(carrier, force);
                forces.add(member.carriers[0], -force);
                if (evaluation.wanted.virial)
                    tally.addVirial(arm, force);
            });
        }
    return tally;
}

}  // namespace Gala
