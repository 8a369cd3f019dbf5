#pragma once

#include "Declarations.h"
#include "HostTask.h"
#include "TaskKernel.h"
#include "bonded/BondedTask.h"
#include "openmm/CustomVolumeForce.h"
#include "openmm/internal/CustomCPPForceImpl.h"
#include "openmm/kernels.h"

namespace Gala {

/** Runs our host terms, and a CustomVolumeForce as a bonded term without members.  Other forces that share its kind of kernel stay OpenMM's. */
class CppForceKernel : public TaskKernel<OpenMM::CalcCustomCPPForceKernel, Task> {
public:
    using TaskKernel::TaskKernel;

    void initialize(const OpenMM::ContextImpl& context, OpenMM::CustomCPPForceImpl& impl) override {
        const auto* force = dynamic_cast<const OpenMM::CustomVolumeForce*>(&impl.getOwner());
        if (force != nullptr && engine->coverage.claim(*force, [&] { createTask(*force); }))
            return;
        if (auto* host = dynamic_cast<HostForceImpl*>(&impl)) {
            task = std::make_unique<HostTask>(*engine, *host);
            forceGroup = impl.getOwner().getForceGroup();
            return;
        }
        stock.create(engine->context);
        stock->initialize(context, impl);
    }

private:
    void createTask(const OpenMM::CustomVolumeForce& force) {
        TermFormula formula(false);
        for (int i = 0; i < force.getNumGlobalParameters(); i++)
            formula.addGlobal(force.getGlobalParameterName(i));
        formula.defineVolumeNames();
        const std::string& energy = force.getEnergyFunction();
        formula.energy = formula.scope.parse(energy);
        if (declares(energy, TailPressure))
            formula.strainedEnergy = formula.scope.parse(pressureTwin(energy));
        TermTable term;
        term.add({}, {});
        task = std::make_unique<BondedTask>(*engine, formula, std::move(term));
        forceGroup = force.getForceGroup();
    }
};

}  // namespace Gala
