#pragma once

#include "ContextEngine.h"
#include "openmm/CustomNonbondedForce.h"

namespace Gala {

/** The kernel of GalaPairForce or of GalaCenterForce.  Null for any other name. */
OpenMM::KernelImpl* createModelKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine);
OpenMM::KernelImpl* createCustomNonbondedKernel(const std::shared_ptr<ContextEngine>& engine);
OpenMM::KernelImpl* createNonbondedKernel(const std::shared_ptr<ContextEngine>& engine);

/** Why a marked force would stay on OpenMM's kernel, or an empty string. */
std::string whyNotAccelerated(const OpenMM::CustomNonbondedForce& force);

}  // namespace Gala
