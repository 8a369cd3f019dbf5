#include "CpuCenters.h"

#include "Threads.h"
#include "openmm/cpu/CpuPlatform.h"

#include <numeric>

namespace Gala {

namespace {

Exclusions exclusionsBetweenCenters(const CenterModel& model) {
    int numCenters = static_cast<int>(model.centers.size());
    std::vector<int> centerOf(model.numParticles, -1);
    for (int i = 0; i < numCenters; i++)
        centerOf[model.centers[i].particle] = i;
    std::vector<NeighborForce::Exclusion> pairs;
    for (int i = 0; i < numCenters; i++) {
        int particle = model.centers[i].particle;
        for (const int* partner = model.exclusions.begin(particle); partner != model.exclusions.end(particle); partner++)
            if (centerOf[*partner] > i)
                pairs.push_back({i, centerOf[*partner]});
    }
    return Exclusions(numCenters, pairs);
}

}  // namespace

CpuCenters::CpuCenters(const CenterModel& model)
    : model(model), exclusions(exclusionsBetweenCenters(model)), list({model.types, {}, model.reach, model.reach, &exclusions}),
      positions(model.centers.size()), rods(model.centers.size()) {}

double CpuCenters::addForces(OpenMM::ContextImpl& context, bool) {
    HostState state(context, model);
    requireFinitePositions(state.positions);
    const int numCenters = static_cast<int>(model.centers.size());
    if (numCenters == 0)
        return 0;
    OpenMM::ThreadPool& threads = OpenMM::CpuPlatform::getPlatformData(context).threads;
    for (int i = 0; i < numCenters; i++)
        positions[i] = state.positions[model.centers[i].particle];
    list.update(positions, state.box, threads);

    const std::vector<int>& rank = list.getRanks();
    onShares(threads, numCenters, [&](int, int begin, int end) {
        for (int i = begin; i < end; i++)
            rods[rank[i]] = Rod(model, i, state);
    });

    threadForces.resize(threads.getNumThreads());
    std::vector<double> energies(threads.getNumThreads());
    onThreads(threads, [&](int thread) {
        std::vector<RodForce>& forces = threadForces[thread];
        forces.assign(numCenters, {});
        double energy = 0;
        list.forChunksOf(thread, [&](const VerletList::Chunk& chunk) {
            for (int row = 0; row < chunk.numPoints; row++) {
                int i = chunk.firstPoint + row;
                for (uint32_t k = row == 0 ? 0 : chunk.ends[row - 1]; k < chunk.ends[row]; k++) {
                    size_t j = chunk.offsets[k] / sizeof(Point);
                    if (j >= rods.size())
                        break;
                    energy += addRodPair(model, state.box, rods[i], rods[j], forces[i], forces[j]);
                }
            }
        });
        energies[thread] = energy;
    });

    // Rods may share axis particles, so one thread does this.
    for (int i = 0; i < numCenters; i++) {
        RodForce total;
        for (const auto& forces : threadForces) {
            total.onCenter += forces[rank[i]].onCenter;
            total.onDirection += forces[rank[i]].onDirection;
        }
        spreadRodForce(model.centers[i], rods[rank[i]], total, state.forces);
    }
    return std::accumulate(energies.begin(), energies.end(), 0.0);
}

}  // namespace Gala
