#include "CpuPairs.h"

#include "Threads.h"
#include "openmm/cpu/CpuPlatform.h"

#include <cstring>
#include <numeric>

namespace Gala {

namespace {

VerletList::Setup searchForTypes(const PairModel& model) {
    VerletList::Setup setup{std::vector<int>(model.numParticles), {model.types.begin(), model.types.end()}, {}, -INFINITY, 0};
    std::iota(setup.particles.begin(), setup.particles.end(), 0);
    for (const auto& interaction : model.interactions)
        if (interaction.cutoff > 0)
            setup.baseRange = std::max(setup.baseRange, interaction.cutoff - interaction.contact);
    if (model.useDiameters)
        setup.radii = model.radii;
    setup.reach = model.useDiameters && std::isfinite(setup.baseRange) ? model.reach : setup.baseRange;
    return setup;
}

VerletList::Setup searchForCharges(const PairModel& model) {
    VerletList::Setup setup{{}, {}, {}, model.coulomb.cutoff, model.coulomb.cutoff};
    for (int i = 0; i < model.numParticles; i++)
        if (float charge = static_cast<float>(model.charges[i]); charge != 0) {
            setup.particles.push_back(i);
            std::memcpy(&setup.tags.emplace_back(), &charge, sizeof charge);
        }
    return setup;
}

}  // namespace

CpuPairs::CpuPairs(const PairModel& model) : model(model), exact(model) {
    for (ExactPairs::Part part : {ExactPairs::Types, ExactPairs::Charges}) {
        VerletList::Setup setup = part == ExactPairs::Types ? searchForTypes(model) : searchForCharges(model);
        if (setup.reach > 0 && !setup.particles.empty())
            passes.emplace_back(model, part, std::move(setup), exact);
    }
}

double CpuPairs::addForces(OpenMM::ContextImpl& context, bool includeEnergy) {
    HostState state(context, model);
    OpenMM::ThreadPool& threads = OpenMM::CpuPlatform::getPlatformData(context).threads;
    for (PairPass& pass : passes)
        pass.prepare(state, threads, includeEnergy);
    onThreads(threads, [&](int thread) {
        for (PairPass& pass : passes)
            pass.computeShare(thread);
    });
    double energy = 0;
    for (PairPass& pass : passes)
        energy += pass.finish(state, threads);
    return energy;
}

}  // namespace Gala
