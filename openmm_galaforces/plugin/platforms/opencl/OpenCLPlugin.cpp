#include "GalaKernels.h"
#include "GpuPlatform.h"

namespace OpenMM {
class OpenCLContext;
class OpenCLKernelSources {
public:
    static const std::string nonbonded, nonbonded_cpu;
};
class OpenCLNonbondedUtilities {
public:
    void setAtomBlockRange(double startFraction, double endFraction);
};
}  // namespace OpenMM

#include "openmm/opencl/OpenCLKernelFactory.h"
#include "openmm/opencl/OpenCLPlatform.h"

using namespace OpenMM;

ComputeContext& Gala::firstDevice(ContextImpl& context) {
    return *reinterpret_cast<ComputeContext*>(static_cast<OpenCLPlatform::PlatformData*>(context.getPlatformData())->contexts[0]);
}

KernelImpl* Gala::createStockKernel(const std::string& name, ContextImpl& context) {
    return OpenCLKernelFactory().createKernelImpl(name, context.getPlatform(), context);
}

const std::string& Gala::pairKernelSource(const ComputeContext& cc) {
    return cc.getIsCPU() ? OpenCLKernelSources::nonbonded_cpu : OpenCLKernelSources::nonbonded;
}

void Gala::requestNewPairList(ComputeContext& cc) {
    reinterpret_cast<OpenCLNonbondedUtilities*>(&cc.getNonbondedUtilities())->setAtomBlockRange(0, 1);
}

void registerPlatforms() {}

void registerKernelFactories() {
    Gala::registerCommonKernels("OpenCL");
}
