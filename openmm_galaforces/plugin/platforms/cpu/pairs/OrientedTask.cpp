#include "OrientedTask.h"

#include "MemberAxes.h"
#include "core/HugePages.h"

#include <algorithm>
#include <cmath>

namespace Gala {

namespace {

constexpr int MembersAhead = 24;
constexpr size_t VectorsInCache = 32768;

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
      stride(1 + model->numAxes), starts(model->members.size()), records(stride * starts.size()),
      scalars(records.size()) {
    std::vector<OrientedQueue> queues;
    queues.reserve(model->functions.size());
    for (size_t function = 0; function < model->functions.size(); function++)
        queues.emplace_back(*model, static_cast<int>(function), engine.loops);
    for (int share = 0; share < engine.pool.size(); share++)
        shares.push_back({SparseArray<Vec3>(records.size()), {}, queues, {}});
    preferHugePages(records);
    for (const Share& share : shares)
        preferHugePagesForShare(engine.pool.size(), share.forces.data(), records.size() * sizeof(Vec3));
}

void OrientedTask::listReached() {
    std::vector<int> memberOf(starts.size());
    for (size_t i = 0; i < starts.size(); i++) {
        const int point = list.getRanks()[model->members[i].center];
        memberOf[point] = static_cast<int>(i);
        starts[i] = stride * point;
        scalars[starts[i]] = model->members[i].scalar;
    }
    engine.pool.run([&](int index) {
        std::vector<bool> isReached(starts.size());
        for (const Run& run : list.getPartition(index).reached)
            for (int point = run.begin; point < run.end; point++)
                isReached[memberOf[point]] = true;
        shares[index].reached.clear();
        for (size_t i = 0; i < starts.size(); i++)
            if (isReached[i])
                shares[index].reached.push_back(static_cast<int>(i));
    });
}

Tally OrientedTask::prepare(const Evaluation& evaluation) {
    const Box box = evaluation.boxIf(model->periodic);
    if (list.update(evaluation.positions, box))
        listReached();
    engine.pool.split(static_cast<int>(starts.size()), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++) {
            prefetchRecordToWrite(&records[starts[std::min(i + MembersAhead, end - 1)]], stride * sizeof(Vec3));
            records[starts[i]] = evaluation.positions[model->members[i].center];
            const MemberAxes axes(*model, i, evaluation.positions, box);
            for (int k = 0; k < axes.size(); k++) {
                records[starts[i] + 1 + k] = axes[k];
                if (std::isnan(axes[k][0]))
                    requireFinitePositions(evaluation.positions);
            }
        }
    });
    return {};
}

/** Hands each pair in the share's buffer to the queue of its function. */
void OrientedTask::enqueue(Share& share, int count) const {
    const uint32_t *firsts = share.pairs.firsts.data(), *seconds = share.pairs.seconds.data();
    const auto startOf = [size = stride](uint32_t offset) { return size * static_cast<int>(offset / sizeof(Point)); };
    for (OrientedQueue& queue : share.queues)
        queue.waiting.makeRoom(count);
    if (model->numTypes == 1 && model->between(0, 0) == 0) {  // and zero is what the interactions already hold
        OrientedQueue::Pairs& pairs = share.queues[model->interactions[0].function].waiting;
        std::transform(firsts, firsts + count, &pairs.firsts[pairs.count], startOf);
        std::transform(seconds, seconds + count, &pairs.seconds[pairs.count], startOf);
        pairs.count += count;
        return;
    }
    const Point* points = list.getPoints().data();
    for (int k = 0; k < count; k++) {
        const uint32_t type1 = points[firsts[k] / sizeof(Point)].tag, type2 = points[seconds[k] / sizeof(Point)].tag;
        const int found = model->between(static_cast<int>(type1), static_cast<int>(type2));
        if (found < 0)
            continue;
        const uint32_t swap = (firsts[k] ^ seconds[k]) * (type1 > type2);
        OrientedQueue::Pairs& pairs = share.queues[model->interactions[found].function].waiting;
        const int place = pairs.count++;
        pairs.firsts[place] = startOf(firsts[k] ^ swap);
        pairs.seconds[place] = startOf(seconds[k] ^ swap);
        pairs.interactions[place] = found;
    }
}

Tally OrientedTask::compute(const Evaluation& evaluation, int index, ShareForces& forces) {
    const Box box = evaluation.boxIf(model->periodic);
    Share& share = shares[index];
    Vec3* onRecords = share.forces.data();
    for (const Run& run : list.getPartition(index).reached)
        std::fill(onRecords + ptrdiff_t{stride} * run.begin, onRecords + ptrdiff_t{stride} * run.end, Vec3());

    const double entries[BoxEntries] = {box.a[0], box.b[0], box.b[1], box.c[0], box.c[1], box.c[2]};
    double totals[7] = {};
    const bool isTallied = evaluation.wanted.energy || evaluation.wanted.virial;
    const OrientedQueue::Arrays arrays{numbersOf(records),
                                       scalars.data(),
                                       box.periodic ? entries : nullptr,
                                       &(*onRecords)[0],
                                       isTallied ? totals : nullptr,
                                       records.size() > VectorsInCache ? stride * sizeof(Vec3) : 0};
    list.forClosePairs(index, share.pairs, [&](int count) {
        enqueue(share, count);
        for (OrientedQueue& queue : share.queues)
            queue.drain(arrays, false);
    });
    for (OrientedQueue& queue : share.queues)
        queue.drain(arrays, true);
    Tally tally{totals[6]};
    std::copy_n(totals, 6, tally.virial.entries);

    for (size_t n = 0; n < share.reached.size(); n++) {
        prefetchRecordToWrite(onRecords + starts[share.reached[std::min(n + MembersAhead, share.reached.size() - 1)]],
                              stride * sizeof(Vec3));
        const int i = share.reached[n];
        forces.add(model->members[i].center, onRecords[starts[i]]);
        const MemberAxes axes(*model, i, evaluation.positions, box);
        axes.spread(onRecords + starts[i] + 1, [&](int carrier, const Vec3& arm, const Vec3& force) {
            forces.add(carrier, force);
            if (evaluation.wanted.virial)
                tally.addVirial(arm, force);
        });
    }
    return tally;
}

}  // namespace Gala
