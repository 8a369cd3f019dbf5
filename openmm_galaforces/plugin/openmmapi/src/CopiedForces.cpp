#include "CopiedForces.h"

#include "ContextAccess.h"
#include "CopiedSite.h"
#include "Declarations.h"
#include "DefinedForce.h"
#include "ForceKinds.h"
#include "OpenMM.h"
#include "StrainProbe.h"

#include <sstream>

using namespace OpenMM;

namespace Gala {

namespace {

using Role = CopiedForces::Role;

/** Five slopes outvote two steps. */
constexpr double TinyStrain = 2e-8;
constexpr int NumSlopes = 5;

void copyParticles(const System& original, System& system) {
    Deformation::Box box;  // the default sets the size of a mesh
    original.getDefaultPeriodicBoxVectors(box[0], box[1], box[2]);
    system.setDefaultPeriodicBoxVectors(box[0], box[1], box[2]);
    for (int i = 0; i < original.getNumParticles(); i++) {
        system.addParticle(original.getParticleMass(i));  // a centroid is weighted by it
        if (original.isVirtualSite(i))
            system.setVirtualSite(i, copyOfSite(original.getVirtualSite(i)));
    }
}

void addCopy(System& system, const Force& force, Role role, int groups) {
    const auto roleOf = [&](int group) { return isAmong(group, groups) ? role : Role::Idle; };
    Force* copy = XmlSerializer::clone(force);
    system.addForce(copy);
    copy->setForceGroup(roleOf(force.getForceGroup()));
    if (auto* nonbonded = dynamic_cast<NonbondedForce*>(copy);
        nonbonded != nullptr && nonbonded->getReciprocalSpaceForceGroup() >= 0)
        nonbonded->setReciprocalSpaceForceGroup(roleOf(nonbonded->getReciprocalSpaceForceGroup()));
    if (auto* volume = dynamic_cast<CustomVolumeForce*>(copy);
        volume != nullptr && declares(volume->getEnergyFunction(), TailPressure) && role != Role::Uncounted) {
        volume->setEnergyFunction(pressureTwin(volume->getEnergyFunction()));
        volume->setForceGroup(isAmong(force.getForceGroup(), groups) ? Role::Twin : Role::Idle);
        addCopy(system, force, Role::Uncounted, groups);
    }
}

Platform* platformWithKernels() {
    for (int i = 0; i < Platform::getNumPlatforms(); i++)
        if (Platform& platform = Platform::getPlatform(i);
            platform.getName() == "CPU" && platform.supportsKernels({BarostatKernel::Name()}))
            return &platform;
    return nullptr;
}

}  // namespace

class CopiedForces::Copy {
public:
    Copy(ContextImpl& original, const Choice& choice, int groups, Platform& platform)
        : isStrained(platform.getName() == "Reference") {
        copyParticles(original.getSystem(), system);
        for (const auto& [force, role] : choice) {
            firstCopies.push_back(system.getNumForces());
            addCopy(system, *force, role, groups);
        }
        system.addForce(new CustomBondForce(std::string("0;") + Accelerated + "=1"));
        for (const ForceImpl* impl : original.getForceImpls())
            if (const auto* mender = dynamic_cast<const DefinedForce*>(&impl->getOwner());
                isStrained && mender != nullptr && mender->getKind() == "ThroughBox")  // a strain places the sites anew
                system.addForce(XmlSerializer::clone(*mender));
        std::map<std::string, std::string> properties;
        if (!isStrained && original.getPlatform().getName() == "CPU")
            properties["Threads"] = propertyOf(original, "Threads");
        context = std::make_unique<Context>(system, integrator, platform, properties);
        kernel = BarostatKernel::create(inside());
    }

    ContextImpl& inside() { return implOf(*context); }
    bool measures(size_t chosen) {
        return kernel.getAs<BarostatKernel>().measures(system.getForce(firstCopies[chosen]));
    }
    StrainProbe probe(int roles) {
        return {inside(), [this, roles] { return inside().calcForcesAndEnergy(false, true, roles); }};
    }
    Tensor virial(const std::vector<Tensor>& directions, int roles) {
        return isStrained ? probe(roles).virial(directions, TinyStrain, NumSlopes)
                          : kernel.getAs<BarostatKernel>().evaluate(inside(), roles);
    }

private:
    const bool isStrained;
    System system;
    std::vector<int> firstCopies;
    /** It never steps.  Most others would seed the generator that all Reference Contexts share. */
    VariableVerletIntegrator integrator{1};
    std::unique_ptr<Context> context;
    Kernel kernel;
};

CopiedForces::CopiedForces(ContextImpl& original, Choice given, int groups)
    : choice(std::move(given)), groups(groups), numParticles(original.getSystem().getNumParticles()) {
    Choice taken, left;
    Platform* cpu = platformWithKernels();
    std::unique_ptr<Copy> trial = cpu == nullptr ? nullptr : std::make_unique<Copy>(original, choice, groups, *cpu);
    for (size_t k = 0; k < choice.size(); k++)
        (trial && trial->measures(k) ? taken : left).push_back(choice[k]);
    if (!taken.empty())
        parts.push_back(left.empty() ? std::move(trial) : std::make_unique<Copy>(original, taken, groups, *cpu));
    if (!left.empty())
        parts.push_back(std::make_unique<Copy>(original, left, groups, Platform::getPlatformByName("Reference")));
}

CopiedForces::~CopiedForces() = default;

void CopiedForces::follow(ContextImpl& original) {
    std::vector<Vec3> positions;
    original.getPositions(positions);
    for (const auto& part : parts) {
        ContextImpl& copy = part->inside();
        setBox(copy, boxOf(original));
        copy.setPositions(positions);
        copy.setTime(original.getTime());
        copy.setStepCount(original.getStepCount());
        for (const auto& [name, value] : original.getParameters())
            if (copy.getParameters().count(name) > 0)
                copy.setParameter(name, value);
        // At a checkpoint our kernels forget their lists, so the original's own continue bit for bit.
        if (std::ostringstream unused; original.getPlatform().getName() == "Reference")
            copy.createCheckpoint(unused);
    }
}

CopiedForces::Sums CopiedForces::sums() {
    Sums total{0, std::vector<Vec3>(numParticles)};
    std::vector<Vec3> forces;
    for (const auto& part : parts) {
        total.energy += part->inside().calcForcesAndEnergy(true, true, bitOf(Counted) | bitOf(Uncounted));
        part->inside().getForces(forces);
        std::transform(forces.begin(), forces.end(), total.forces.begin(), total.forces.begin(), std::plus<>());
    }
    return total;
}

Tensor CopiedForces::slope(const std::vector<Tensor>& directions, double strain) {
    Tensor sum;
    for (const auto& part : parts)
        sum = sum + part->probe(bitOf(Counted) | bitOf(Uncounted)).virial(directions, strain, 1);
    return sum;
}

Tensor CopiedForces::virial(const std::vector<Tensor>& directions) {
    const bool miscounts =
        std::any_of(choice.begin(), choice.end(), [](const auto& chosen) { return chosen.second == Miscounted; });
    Tensor sum;
    for (const auto& part : parts) {
        sum = sum + part->virial(directions, bitOf(Counted) | bitOf(Twin));
        if (miscounts)
            sum = sum - part->virial(directions, bitOf(Miscounted));
    }
    return sum;
}

}  // namespace Gala
