#include "CommonKernel.h"
#include "openmm/cuda/CudaContext.h"

OpenMM::ComputeContext& Gala::firstDevice(OpenMM::ContextImpl& context) {
    return *static_cast<OpenMM::CudaPlatform::PlatformData*>(context.getPlatformData())->contexts[0];
}

void registerPlatforms() {}

void registerKernelFactories() {
    Gala::registerCommonKernels("CUDA");
}
