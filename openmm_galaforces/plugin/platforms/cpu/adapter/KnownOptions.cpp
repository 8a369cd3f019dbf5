#include "KnownOptions.h"

#include "OpenMM.h"
#include "core/Unsupported.h"
#include "openmm/serialization/SerializationProxy.h"

#include <typeindex>

using namespace OpenMM;

namespace Gala {

namespace {

struct Described {
    Options known;
    SerializationNode blank;
};

template <class Class>
std::pair<std::type_index, Described> entry(const Class& blank, int version, const char* names) {
    Described described{{version, names}, {}};
    SerializationProxy::getProxy(typeid(Class)).serialize(&blank, described.blank);
    return {typeid(Class), described};
}

std::map<std::type_index, Described> describeClasses() {
    return {
        entry(HarmonicBondForce(), 2, "usesPeriodic Bonds"),
        entry(HarmonicAngleForce(), 2, "usesPeriodic Angles"),
        entry(PeriodicTorsionForce(), 2, "usesPeriodic Torsions"),
        entry(RBTorsionForce(), 2, "usesPeriodic Torsions"),
        entry(CustomBondForce(""), 3,
              "energy usesPeriodic PerBondParameters GlobalParameters EnergyParameterDerivatives Bonds"),
        entry(CustomAngleForce(""), 3,
              "energy usesPeriodic PerAngleParameters GlobalParameters EnergyParameterDerivatives Angles"),
        entry(CustomTorsionForce(""), 3,
              "energy usesPeriodic PerTorsionParameters GlobalParameters EnergyParameterDerivatives Torsions"),
        entry(CustomExternalForce(""), 1, "energy PerParticleParameters GlobalParameters Particles"),
        entry(CustomCompoundBondForce(1, ""), 3,
              "energy particles usesPeriodic PerBondParameters GlobalParameters EnergyParameterDerivatives Bonds "
              "Functions"),
        entry(CustomNonbondedForce(""), 3,
              "cutoff energy method switchingDistance useLongRangeCorrection useSwitchingFunction "
              "PerParticleParameters GlobalParameters ComputedValues EnergyParameterDerivatives Particles Exclusions "
              "Functions InteractionGroups"),
        entry(NonbondedForce(), 4,
              "alpha cutoff dispersionCorrection ewaldTolerance exceptionsUsePeriodic includeDirectSpace ljAlpha ljnx "
              "ljny ljnz method nx ny nz recipForceGroup rfDielectric switchingDistance useSwitchingFunction "
              "GlobalParameters ParticleOffsets ExceptionOffsets Particles Exceptions"),
        entry(CustomHbondForce(""), 1,
              "cutoff energy method PerDonorParameters PerAcceptorParameters GlobalParameters Donors Acceptors "
              "Exclusions Functions"),
        entry(CustomVolumeForce(""), 0, "energy GlobalParameters"),
        entry(CMMotionRemover(), 1, "frequency"),
        entry(VerletIntegrator(1), 1, "constraintTolerance integrationForceGroups stepSize"),
        entry(LangevinMiddleIntegrator(1, 1, 1), 1,
              "constraintTolerance friction integrationForceGroups randomSeed stepSize temperature"),
        entry(VariableVerletIntegrator(1), 2,
              "constraintTolerance errorTol integrationForceGroups maxStepSize stepSize"),
        entry(
            VariableLangevinIntegrator(1, 1, 1), 2,
            "constraintTolerance errorTol friction integrationForceGroups maxStepSize randomSeed stepSize temperature"),
        entry(DPDIntegrator(1, 1, 1, 1), 1,
              "constraintTolerance defaultCutoff defaultFriction integrationForceGroups randomSeed stepSize "
              "temperature ParticleTypes TypePairs"),
    };
}

}  // namespace

void requireOnly(const Options& known, const SerializationNode& node) {
    const std::string allowed = std::string(" version name forceGroup ") + known.names + " ";
    const auto require = [&](const std::string& name) {
        if (allowed.find(" " + name + " ") == std::string::npos)
            throw Unsupported("this OpenMM gives its class the option '" + name + "', which our kernel does not know");
    };
    for (const auto& property : node.getProperties())
        require(property.first);
    for (const SerializationNode& child : node.getChildren())
        require(child.getName());
    // An option that is written only when it is set shows in the version alone.
    if (node.getIntProperty("version") > known.version)
        throw Unsupported("this OpenMM has a later version of its class than our kernel knows");
}

void requireKnownOptions(const std::type_info& type) {
    static const std::map<std::type_index, Described> classes = describeClasses();
    const Described& described = classes.at(type);
    requireOnly(described.known, described.blank);
}

}  // namespace Gala
