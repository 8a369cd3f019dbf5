#include "CpuPairs.h"

#include "Threads.h"
#include "openmm/cpu/CpuPlatform.h"

namespace Gala {

namespace {

VerletList::Setup searchFor(const PairModel& model) {
    if (!model.useDiameters || model.reach == 0)
        return {model.types, {}, model.reach, model.reach, &model.exclusions};
    double baseRange = -INFINITY;
    for (const auto& interaction : model.interactions)
        if (interaction.cutoff > 0)
            baseRange = std::max(baseRange, interaction.cutoff - interaction.contact);
    if (model.coulomb.cutoff > 0)
        baseRange = std::max(baseRange, model.coulomb.cutoff - 2 * *std::min_element(model.radii.begin(), model.radii.end()));
    return {model.types, model.radii, baseRange, model.reach, &model.exclusions};
}

}  // namespace

CpuPairs::CpuPairs(const PairModel& model)
    : model(model), exact(model), tables(model, exact), list(searchFor(model)),
      charges(model.coulomb.cutoff > 0 ? model.numParticles + MaxLanes : 0),
      radii(model.useDiameters ? model.numParticles + MaxLanes : 0) {}

double CpuPairs::addForces(OpenMM::ContextImpl& context, bool includeEnergy) {
    HostState state(context, model);
    OpenMM::ThreadPool& threads = OpenMM::CpuPlatform::getPlatformData(context).threads;
    if (list.update(state.positions, state.box, threads))
        sortParameters();

    const PairJob job = createJob(includeEnergy);
    results.resize(threads.getNumThreads());
    onThreads(threads, [&](int thread) {
        ThreadResult& result = results[thread];
        result.forces.assign(list.getPoints().size(), {});
        result.doubtfulPairs.clear();
        result.energy = 0;
        list.forChunksOf(thread, [&](const VerletList::Chunk& chunk) { addChunk(job, chunk, result); });
    });
    gatherForces(state.forces, threads);

    double energy = 0;
    for (const ThreadResult& result : results) {
        energy += result.energy;
        for (auto [i, j] : result.doubtfulPairs)
            energy += exact.addPair(i, j, state);
    }
    return energy;
}

void CpuPairs::sortParameters() {
    const std::vector<int>& order = list.getOrder();
    for (size_t i = 0; i < order.size() && !charges.empty(); i++)
        charges[i] = static_cast<float>(model.charges[order[i]]);
    for (size_t i = 0; i < order.size() && !radii.empty(); i++)
        radii[i] = static_cast<float>(model.radii[order[i]] / tables.getUnit());
}

PairJob CpuPairs::createJob(bool includeEnergy) const {
    const Frame& frame = list.getFrame();
    double unit = tables.getUnit(), resolution = frame.resolution() / unit;
    PairJob job = tables.createJob();
    job.wantEnergy = includeEnergy;
    job.metric = frame.metric(unit, model.reach);
    job.numPoints = model.numParticles;
    job.points = list.getPoints().data();
    job.charges = charges.empty() ? nullptr : charges.data();
    job.radii = radii.data();

    double longestLength = job.metric.skewed ? resolution * Frame::PerTurn / 8 : model.reach / unit;
    job.doubt2 = static_cast<float>(2 * (resolution + 4e-7 * std::max(longestLength, 1.0)));
    // In a box of a thousand cutoffs and more, Points are too coarse for forces and serve only the search.
    if (resolution > 1.5e-6)
        job.doubt2 += 2;
    return job;
}

void CpuPairs::addChunk(const PairJob& job, const VerletList::Chunk& chunk, ThreadResult& result) const {
    const VectorLoops& loops = list.getLoops();
    result.leftovers.resize(std::max(result.leftovers.size(), chunk.size() / loops.lanes));
    size_t numLeftovers = 0;
    result.energy += loops.addPairs(job, chunk.rows(), result.forces.data(), result.leftovers.data(), numLeftovers);

    const std::vector<int>& order = list.getOrder();
    for (size_t k = 0; k < numLeftovers; k++) {
        const Leftover& leftover = result.leftovers[k];
        for (uint32_t lanes = leftover.lanes; lanes != 0; lanes &= lanes - 1) {
            uint32_t offset = chunk.offsets[leftover.position + __builtin_ctz(lanes)];
            result.doubtfulPairs.push_back({order[leftover.point], order[offset / sizeof(Point)]});
        }
    }
}

void CpuPairs::gatherForces(std::vector<Vec3>& forces, OpenMM::ThreadPool& threads) {
    const std::vector<int>& order = list.getOrder();
    const double scale = 1 / tables.getUnit();
    onShares(threads, model.numParticles, [&](int, int begin, int end) {
        PointForce* total = results[0].forces.data();
        for (size_t thread = 1; thread < results.size(); thread++) {
            const PointForce* part = results[thread].forces.data();
            for (int i = begin; i < end; i++)
                total[i] = {total[i].x + part[i].x, total[i].y + part[i].y, total[i].z + part[i].z, total[i].unused + part[i].unused};
        }
        for (int i = begin; i < end; i++)
            forces[order[i]] += Vec3(total[i].x, total[i].y, total[i].z) * scale;
    });
}

}  // namespace Gala
