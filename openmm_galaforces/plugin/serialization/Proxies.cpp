#include "Proxies.h"

#include "CRescaleBarostat.h"
#include "DefinedForce.h"
#include "GalaCenterForce.h"
#include "GalaOrientedForce.h"
#include "GalaPairForce.h"
#include "GroupForces.h"
#include "openmm/serialization/SerializationNode.h"
#include "openmm/serialization/SerializationProxy.h"

#include <memory>

using OpenMM::SerializationNode;

namespace Gala {

namespace {

// A new version needs a stored file in tests/stored, and every older one must still be read.
constexpr int FormatVersion = 2;

void writeInteraction(SerializationNode& node, const GalaPairForce::Interaction& interaction) {
    node.setIntProperty("function", interaction.function);
    node.setDoubleProperty("cutoff", interaction.cutoff).setDoubleProperty("contact", interaction.contact);
    for (size_t i = 0; i < interaction.parameters.size(); i++)
        node.setDoubleProperty("p" + std::to_string(i), interaction.parameters[i]);
}

GalaPairForce::Interaction readInteraction(const SerializationNode& node) {
    GalaPairForce::Interaction interaction{
        node.getIntProperty("function"), node.getDoubleProperty("cutoff"), node.getDoubleProperty("contact"), {}};
    for (int i = 0; node.hasProperty("p" + std::to_string(i)); i++)
        interaction.parameters.push_back(node.getDoubleProperty("p" + std::to_string(i)));
    return interaction;
}

SerializationNode& createTypePair(SerializationNode& parent, const std::array<int, 2>& types) {
    return parent.createChildNode("TypePair").setIntProperty("type1", types[0]).setIntProperty("type2", types[1]);
}

void write(const GalaPairForce& force, SerializationNode& node) {
    node.setBoolProperty("useDiameters", force.getUseDiameters());
    SerializationNode& functions = node.createChildNode("Functions");
    for (const std::string& expression : force.getFunctions())
        functions.createChildNode("Function").setStringProperty("energy", expression);
    SerializationNode& typePairs = node.createChildNode("TypePairs");
    for (const auto& [types, interaction] : force.getTypePairs())
        writeInteraction(createTypePair(typePairs, types), *interaction);
    writeInteraction(node.createChildNode("Charges"), force.getChargeParameters());
    SerializationNode& particles = node.createChildNode("Particles");
    for (const auto& particle : force.getParticles())
        particles.createChildNode("Particle").setIntProperty("t", particle.type)
            .setDoubleProperty("q", particle.charge).setDoubleProperty("d", particle.diameter);
}

void read(GalaPairForce& force, const SerializationNode& node) {
    force.setUseDiameters(node.getBoolProperty("useDiameters"));
    for (const auto& child : node.getChildNode("Functions").getChildren())
        force.addFunction(child.getStringProperty("energy"));
    for (const auto& child : node.getChildNode("TypePairs").getChildren())
        force.setTypePairParameters(child.getIntProperty("type1"), child.getIntProperty("type2"), readInteraction(child));
    force.setChargeParameters(readInteraction(node.getChildNode("Charges")));
    for (const auto& child : node.getChildNode("Particles").getChildren())
        force.addParticle({child.getIntProperty("t"), child.getDoubleProperty("q"), child.getDoubleProperty("d")});
}

void write(const GalaCenterForce& force, SerializationNode& node) {
    node.setDoubleProperty("cutoff", force.getCutoffDistance()).setDoubleProperty("epsilon", force.getEpsilon());
    SerializationNode& typePairs = node.createChildNode("TypePairs");
    for (const auto& [types, epsilon] : force.getTypePairs())
        createTypePair(typePairs, types).setDoubleProperty("epsilon", epsilon);
    SerializationNode& centers = node.createChildNode("Centers");
    for (const auto& center : force.getCenters())
        centers.createChildNode("Center").setIntProperty("particle", center.particle).setIntProperty("t", center.type)
            .setIntProperty("previous", center.previous).setIntProperty("next", center.next);
}

void read(GalaCenterForce& force, const SerializationNode& node) {
    force.setCutoffDistance(node.getDoubleProperty("cutoff"));
    force.setEpsilon(node.getDoubleProperty("epsilon"));
    for (const auto& child : node.getChildNode("TypePairs").getChildren())
        force.setTypePairEpsilon(child.getIntProperty("type1"), child.getIntProperty("type2"),
                                 child.getDoubleProperty("epsilon"));
    for (const auto& child : node.getChildNode("Centers").getChildren())
        force.addCenter({child.getIntProperty("particle"), child.getIntProperty("previous"),
                         child.getIntProperty("next"), child.getIntProperty("t")});
}

void write(const GroupForce& force, SerializationNode& node) {
    node.setIntProperty("frequency", force.getFrequency());
    SerializationNode& particles = node.createChildNode("Particles");
    for (int particle : force.getParticles())
        particles.createChildNode("Particle").setIntProperty("index", particle);
}

void read(GroupForce& force, const SerializationNode& node) {
    force.setFrequency(node.getIntProperty("frequency"));
    std::vector<int> particles;
    for (const auto& child : node.getChildNode("Particles").getChildren())
        particles.push_back(child.getIntProperty("index"));
    force.setParticles(particles);
}

void write(const GroupMotionRemover& force, SerializationNode& node) {
    if (force.correctsDrift)
        node.setBoolProperty("correctsDrift", true);
    write(static_cast<const GroupForce&>(force), node);
}

void read(GroupMotionRemover& force, const SerializationNode& node) {
    force.correctsDrift = node.getBoolProperty("correctsDrift", false);
    read(static_cast<GroupForce&>(force), node);
}

void write(const VRescaleThermostat& force, SerializationNode& node) {
    const auto& [temperature, tau, seed] = force.getBath();
    node.setDoubleProperty("temperature", temperature).setDoubleProperty("tau", tau).setIntProperty("randomSeed", seed);
    write(static_cast<const GroupForce&>(force), node);
}

void read(VRescaleThermostat& force, const SerializationNode& node) {
    force.setBath({node.getDoubleProperty("temperature"), node.getDoubleProperty("tau"), node.getIntProperty("randomSeed")});
    read(static_cast<GroupForce&>(force), node);
}

void write(const CRescaleBarostat& force, SerializationNode& node) {
    const CRescaleBarostat::Settings& settings = force.getSettings();
    node.setIntProperty("coupling", static_cast<int>(settings.coupling)).setIntProperty("frequency", settings.frequency);
    node.setDoubleProperty("temperature", settings.temperature).setDoubleProperty("tau", settings.tau).setIntProperty("randomSeed", settings.seed);
    SerializationNode& directions = node.createChildNode("Directions");
    for (size_t i = 0; i < settings.pressures.size(); i++)
        directions.createChildNode("Direction").setDoubleProperty("pressure", settings.pressures[i])
            .setDoubleProperty("compressibility", settings.compressibilities[i]);
}

void read(CRescaleBarostat& force, const SerializationNode& node) {
    CRescaleBarostat::Settings settings{static_cast<CRescaleBarostat::Coupling>(node.getIntProperty("coupling")), {}, {},
                                        node.getDoubleProperty("temperature"), node.getDoubleProperty("tau"),
                                        node.getIntProperty("frequency"), node.getIntProperty("randomSeed")};
    for (const auto& child : node.getChildNode("Directions").getChildren()) {
        settings.pressures.push_back(child.getDoubleProperty("pressure"));
        settings.compressibilities.push_back(child.getDoubleProperty("compressibility"));
    }
    force.setSettings(settings);
}

void write(const DefinedForce& force, SerializationNode& node) {
    node.getChildren().push_back(force.getNode());
}

void read(DefinedForce& force, const SerializationNode& node) {
    if (node.getChildren().size() != 1)
        throw OpenMM::OpenMMException("A GalaDefinedForce needs one definition");
    force.setNode(node.getChildren()[0]);
}

void write(const GalaOrientedForce& force, SerializationNode& node) {
    node.getChildren().push_back(force.getNode());
}

void read(GalaOrientedForce& force, const SerializationNode& node) {
    force.setNode(node.getChildNode("Oriented"));
}

void writeNeighbors(const NeighborForce& force, SerializationNode& node) {
    node.setBoolProperty("periodic", force.usesPeriodicBoundaryConditions());
    SerializationNode& exclusions = node.createChildNode("Exclusions");
    for (auto [i, j] : force.getExclusions())
        exclusions.createChildNode("Exclusion").setIntProperty("p1", i).setIntProperty("p2", j);
}

void readNeighbors(NeighborForce& force, const SerializationNode& node) {
    force.setUsesPeriodicBoundaryConditions(node.getBoolProperty("periodic"));
    for (const auto& child : node.getChildNode("Exclusions").getChildren())
        force.addExclusion(child.getIntProperty("p1"), child.getIntProperty("p2"));
}

template <class ForceType>
class Proxy : public OpenMM::SerializationProxy {
public:
    using SerializationProxy::SerializationProxy;

    void serialize(const void* object, SerializationNode& node) const override {
        const auto& force = *static_cast<const ForceType*>(object);
        node.setIntProperty("version", FormatVersion).setIntProperty("forceGroup", force.getForceGroup());
        node.setStringProperty("name", force.getName());
        write(force, node);
        if constexpr (std::is_base_of_v<NeighborForce, ForceType>)
            writeNeighbors(force, node);
    }

    void* deserialize(const SerializationNode& node) const override {
        int version = node.getIntProperty("version");
        if (version < 1 || version > FormatVersion)
            throw OpenMM::OpenMMException(getTypeName() + " is stored in format version " + std::to_string(version) +
                                          ", which this release cannot read. Upgrade openmm_galaforces.");
        auto force = std::make_unique<ForceType>();
        force->setForceGroup(node.getIntProperty("forceGroup"));
        force->setName(node.getStringProperty("name"));
        read(*force, node);
        if constexpr (std::is_base_of_v<NeighborForce, ForceType>)
            readNeighbors(*force, node);
        return force.release();
    }
};

template <class ForceType>
void registerProxy(const char* name) {
    static const auto* proxy = new Proxy<ForceType>(name);
    OpenMM::SerializationProxy::registerProxy(typeid(ForceType), proxy);
}

}  // namespace

void registerProxies() {
    registerProxy<GalaPairForce>("GalaPairForce");
    registerProxy<GalaCenterForce>("GalaCenterForce");
    registerProxy<GalaOrientedForce>("GalaOrientedForce");
    registerProxy<VRescaleThermostat>("VRescaleThermostat");
    registerProxy<GroupMotionRemover>("GroupMotionRemover");
    registerProxy<DefinedForce>("GalaDefinedForce");
    registerProxy<CRescaleBarostat>("CRescaleBarostat");
}

}  // namespace Gala
