#include "PairPass.h"

#include "Threads.h"

namespace Gala {

PairPass::PairPass(const PairModel& model, ExactPairs::Part part, VerletList::Setup setup, ExactPairs& exact)
    : model(model), part(part), exact(exact), tables(model, part, exact), list(model, std::move(setup)),
      job(tables.createJob()), radii(job.useDiameters ? list.getPoints().size() : 0) {
    job.points = list.getPoints().data();
    job.radii = radii.data();
}

void PairPass::prepare(const HostState& state, OpenMM::ThreadPool& threads, bool includeEnergy) {
    const double unit = tables.getUnit();
    if (list.update(state.positions, state.box, threads) && job.useDiameters)
        for (size_t i = 0; i < list.getOrder().size(); i++)
            radii[i] = static_cast<float>(model.radii[list.getOrder()[i]] / unit);
    shares.resize(threads.getNumThreads());
    job.wantEnergy = includeEnergy;
    job.metric = list.metric(unit);

    double resolution = list.getFrame().resolution() / unit;
    double longestLength = job.useDiameters ? std::max(model.reach / unit, 1.0) : 1.0;
    if (job.metric.skewed)
        longestLength = std::max(longestLength, resolution * Frame::PerTurn / 8);
    job.doubt2 = static_cast<float>(2 * (resolution + 1e-6 * longestLength));
    // In a box of a thousand cutoffs and more, Points are too coarse for forces and serve only the search.
    if (resolution > 1.5e-6)
        job.doubt2 += 2;
}

void PairPass::computeShare(int thread) {
    Share& share = shares[thread];
    share.forces.assign(list.getPoints().size(), {});
    share.doubtfulPairs.clear();
    share.energy = 0;
    list.forChunksOf(thread, [&](const VerletList::Chunk& chunk) { addChunk(chunk, share); });
}

void PairPass::addChunk(const VerletList::Chunk& chunk, Share& share) const {
    const VectorLoops& loops = list.getLoops();
    share.leftovers.resize(std::max(share.leftovers.size(), MaxGroupSize * chunk.size() / loops.lanes));
    size_t numLeftovers = 0;
    share.energy += loops.addPairs(job, chunk.rows(), share.forces.data(), share.leftovers.data(), numLeftovers);

    const std::vector<int>& order = list.getOrder();
    for (size_t k = 0; k < numLeftovers; k++) {
        const Leftover& leftover = share.leftovers[k];
        for (uint32_t lanes = leftover.lanes; lanes != 0; lanes &= lanes - 1) {
            uint32_t offset = chunk.offsets[leftover.position + __builtin_ctz(lanes)];
            share.doubtfulPairs.push_back({order[leftover.point], order[offset / sizeof(Point)]});
        }
    }
}

double PairPass::finish(const HostState& state, OpenMM::ThreadPool& threads) {
    const std::vector<int>& order = list.getOrder();
    const double scale = 1 / tables.getUnit();
    onShares(threads, static_cast<int>(order.size()), [&](int, int begin, int end) {
        PointForce* total = shares[0].forces.data();
        for (size_t thread = 1; thread < shares.size(); thread++) {
            const PointForce* more = shares[thread].forces.data();
            for (int i = begin; i < end; i++)
                total[i] = {total[i].x + more[i].x, total[i].y + more[i].y, total[i].z + more[i].z, total[i].unused + more[i].unused};
        }
        for (int i = begin; i < end; i++)
            state.forces[order[i]] += Vec3(total[i].x, total[i].y, total[i].z) * scale;
    });

    double energy = 0;
    for (const Share& share : shares) {
        energy += share.energy;
        for (auto [i, j] : share.doubtfulPairs)
            energy += exact.addPair(part, i, j, state);
    }
    return energy;
}

}  // namespace Gala
