#pragma once

// OpenMM's friction belongs to its DPDIntegrator, knows no exclusions, and cannot take a particle without mass.  So a
// DPD force declares its own, and our kernels of that integrator and of the VerletIntegrator apply it.

#include "CarriedBodies.h"
#include "Models.h"
#include "openmm/kernels.h"

#include <functional>

namespace Gala {

/** The friction of a DPDIntegrator, between the particles of a System. */
struct FrictionTables {
    FrictionTables(const OpenMM::System& system, const OpenMM::DPDIntegrator& integrator);

    /** Throws if a pair could meet twice. */
    void requireRoom(const std::array<OpenMM::Vec3, 3>& box) const;

    /** The rates of friction go by its masses. */
    CarriedBodies carried;
    /** By particle.  That of a carrier is -1, and so is that of a virtual site that is in no rigid body. */
    std::vector<int> types;
    /** By type and type. */
    std::vector<std::vector<double>> frictions, cutoffs;
    double reach = 0;
    bool periodic;
    /** Those of the force that declares the friction. */
    Exclusions exclusions;
};

/** Whether a DPDIntegrator of this System must not get OpenMM's kernel. */
bool wantsOurFriction(const OpenMM::System& system);

/** Works on the arrays of the Reference and the CPU platform. */
OpenMM::KernelImpl* createHostDpdKernel(OpenMM::ContextImpl& context);

/** What `create` makes, unless the System declares a friction that this kernel would not apply. */
OpenMM::KernelImpl* applyingFriction(const std::string& name, OpenMM::ContextImpl& context,
                                     const std::function<OpenMM::KernelImpl*()>& create);

}  // namespace Gala
