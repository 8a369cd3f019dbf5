#pragma once

// OpenMM's friction belongs to its DPDIntegrator, knows no exclusions, and cannot take a particle without mass.  So a
// DPD force declares its own, and our kernels of that integrator and of the VerletIntegrator apply it.

#include "FrictionTables.h"
#include "openmm/kernels.h"

#include <functional>

namespace Gala {

/** Whether a DPDIntegrator of this System must not get OpenMM's kernel. */
bool wantsOurFriction(const OpenMM::System& system);

/** Works on the arrays of the Reference and the CPU platform. */
OpenMM::KernelImpl* createHostDpdKernel(OpenMM::ContextImpl& context);

/** What `create` makes, unless the System declares a friction that this kernel would not apply. */
OpenMM::KernelImpl* applyingFriction(const std::string& name, OpenMM::ContextImpl& context,
                                     const std::function<OpenMM::KernelImpl*()>& create);

}  // namespace Gala
