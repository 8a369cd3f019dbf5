#include "PairKernels.h"
#include "Tables.h"
#include "TaskKernel.h"
#include "openmm/CustomHbondForce.h"
#include "openmm/kernels.h"
#include "pairs/HbondTask.h"

using namespace OpenMM;

namespace Gala {

namespace {

/** Reads what updateParametersInContext may change. */
HbondSites withSites(HbondSites sites, const CustomHbondForce& force) {
    sites.donors = sites.acceptors = {};
    std::vector<int> members(3);
    std::vector<double> values;
    for (int k = 0; k < force.getNumDonors(); k++) {
        force.getDonorParameters(k, members[0], members[1], members[2], values);
        sites.donors.add(members, values);
    }
    for (int k = 0; k < force.getNumAcceptors(); k++) {
        force.getAcceptorParameters(k, members[0], members[1], members[2], values);
        sites.acceptors.add(members, values);
    }
    return sites;
}

class HbondKernel : public TaskKernel<CalcCustomHbondForceKernel, HbondTask> {
public:
    using TaskKernel::TaskKernel;

    void initialize(const System& system, const CustomHbondForce& force) override {
        if (engine->coverage.claim(force, [&] { setUp(force); }))
            return;
        stock.create(engine->context);
        stock->initialize(system, force);
    }

    void copyParametersToContext(ContextImpl& context, const CustomHbondForce& force) override {
        if (stock)
            return stock->copyParametersToContext(context, force);
        const HbondSites& before = task->getSites();
        HbondSites sites = withSites(before, force);
        if (sites.donors.members != before.donors.members || sites.acceptors.members != before.acceptors.members)
            throw OpenMMException("updateParametersInContext: The number of donors or acceptors of " + sites.name +
                                  ", or the set of particles in one, has changed");
        task = createTask(force, std::move(sites));
    }

private:
    void setUp(const CustomHbondForce& force) {
        forceGroup = force.getForceGroup();
        periodic = force.usesPeriodicBoundaryConditions();
        energy = force.getEnergyFunction();
        for (int i = 0; i < force.getNumGlobalParameters(); i++)
            globals.push_back(force.getGlobalParameterName(i));
        for (int i = 0; i < force.getNumPerDonorParameters(); i++)
            ofDonors.push_back(force.getPerDonorParameterName(i));
        for (int i = 0; i < force.getNumPerAcceptorParameters(); i++)
            ofAcceptors.push_back(force.getPerAcceptorParameterName(i));
        HbondSites sites{force.getName(), {}, {}, {}, {}};
        if (force.getNonbondedMethod() != CustomHbondForce::NoCutoff)
            sites.cutoff = force.getCutoffDistance();
        for (int k = 0; k < force.getNumExclusions(); k++) {
            auto& [donor, acceptor] = sites.exclusions.emplace_back();
            force.getExclusionParticles(k, donor, acceptor);
        }
        task = createTask(force, withSites(std::move(sites), force));
    }

    std::unique_ptr<HbondTask> createTask(const CustomHbondForce& force, HbondSites sites) const {
        TermFormula formula(periodic);
        for (const std::string& name : globals)
            formula.addGlobal(name);
        for (const auto& [names, table] :
             {std::pair(&ofDonors, &sites.donors), std::pair(&ofAcceptors, &sites.acceptors)}) {
            if (table->size > 0 && table->parameters.size() != names->size())
                throw OpenMMException(sites.name + ": a donor or an acceptor has the wrong number of parameters");
            for (const std::string& name : *names)
                formula.addParameter(name);
        }
        formula.defineMemberNames({"d1", "d2", "d3", "a1", "a2", "a3"});
        for (const Table& table : tablesOf(force))
            formula.scope.addTable(table);
        formula.energy = formula.scope.parse(energy);
        return std::make_unique<HbondTask>(*engine, formula, std::move(sites));
    }

    bool periodic = false;
    std::string energy;
    std::vector<std::string> globals, ofDonors, ofAcceptors;
};

}  // namespace

KernelImpl* createHbondKernel(const std::shared_ptr<ContextEngine>& engine) { return new HbondKernel(engine); }

}  // namespace Gala
