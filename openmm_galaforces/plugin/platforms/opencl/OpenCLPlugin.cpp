#include "CommonKernel.h"

namespace OpenMM {
class OpenCLContext;
}
#include "openmm/opencl/OpenCLPlatform.h"

OpenMM::ComputeContext& Gala::firstDevice(OpenMM::ContextImpl& context) {
    // ComputeContext is the only base of OpenCLContext.  Leaving that class incomplete means that no
    // OpenCL headers are needed, so every install gets this library.
    auto& data = *static_cast<OpenMM::OpenCLPlatform::PlatformData*>(context.getPlatformData());
    return *reinterpret_cast<OpenMM::ComputeContext*>(data.contexts[0]);
}

void registerPlatforms() {}

void registerKernelFactories() {
    Gala::registerCommonKernels("OpenCL");
}
