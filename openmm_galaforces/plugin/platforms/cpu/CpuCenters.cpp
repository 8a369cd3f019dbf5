#include "CpuCenters.h"

#include "Threads.h"
#include "openmm/cpu/CpuPlatform.h"

#include <numeric>

namespace Gala {

CpuCenters::CpuCenters(const CenterModel& model) : model(model), rods(model.centers.size()) {
    VerletList::Setup setup{{}, std::vector<uint32_t>(rods.size()), {}, model.reach, model.reach};
    for (const auto& center : model.centers)
        setup.particles.push_back(center.particle);
    if (!rods.empty())
        list.emplace(model, std::move(setup));
}

double CpuCenters::addForces(OpenMM::ContextImpl& context, bool) {
    HostState state(context, model);
    requireFinitePositions(state.positions);
    const int numCenters = static_cast<int>(model.centers.size());
    if (numCenters == 0)
        return 0;
    OpenMM::ThreadPool& threads = OpenMM::CpuPlatform::getPlatformData(context).threads;
    list->update(state.positions, state.box, threads);

    auto pointOf = [&](int center) { return list->getRanks()[model.centers[center].particle]; };
    onShares(threads, numCenters, [&](int, int begin, int end) {
        for (int i = begin; i < end; i++)
            rods[pointOf(i)] = Rod(model, i, state);
    });

    threadForces.resize(threads.getNumThreads());
    std::vector<double> energies(threads.getNumThreads());
    onThreads(threads, [&](int thread) {
        std::vector<RodForce>& forces = threadForces[thread];
        forces.assign(numCenters, {});
        double energy = 0;
        list->forChunksOf(thread, [&](const VerletList::Chunk& chunk) {
            uint32_t k = 0;
            for (const Group& group : chunk.groups)
                for (; k < group.rowEnd; k++)
                    for (unsigned members = chunk.members[k]; members != 0; members &= members - 1) {
                        size_t i = group.first + __builtin_ctz(members), j = chunk.offsets[k] / sizeof(Point);
                        energy += addRodPair(model, state.box, rods[i], rods[j], forces[i], forces[j]);
                    }
        });
        energies[thread] = energy;
    });

    // Rods may share axis particles, so one thread does this.
    for (int i = 0; i < numCenters; i++) {
        RodForce total;
        for (const auto& forces : threadForces) {
            total.onCenter += forces[pointOf(i)].onCenter;
            total.onDirection += forces[pointOf(i)].onDirection;
        }
        spreadRodForce(model.centers[i], rods[pointOf(i)], total, state.forces);
    }
    return std::accumulate(energies.begin(), energies.end(), 0.0);
}

}  // namespace Gala
