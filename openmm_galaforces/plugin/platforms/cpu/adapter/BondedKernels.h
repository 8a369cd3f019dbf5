#pragma once

#include "ContextEngine.h"

namespace Gala {

/** The names of OpenMM's bonded kernels that we have a counterpart of. */
std::vector<std::string> bondedKernelNames();
/** Null for any other name. */
OpenMM::KernelImpl* createBondedKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine);

}  // namespace Gala
