#include "Dissipation.h"

#include "Declarations.h"
#include "GalaPairForce.h"
#include "Mark.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/DPDIntegratorUtilities.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

#include <algorithm>
#include <sstream>

using namespace OpenMM;

namespace Gala {

namespace {

constexpr size_t MostKinds = 1000;
/** For the pairs that have no friction. */
constexpr double ShortestCutoff = 1e-6;

/** What a DPD force declares.  `terms/friction.py` writes it. */
struct Declared {
    std::string name;
    std::map<std::string, double> numbers;
    std::vector<int> types;
    std::vector<NeighborForce::Exclusion> exclusions;

    double operator[](const std::string& key) const {
        const auto found = numbers.find("galaforces_" + key);
        return found == numbers.end() ? 0 : found->second;
    }
};

std::map<std::string, double> numbersIn(const std::string& expression) {
    std::map<std::string, double> numbers;
    std::istringstream text(expression);
    for (std::string definition; std::getline(text, definition, ';');) {
        std::replace(definition.begin(), definition.end(), '=', ' ');
        std::istringstream words(definition);
        words.imbue(std::locale::classic());
        std::string name;
        if (double value; words >> name >> value)
            numbers[name] = value;
    }
    return numbers;
}

Declared declaredBy(const CustomNonbondedForce& force) {
    Declared declared{force.getName(), numbersIn(force.getEnergyFunction()), {}, {}};
    std::vector<double> parameters;
    for (int i = 0; i < force.getNumParticles(); i++) {
        force.getParticleParameters(i, parameters);
        declared.types.push_back(parameters.empty() ? 0 : static_cast<int>(parameters[0]));
    }
    for (int k = 0; k < force.getNumExclusions(); k++) {
        NeighborForce::Exclusion& pair = declared.exclusions.emplace_back();
        force.getExclusionParticles(k, pair[0], pair[1]);
    }
    return declared;
}

std::vector<Declared> declaredIn(const System& system) {
    std::vector<Declared> found;
    for (int index = 0; index < system.getNumForces(); index++) {
        const Force& force = system.getForce(index);
        if (const auto* custom = dynamic_cast<const CustomNonbondedForce*>(&force))
            if (declares(custom->getEnergyFunction(), Dissipative))
                found.push_back(declaredBy(*custom));
        if (const auto* ours = dynamic_cast<const GalaPairForce*>(&force))
            for (const std::string& function : ours->getFunctions())
                if (declares(function, Dissipative)) {
                    found.push_back({force.getName(), numbersIn(function), {}, ours->getExclusions()});
                    for (const GalaPairForce::Particle& particle : ours->getParticles())
                        found.back().types.push_back(particle.type);
                }
    }
    return found;
}

bool hasMassless(const System& system) {
    for (int i = 0; i < system.getNumParticles(); i++)
        if (system.getParticleMass(i) == 0)
            return true;
    return false;
}

/** Empty if some kernel can apply the friction. */
std::string whyNoKernel(const System& system, const std::vector<Declared>& declared) {
    if (declared.empty() || (declared[0].exclusions.empty() && !hasMassless(system)) || whyNotOurs(system).empty())
        return "";
    return declared[0].name + ": OpenMM's own kernel cannot apply the friction with excluded pairs or particles " +
           "without mass, and " + whyNotOurs(system);
}

/** OpenMM's friction is a rate, which depends on the masses: so they are a part of its types. */
void configure(DPDIntegrator& integrator, const System& system, const Declared& declared) {
    const std::vector<double> masses = CarriedBodies(system).masses;
    std::map<std::pair<int, double>, int> kinds;  // numbered as they appear, or OpenMM would mix up their pairs
    for (int i = 0; i < system.getNumParticles(); i++) {
        const auto kind = kinds.try_emplace({declared.types.at(i), masses[i]}, kinds.size()).first;
        integrator.setParticleType(i, kind->second);
    }
    if (kinds.size() > MostKinds)
        throw OpenMMException(declared.name + " takes up to " + std::to_string(MostKinds) +
                              " combinations of type and mass");
    const auto mobility = [](double mass) { return mass == 0 ? 0 : 1 / mass; };
    for (auto a = kinds.begin(); a != kinds.end(); ++a)
        for (auto b = a; b != kinds.end(); ++b) {
            const std::string pair = std::to_string(a->first.first) + "_" + std::to_string(b->first.first);
            if (const double gamma = declared["gamma_" + pair]; gamma > 0)
                integrator.addTypePair(a->second, b->second,
                                       gamma * (mobility(a->first.second) + mobility(b->first.second)) / 2,
                                       declared["range_" + pair]);
        }
    integrator.setTemperature(declared["kT"] / BOLTZ);
    integrator.setRandomNumberSeed(static_cast<int>(declared["seed"]));
}

/** Whether it has the very friction that the force's builder gave it. */
bool isBuilders(const DPDIntegrator& integrator, const Declared& declared) {
    double sum = 0;
    for (int k = 0; k < integrator.getNumTypePairs(); k++) {
        int a = 0, b = 0;
        double rate = 0, cutoff = 0;
        integrator.getTypePairParameters(k, a, b, rate, cutoff);
        sum += rate + cutoff;
    }
    return std::abs(sum - declared["checksum"]) < 1e-12 * sum;
}

/** Takes the steps of a DPDIntegrator that has the declared friction. */
class DissipativeVerletKernel : public IntegrateVerletStepKernel {
public:
    DissipativeVerletKernel(ContextImpl& context, const Declared& declared)
        : IntegrateVerletStepKernel(Name(), context.getPlatform()), context(context) {
        configure(settings, context.getSystem(), declared);
    }

    void initialize(const System& system, const VerletIntegrator&) override {
        kernel = getPlatform().createKernel(IntegrateDPDStepKernel::Name(), context);
        kernel.getAs<IntegrateDPDStepKernel>().initialize(system, settings);
    }
    void execute(ContextImpl&, const VerletIntegrator& integrator) override {
        settings.setStepSize(integrator.getStepSize());
        settings.setConstraintTolerance(integrator.getConstraintTolerance());
        kernel.getAs<IntegrateDPDStepKernel>().execute(context, settings);
    }
    double computeKineticEnergy(ContextImpl&, const VerletIntegrator&) override {
        return kernel.getAs<IntegrateDPDStepKernel>().computeKineticEnergy(context, settings);
    }

private:
    ContextImpl& context;
    DPDIntegrator settings{0, 0, ShortestCutoff, 1};
    Kernel kernel;
};

/** Its Context gives energies and forces, and takes no step. */
class RefusingVerletKernel : public IntegrateVerletStepKernel {
public:
    RefusingVerletKernel(KernelImpl* kernel, std::string reason)
        : IntegrateVerletStepKernel(Name(), kernel->getPlatform()), plain(kernel), reason(std::move(reason)) {}

    void initialize(const System& system, const VerletIntegrator& integrator) override {
        plain.getAs<IntegrateVerletStepKernel>().initialize(system, integrator);
    }
    void execute(ContextImpl&, const VerletIntegrator&) override { throw OpenMMException(reason); }
    double computeKineticEnergy(ContextImpl& context, const VerletIntegrator& integrator) override {
        return plain.getAs<IntegrateVerletStepKernel>().computeKineticEnergy(context, integrator);
    }

private:
    Kernel plain;
    const std::string reason;
};

KernelImpl* createVerletKernel(ContextImpl& context, std::vector<Declared> declared,
                               const std::function<KernelImpl*()>& createPlain) {
    const auto isIdle = [](const Declared& each) { return each["dissipative"] == 0; };
    declared.erase(std::remove_if(declared.begin(), declared.end(), isIdle), declared.end());
    if (declared.empty())
        return createPlain();
    try {
        if (declared.size() > 1)
            throw OpenMMException("An integrator takes the friction and noise of only one DPD force");
        if (const std::string reason = whyNoKernel(context.getSystem(), declared); !reason.empty())
            throw OpenMMException(reason);
        return new DissipativeVerletKernel(context, declared[0]);
    } catch (const OpenMMException& refusal) {
        return new RefusingVerletKernel(createPlain(), refusal.what());
    }
}

}  // namespace

FrictionTables::FrictionTables(const System& system, const DPDIntegrator& integrator)
    : carried(system), periodic(system.usesPeriodicBoundaryConditions()) {
    std::vector<Declared> declared = declaredIn(system);
    declared.resize(1);
    exclusions = Exclusions(system.getNumParticles(), declared[0].exclusions);
    DPDIntegrator present(0, 0, ShortestCutoff, 1);
    const bool followsMasses = isBuilders(integrator, declared[0]);
    if (followsMasses)
        configure(present, system, declared[0]);
    int numTypes = 0;
    double longest = 0;
    DPDIntegratorUtilities::createTypeTables(followsMasses ? present : integrator, system.getNumParticles(), numTypes,
                                             types, frictions, cutoffs, longest);
    for (int a = 0; a < numTypes; a++)
        for (int b = 0; b < numTypes; b++)
            reach = std::max(reach, frictions[a][b] > 0 ? cutoffs[a][b] : 0);
    for (int i = 0; i < system.getNumParticles(); i++)
        if (system.isVirtualSite(i) && carried.ofMember[i] < 0)
            types[i] = -1;
    for (const CarriedBodies::Body& body : carried.bodies)
        for (const int carrier : body.carriers)
            types[carrier] = -1;
}

void FrictionTables::requireRoom(const std::array<Vec3, 3>& box) const {
    if (periodic && std::min({box[0][0], box[1][1], box[2][2]}) < 1.999999 * reach)
        throw OpenMMException("DPDIntegrator: the cutoff is more than half the box");
}

bool wantsOurFriction(const System& system) {
    return whyNotOurs(system).empty() && (hasMassless(system) || !declaredIn(system).empty());
}

KernelImpl* applyingFriction(const std::string& name, ContextImpl& context,
                             const std::function<KernelImpl*()>& create) {
    const System& system = context.getSystem();
    if (name == IntegrateVerletStepKernel::Name())
        return createVerletKernel(context, declaredIn(system), create);
    if (name == IntegrateDPDStepKernel::Name())
        if (const std::string reason = whyNoKernel(system, declaredIn(system)); !reason.empty())
            throw OpenMMException(reason);
    return create();
}

}  // namespace Gala
