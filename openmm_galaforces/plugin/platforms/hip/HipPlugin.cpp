#include "CommonKernel.h"
#include "openmm/hip/HipContext.h"

OpenMM::ComputeContext& Gala::firstDevice(OpenMM::ContextImpl& context) {
    return *static_cast<OpenMM::HipPlatform::PlatformData*>(context.getPlatformData())->contexts[0];
}

void registerPlatforms() {}

void registerKernelFactories() {
    Gala::registerCommonKernels("HIP");
}
