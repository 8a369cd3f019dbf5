#include "StrainGauge.h"

#include "ContextAccess.h"
#include "Declarations.h"
#include "ForceKinds.h"
#include "GroupForces.h"
#include "NeighborForce.h"
#include "OpenMM.h"
#include "openmm/internal/ForceImpl.h"

#include <algorithm>
#include <utility>

using namespace OpenMM;

namespace Gala {

namespace {

constexpr double TinyStrain = 2e-8, SmoothStrain = 1e-4, SingleStrain = 1e-3;
/** A Context tells nobody when a force's parameters are updated, so copies are made anew after this many moves. */
constexpr int LifeOfCopies = 500;

bool hasCutoff(const Force& force) {
    return force.usesPeriodicBoundaryConditions() &&
           isAnyOf<NonbondedForce, CustomNonbondedForce, NeighborForce, CustomHbondForce, CustomManyParticleForce,
                   CustomGBForce, GBSAOBCForce, GayBerneForce>(force);
}

bool isDouble(ContextImpl& context) {
    return context.getPlatform().getName() == "Reference" || propertyOf(context, "Precision") == "double";
}

/** Puts a Context's box and positions back when it goes, even if an energy could not be computed. */
class Probe {
public:
    Probe(ContextImpl& context, std::function<double()> energy)
        : context(context), energy(std::move(energy)), box(boxOf(context)) {
        context.getPositions(positions);
    }
    Probe(const Probe&) = delete;
    ~Probe() {
        setBox(context, box);
        context.setPositions(positions);
    }

    /** Minus the slope of the energy: the middle one of `count` slopes in a row, each over this strain. */
    Tensor virial(const std::vector<Mode>& modes, double strain, int count) {
        Tensor sum;
        for (const Mode& mode : modes) {
            std::vector<double> slopes;
            double before = energyAt(mode.direction * (-strain * count / 2));
            for (int k = 1; k <= count; k++) {
                const double after = energyAt(mode.direction * (strain * (k - count / 2.0)));
                slopes.push_back((after - std::exchange(before, after)) / strain);
                if (std::isnan(slopes.back()))
                    return Tensor::isotropic(NAN);
            }
            std::sort(slopes.begin(), slopes.end());
            sum = sum - mode.direction * (slopes[count / 2] / mode.direction.dot(mode.direction));
        }
        return sum;
    }

    /** Five slopes outvote two steps. */
    Tensor virialWithoutSteps(const std::vector<Mode>& modes) { return virial(modes, TinyStrain, 5); }

private:
    double energyAt(const Tensor& strain) {
        const Deformation deformation(strain);
        moved.resize(positions.size());
        std::transform(positions.begin(), positions.end(), moved.begin(),
                       [&](const Vec3& r) { return deformation.ofPosition(r); });
        setBox(context, deformation.ofBox(box));
        context.setPositions(moved);
        context.computeVirtualSites();
        return energy();
    }

    ContextImpl& context;
    const std::function<double()> energy;
    const Deformation::Box box;
    std::vector<Vec3> positions, moved;
};

}  // namespace

/** On our CPU kernels if those take them all, and else on the Reference platform. */
class StrainGauge::Copies {
public:
    Copies(ContextImpl& original, const std::vector<const Force*>& forces) : original(original) {
        for (int i = 0; i < original.getSystem().getNumParticles(); i++)
            system.addParticle(1);
        Deformation::Box box;  // the default sets the size of a mesh
        original.getSystem().getDefaultPeriodicBoxVectors(box[0], box[1], box[2]);
        system.setDefaultPeriodicBoxVectors(box[0], box[1], box[2]);
        const std::string mark = std::string(";") + Accelerated + "=1";
        system.addForce(new CustomBondForce("0" + mark));
        for (const Force* force : forces) {
            Force* copy = XmlSerializer::clone(*force);
            system.addForce(copy);
            if (auto* custom = dynamic_cast<CustomNonbondedForce*>(copy);
                custom && !declares(custom->getEnergyFunction(), Accelerated)) {
                const std::string energy = custom->getEnergyFunction();
                custom->setEnergyFunction(energy.substr(0, energy.find_last_not_of("; \t\r\n") + 1) + mark);
            }
        }
        for (int i = 0; i < Platform::getNumPlatforms() && !isMeasured; i++)
            if (Platform& platform = Platform::getPlatform(i);
                platform.getName() == "CPU" && platform.supportsKernels({BarostatKernel::Name()}))
                start(platform);
        if (!isMeasured)
            start(Platform::getPlatformByName("Reference"));
    }

    /** What the steps add to the virial that is found over this strain. */
    Tensor virialOfSteps(const std::vector<Mode>& modes, double strain, int groups) {
        std::vector<Vec3> positions;
        original.getPositions(positions);
        setBox(*inside, boxOf(original));
        inside->setPositions(positions);
        for (const auto& parameter : inside->getParameters())
            inside->setParameter(parameter.first, original.getParameter(parameter.first));
        Probe probe(*inside, [&] { return inside->calcForcesAndEnergy(false, true, groups); });
        const Tensor exact =
            isMeasured ? kernel.getAs<BarostatKernel>().evaluate(*inside, groups) : probe.virialWithoutSteps(modes);
        return probe.virial(modes, strain, 1) - exact;
    }

private:
    void start(Platform& platform) {
        kernel = Kernel();
        context.reset();
        integrator = std::make_unique<VerletIntegrator>(1);
        std::map<std::string, std::string> properties;
        if (platform.getName() == "CPU" && original.getPlatform().getName() == "CPU")
            properties["Threads"] = propertyOf(original, "Threads");
        context = std::make_unique<Context>(system, *integrator, platform, properties);
        inside = &implOf(*context);
        kernel = BarostatKernel::create(*inside);
        isMeasured = true;
        for (int i = 0; i < system.getNumForces(); i++)
            isMeasured = isMeasured && kernel.getAs<BarostatKernel>().measures(system.getForce(i));
    }

    ContextImpl& original;
    System system;
    std::unique_ptr<Integrator> integrator;
    std::unique_ptr<Context> context;
    ContextImpl* inside = nullptr;
    Kernel kernel;
    bool isMeasured = false;
};

StrainGauge::StrainGauge(ContextImpl& context, BarostatKernel& kernel) : context(context), kernel(kernel) {
    for (ForceImpl* impl : context.getForceImpls()) {
        const Force& force = impl->getOwner();
        if (auto* host = dynamic_cast<HostForceImpl*>(impl); host && !kernel.measures(force))
            hostTerms.push_back(host);
        if (kernel.measures(force) ||
            isAnyOf<CRescaleBarostat, DefinedForce, GroupForce, CMMotionRemover, AndersenThermostat>(force))
            continue;
        unmeasured.push_back(&force);
        const std::vector<const Force*> inner = impl->getContainedForces();
        if (hasCutoff(force) || std::any_of(inner.begin(), inner.end(), [](const Force* f) { return hasCutoff(*f); }))
            withCutoffs.push_back(&force);
    }
}

StrainGauge::~StrainGauge() = default;

Tensor StrainGauge::virial(const std::vector<Mode>& modes) {
    const int groups = context.getIntegrator().getIntegrationForceGroups();
    const Tensor sum = unmeasured.empty() ? Tensor{} : virialByStrain(modes, groups);
    return sum + virialOf(hostTerms, context, groups);
}

Tensor StrainGauge::virialByStrain(const std::vector<Mode>& modes, int groups) {
    const Silence silence(hostTerms);
    const auto probe = [&] { return Probe(context, [&] { return kernel.energyOfUnmeasured(context, groups); }); };
    if (isDouble(context))
        return withCutoffs.empty() ? probe().virial(modes, SmoothStrain, 1) : probe().virialWithoutSteps(modes);
    const Tensor slope = probe().virial(modes, SingleStrain, 1);
    if (withCutoffs.empty())
        return slope;
    if (!copies || ++usesOfCopies % LifeOfCopies == 0)
        copies = std::make_unique<Copies>(context, withCutoffs);
    return slope - copies->virialOfSteps(modes, SingleStrain, groups);
}

}  // namespace Gala
