#pragma once

#include "ContextEngine.h"

namespace Gala {

/** The kernel of GalaPairForce or of oriented pairs.  Null for any other name. */
OpenMM::KernelImpl* createModelKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine);
OpenMM::KernelImpl* createCustomNonbondedKernel(const std::shared_ptr<ContextEngine>& engine);
OpenMM::KernelImpl* createNonbondedKernel(const std::shared_ptr<ContextEngine>& engine);
OpenMM::KernelImpl* createHbondKernel(const std::shared_ptr<ContextEngine>& engine);

}  // namespace Gala
