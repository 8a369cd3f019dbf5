#include "HostTask.h"

#include "Mesh.h"

namespace Gala {

namespace {

class EngineMesh : public MeshSum {
public:
    EngineMesh(ContextEngine& engine, const Settings& settings)
        : mesh(engine, settings.charges, settings.alpha, settings.size) {}

    Tally evaluate(const Instant& instant, std::vector<Vec3>& forces) override {
        const bool wantsForces = !instant.isInspection;
        Tally tally =
            mesh.prepare({instant.positions, instant.box, instant.step, {wantsForces, true, instant.wantsVirial}});
        if (wantsForces)
            mesh.addTo(forces.data(), 0, static_cast<int>(forces.size()));
        tally.energy -= mesh.getSelfEnergy();
        return tally;
    }

private:
    Mesh mesh;
};

}  // namespace

HostTask::HostTask(ContextEngine& engine, HostForceImpl& impl) : engine(engine), impl(impl) {
    impl.threads = {engine.pool.size(), [&engine](const Threads::Work& work) { engine.pool.run(std::cref(work)); }};
    if (engine.context.getPlatform().supportsKernels({OpenMM::CalcPmeReciprocalForceKernel::Name()}))
        impl.getTerm().createMeshes(
            [&](const MeshSum::Settings& given) { return std::make_unique<EngineMesh>(engine, given); });
}

Tally HostTask::prepare(const Evaluation& evaluation) {
    instant.reset();
    if (impl.isMuted)
        return {};
    return impl.getTerm().prepare(
        instant.emplace(impl.instantOf(engine.context, evaluation.positions, evaluation.wanted.virial)));
}

Tally HostTask::compute(const Evaluation&, int share, ShareForces& forces) {
    return instant ? impl.getTerm().compute(*instant, {share, engine.pool.size(), &forces}) : Tally{};
}

void HostTask::report(const Evaluation&, int share, Witness& witness) {
    if (instant)
        impl.getTerm().compute(*instant, {share, engine.pool.size(), nullptr, &witness});
}

}  // namespace Gala
