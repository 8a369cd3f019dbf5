#pragma once

#include "DeviceContext.h"

namespace Gala {

/** Of OpenMM's kernels that a Context of ours runs with something added. */
std::vector<std::string> wrappedKernelNames();
OpenMM::KernelImpl* createWrappedKernel(const std::string& name, DeviceContext& device);

}  // namespace Gala
