#pragma once

#include "ContextEngine.h"
#include "Declarations.h"
#include "HostTask.h"
#include "Stock.h"
#include "bonded/BondedTask.h"
#include "openmm/CustomVolumeForce.h"
#include "openmm/internal/CustomCPPForceImpl.h"
#include "openmm/kernels.h"

namespace Gala {

/** Runs our host terms, and a CustomVolumeForce as a bonded term without members.  Other forces that share its kind of kernel stay OpenMM's. */
class CppForceKernel : public OpenMM::CalcCustomCPPForceKernel {
public:
    explicit CppForceKernel(std::shared_ptr<ContextEngine> engine) : CalcCustomCPPForceKernel(Name(), engine->context.getPlatform()), engine(engine) {}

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
    double execute(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy) override {
        if (stock)
            return stock->execute(context, includeForces, includeEnergy);
        engine->submit(*task, forceGroup);
        return 0;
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

    std::shared_ptr<ContextEngine> engine;
    std::unique_ptr<Task> task;
    int forceGroup = 0;
    Stock<OpenMM::CalcCustomCPPForceKernel> stock;
};

}  // namespace Gala
