#include "PairPass.h"

#include "core/HugePages.h"

#include <algorithm>
#include <cstring>

namespace Gala {

namespace {

constexpr int Stride = 128;  // points that are prefetched together
constexpr size_t PointsInSmallPartition = 8000;

/** The types that interact at all, the most abundant first, since the first few are the quickest to look up. */
std::vector<int> rankTypes(const PairPart& part) {
    std::vector<int> counts(part.numTypes), ranked;
    for (int type : part.types)
        counts[type]++;
    for (int a = 0; a < part.numTypes; a++)
        for (int b = 0; b < part.numTypes; b++)
            if (part.between(a, b).cutoff > 0) {
                ranked.push_back(a);
                break;
            }
    std::stable_sort(ranked.begin(), ranked.end(), [&](int a, int b) { return counts[a] > counts[b]; });
    return ranked;
}

/** The particles that interact at all, with their tags. */
SearchSetup enlist(const Assignment& assignment, const std::vector<int>& ranked, int numTypes) {
    std::vector<int> rankOf(numTypes, -1);
    for (size_t rank = 0; rank < ranked.size(); rank++)
        rankOf[ranked[rank]] = static_cast<int>(rank);
    SearchSetup setup{{}, {}, {}, -INFINITY, 0};
    for (int i = 0; i < static_cast<int>(assignment.types.size()); i++) {
        const float factor = static_cast<float>(assignment.factorOf(i));
        if (rankOf[assignment.types[i]] < 0 || factor == 0)
            continue;
        setup.particles.push_back(i);
        setup.tags.push_back(rankOf[assignment.types[i]]);
        if (assignment.hasNumbersForTypes()) {
            const float number = assignment.sizes.empty() ? factor : static_cast<float>(assignment.sizes[i]);
            std::memcpy(&setup.tags.back(), &number, sizeof number);
        }
    }
    return setup;
}

}  // namespace

std::unique_ptr<PairPass> PairPass::create(Engine& engine, PairPart part, const PairPass* earlier) {
    const std::vector<int> ranked = rankTypes(part);
    SearchSetup setup = enlist(part, ranked, part.numTypes);
    setup.reach = part.reach;
    for (size_t k = 0; k < setup.particles.size() && !part.radii.empty(); k++)
        setup.radii.push_back(part.radii[setup.particles[k]]);
    for (const Curve& curve : part.curves)
        if (curve.cutoff > 0)
            setup.baseRange = std::max(setup.baseRange, curve.cutoff - curve.contact);
    if (setup.particles.empty() || part.reach <= 0)
        return nullptr;
    if (part.radii.empty())
        setup.reach = setup.baseRange;
    if (!part.hasNumbersForTypes())
        setup.firstRareTag = engine.loops.commonTypes;
    if (part.radii.empty() && std::all_of(part.curves.begin(), part.curves.end(), [](const Curve& c) { return c.series || c.cutoff == 0; }))
        setup.closest = setup.reach * PairTables::Closest;
    return std::make_unique<PairPass>(engine, std::move(part), ranked, std::move(setup), earlier);
}

PairPass::PairPass(Engine& engine, PairPart given, const std::vector<int>& activeTypes, SearchSetup setup, const PairPass* earlier)
    : engine(engine), part(std::move(given)), activeTypes(activeTypes), tables(part, activeTypes, earlier ? &earlier->tables : nullptr),
      job(tables.createJob()) {
    createList(std::move(setup));
}

void PairPass::createList(SearchSetup setup) {
    const size_t room = list.emplace(engine, *part.exclusions, std::move(setup)).getPoints().size();
    radii.assign(part.radii.empty() ? 0 : room, 0);
    scales.assign(part.scales.empty() ? 0 : room, 0);
    blockOwners.resize((list->getOrder().size() + RowPartition::BlockSize - 1) / RowPartition::BlockSize);
    job.points = list->getPoints().data();
    job.radii = radii.data();
    job.scales = scales.data();
    shares.clear();
    buffers.clear();
    for (int share = 0; share < engine.pool.size(); share++)
        buffers.push_back(shares.emplace_back(part, room).forces.data());
    for (PointForce* buffer : buffers)
        preferHugePagesForShare(engine.pool.size(), buffer, room * sizeof(PointForce));
}

bool PairPass::reassign(Assignment assignment) {
    SearchSetup members = enlist(assignment, activeTypes, part.numTypes);
    if (members.particles.empty())
        return false;
    static_cast<Assignment&>(part) = std::move(assignment);
    isReassigned = true;
    if (members.particles == list->getSetup().particles) {
        list->setTags(std::move(members.tags));
        return true;
    }
    SearchSetup setup = list->getSetup();
    setup.particles = std::move(members.particles);
    setup.tags = std::move(members.tags);
    createList(std::move(setup));
    return true;
}

Tally PairPass::prepare(const Evaluation& evaluation) {
    const bool resorted = list->update(evaluation.positions, evaluation.boxIf(part.periodic));
    const double unit = tables.getUnit();
    if (resorted && job.useDiameters)
        for (size_t i = 0; i < list->getOrder().size(); i++)
            radii[i] = static_cast<float>(part.radii[list->getOrder()[i]] / unit);
    if ((resorted || isReassigned) && !scales.empty())
        for (size_t i = 0; i < list->getOrder().size(); i++)
            scales[i] = static_cast<float>(part.scales[list->getOrder()[i]]);
    isReassigned = false;
    for (int owner = 0; resorted && owner < engine.pool.size(); owner++) {
        const Run owned = list->getPartition(owner).ownedBlocks();
        std::fill(blockOwners.begin() + owned.begin, blockOwners.begin() + owned.end, owner);
    }
    job.wanted = evaluation.wanted;
    job.metric = list->metric(unit);

    double resolution = list->getFrame().resolution() / unit;
    double longestLength = job.useDiameters ? std::max(part.reach / unit, 1.0) : 1.0;
    if (job.metric.skewed)
        longestLength = std::max(longestLength, resolution * Frame::PerTurn / 8);
    job.doubt2 = static_cast<float>(2 * (resolution + 1e-6 * longestLength));
    // In a box of a thousand cutoffs and more, Points are too coarse for forces and serve only the search.
    allPrecise = resolution > 1.5e-6;
    return {};
}

Tally PairPass::compute(const Evaluation& evaluation, int index, ShareForces& forces) {
    Share& share = shares[index];
    share.precise.begin(evaluation, forces);
    if (allPrecise) {
        list->forCloseParticles(index, share.pairs, [&](int i, int j) { share.precise.add(i, j); });
        return share.precise.finish();
    }

    if (evaluation.wanted.forces) {
        PointForce* own = share.forces.data();
        // A small partition is mostly surface, which the kernel's own requests do not reach.
        const bool isSmall = shares.size() > 1 && list->getOrder().size() < shares.size() * PointsInSmallPartition;
        for (const Run& run : list->getPartition(index).reached)
            for (int begin = run.begin; begin < run.end; begin += Stride) {
                const int end = std::min(begin + Stride, run.end);
                prefetchToWrite(own + end, std::min(Stride, run.end - end) * sizeof(PointForce));
                if (isSmall)
                    prefetchToRead(job.points + begin, (end - begin) * sizeof(Point));
                std::memset(own + begin, 0, (end - begin) * sizeof(PointForce));
            }
    }
    Tally sums;
    list->forRowsOf(index, [&](const Rows& rows) { addRows(job, rows, share, sums); });
    return sums += share.precise.finish();
}

void PairPass::report(const Evaluation& evaluation, int index, Witness& witness) {
    Share& share = shares[index];
    share.precise.begin(evaluation, witness);
    if (const Witness::GroupSums* groups = witness.groupSums(); groups && !allPrecise) {
        PairJob task = job;
        task.byGroups = {list->getOrder().data(), groups->groupOf, static_cast<uint32_t>(list->getOrder().size() - 1), groups->numGroups,
                         static_cast<float>(part.isEwald ? groups->ewaldShift : 0),
                         part.charges.empty() ? groups->ofTypes : groups->ofCharges};
        Tally unused;
        list->forRowsOf(index, [&](const Rows& rows) { addRows(task, rows, share, unused); });
    } else {
        reportEachPair(evaluation, index);
    }
    share.precise.finish();
}

void PairPass::reportEachPair(const Evaluation& evaluation, int index) {
    Share& share = shares[index];
    const Box& sides = evaluation.box;
    const double box[BoxEntries] = {sides.a[0], sides.b[0], sides.b[1], sides.c[0], sides.c[1], sides.c[2]};
    const int* order = list->getOrder().data();
    int firsts[BatchSize] = {}, seconds[BatchSize] = {};
    alignas(64) double distances[BatchSize];
    TermBatch batch;
    batch.members[0] = firsts;
    batch.members[1] = seconds;
    list->forClosePairs(index, share.pairs, [&](int count) {
        for (int begin = 0; begin < count; begin += BatchSize) {
            batch.count = std::min(BatchSize, count - begin);
            for (int k = 0; k < batch.count; k++) {
                firsts[k] = order[share.pairs.firsts[begin + k] / sizeof(Point)];
                seconds[k] = order[share.pairs.seconds[begin + k] / sizeof(Point)];
            }
            engine.loops.distances.measure(numbersOf(evaluation.positions), part.periodic ? box : nullptr, batch, distances);
            share.precise.add(batch, distances);
        }
    });
}

void PairPass::addRows(const PairJob& task, const Rows& rows, Share& share, Tally& sums) const {
    const Group& last = rows.groups[rows.numGroups - 1];
    const size_t entries = last.rowBegin + last.lengths[NumShells - 1] - rows.groups->rowBegin;
    const size_t room = MaxGroupSize * (entries / engine.loops.lanes + rows.numGroups);
    share.leftovers.resize(std::max(share.leftovers.size(), room));
    const Leftover* end = engine.loops.addPairs(task, rows, share.forces.data(), sums, share.leftovers.data());
    const std::vector<int>& order = list->getOrder();
    for (const Leftover* leftover = share.leftovers.data(); leftover < end; leftover++)
        for (uint32_t lanes = leftover->lanes; lanes != 0; lanes &= lanes - 1)
            share.precise.add(order[leftover->point], order[rows.offsets[leftover->position + __builtin_ctz(lanes)] / sizeof(Point)]);
}

/** For an even range of the blocks, adds what other partitions gave them to the buffers of their owners. */
void PairPass::combine(int index) {
    if (!needsCombining())
        return;
    const int numBlocks = static_cast<int>(blockOwners.size());
    const int firstBlock = engine.pool.boundary(numBlocks, index), endBlock = engine.pool.boundary(numBlocks, index + 1);
    for (int owner = 0; owner < engine.pool.size(); owner++) {
        const Run owned = list->getPartition(owner).ownedBlocks();
        const int first = std::max(owned.begin, firstBlock) * RowPartition::BlockSize, last = std::min(owned.end, endBlock) * RowPartition::BlockSize;
        for (int other = 0; other < engine.pool.size() && first < last; other++) {
            const std::vector<Run>& reached = list->getPartition(other).reached;
            if (other == owner || reached.empty() || reached.front().begin >= last || reached.back().end <= first)
                continue;
            for (const Run& run : reached)
                if (const int begin = std::max(run.begin, first), end = std::min(run.end, last); begin < end)
                    engine.loops.addPointForces(buffers[owner] + begin, buffers[other] + begin, end - begin);
        }
    }
}

void PairPass::addTo(Vec3* forces, int begin, int end) const {
    if (allPrecise)
        return;
    const std::vector<int>& particles = list->getSetup().particles;
    const auto entryFrom = [&](int particle) {
        return locatesEveryParticle() ? particle : int(std::lower_bound(particles.begin(), particles.end(), particle) - particles.begin());
    };
    const int first = entryFrom(begin);
    engine.loops.collectForces({buffers.data(), blockOwners.data()}, list->getRanks().data(), particles.data() + first, entryFrom(end) - first,
                               1 / tables.getUnit(), &forces[0][0]);
}

PairPasses::PairPasses(Engine& engine, std::vector<PairPart> parts) {
    for (PairPart& part : parts)
        if (auto pass = PairPass::create(engine, std::move(part)))
            passes.push_back(std::move(pass));
}

void PairPasses::submit(Engine& engine, int forceGroup) const {
    for (const auto& pass : passes)
        engine.submit(*pass, forceGroup);
}

}  // namespace Gala
