#pragma once

#include "CarriedBodies.h"
#include "Models.h"

namespace OpenMM {
class DPDIntegrator;
}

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

}  // namespace Gala
