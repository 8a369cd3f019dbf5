#pragma once

#include "Stock.h"
#include "openmm/CustomVolumeForce.h"
#include "openmm/internal/CustomCPPForceImpl.h"
#include "openmm/kernels.h"

namespace Gala {

/** Spares a CustomVolumeForce, which has only an energy, a pass over all forces in each step. */
class VolumeKernel : public OpenMM::CalcCustomCPPForceKernel {
public:
    explicit VolumeKernel(OpenMM::ContextImpl& context) : CalcCustomCPPForceKernel(Name(), context.getPlatform()) { stock.create(context); }

    void initialize(const OpenMM::ContextImpl& context, OpenMM::CustomCPPForceImpl& force) override {
        energyOnly = dynamic_cast<const OpenMM::CustomVolumeForce*>(&force.getOwner()) != nullptr;
        stock->initialize(context, force);
    }
    double execute(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy) override {
        return energyOnly && !includeEnergy ? 0 : stock->execute(context, includeForces && !energyOnly, includeEnergy);
    }

private:
    bool energyOnly = false;
    Stock<OpenMM::CalcCustomCPPForceKernel> stock;
};

}  // namespace Gala
