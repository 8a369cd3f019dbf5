// Plain double-precision kernels.  Their search shares nothing with the CPU's, so each checks the other.

#include "ExactPairs.h"
#include "GalaKernels.h"
#include "NearbyPairs.h"
#include "Proxies.h"
#include "ReferenceOriented.h"
#include "WrappingFactory.h"
#include "openmm/reference/ReferenceKernelFactory.h"

namespace Gala {

namespace {

class ReferencePairs {
public:
    explicit ReferencePairs(const PairModel& model) : model(model), exact(model) {}

    double addForces(OpenMM::ContextImpl& context, bool) {
        HostState state(context, model);
        requireFinitePositions(state.positions);
        double energy = 0;
        forNearbyPairs(state.positions, state.box, model.reach, [&](int i, int j) {
            if (!model.exclusions.contains(i, j))
                energy += exact.addPair(ExactPairs::Types, i, j, state) + exact.addPair(ExactPairs::Charges, i, j, state);
        });
        return energy;
    }

private:
    const PairModel& model;
    ExactPairs exact;
};

struct Factory : ModelKernelFactory<HostKernel<PairModel, ReferencePairs>, HostKernel<OrientedModel, ReferenceOriented>> {
    OpenMM::KernelImpl* createKernelImpl(std::string name, const OpenMM::Platform& platform, OpenMM::ContextImpl& context) const override {
        if (name == PairModel::KernelName() || name == OrientedModel::KernelName())
            return ModelKernelFactory::createKernelImpl(name, platform, context);
        if (name == OpenMM::IntegrateDPDStepKernel::Name() && wantsOurFriction(context.getSystem()))
            return createHostDpdKernel(context);
        return OpenMM::ReferenceKernelFactory().createKernelImpl(name, platform, context);
    }
};

}  // namespace

bool openmmVersionMatches() {
    // OpenMM leaves ".0" off the version of a first release, and patch releases keep the ABI.
    return (OpenMM::Platform::getOpenMMVersion() + ".").rfind(GALA_OPENMM_VERSION ".", 0) == 0;
}

}  // namespace Gala

void registerPlatforms() {}

void registerKernelFactories() {
    using namespace Gala;
    if (openmmVersionMatches())
        registerProxies();
    using Wrapping = WrappingFactory<Factory>;
    registerFactory<Wrapping>("Reference", Wrapping::names({PairModel::KernelName(), OrientedModel::KernelName()}));
}
