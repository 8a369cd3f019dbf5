// The functions that signatures.py declares for Python to call.  A C interface ties the library to neither a
// Python version nor the SWIG release that wrapped OpenMM.
//
// Each one takes the address of a force, a System or a Context first, and returns null or the text of an error.
// A last argument `const char** out` receives an Answer, which lasts until this thread's next one.

#include "Attempt.h"
#include "CRescaleBarostat.h"
#include "ContextAccess.h"
#include "DefinedForce.h"
#include "DegreesOfFreedom.h"
#include "GalaCenterForce.h"
#include "GalaOrientedForce.h"
#include "GalaPairForce.h"
#include "GroupForces.h"
#include "InspectionKernel.h"
#include "VirialGauge.h"
#include "openmm/serialization/XmlSerializer.h"

#include <algorithm>
#include <sstream>

using namespace Gala;

namespace {

template <class ForceType, class Action>
const char* with(void* address, Action action) {
    return attempt([&] {
        auto* force = dynamic_cast<ForceType*>(PluginForce::find(address));
        if (force == nullptr)
            throw OpenMM::OpenMMException("This force is of another class, or was deleted along with its System");
        action(*force);
    });
}

template <class Action>
const char* onDevice(void* address, Action action) {
    return attempt([&] {
        OpenMM::ContextImpl& context = implOf(*static_cast<OpenMM::Context*>(address));
        OpenMM::Kernel kernel = context.getPlatform().createKernel(InspectionKernel::Name(), context);
        action(kernel.getAs<InspectionKernel>());
    });
}

template <class Item>
const Item& at(const std::vector<Item>& items, int index, const char* what) {
    requireIndex(index, items.size(), what);
    return items[index];
}

template <class Container>
int count(const Container& items) {
    return static_cast<int>(items.size());
}

void give(const char** out, const Answer& answer) {
    thread_local std::string text;
    *out = (text = answer.json()).c_str();
}

Answer answerOf(const GalaPairForce::Interaction& each) {
    return Answer()("function", each.function)("cutoff", each.cutoff)("contact", each.contact)("parameters", each.parameters);
}

/** What decides the code of an oriented force's kernel. */
std::string shapeOf(const OpenMM::SerializationNode& node) {
    std::string shape = node.getStringProperty("numTypes", "") + " " + node.getStringProperty("numAxes", "");
    for (const auto& child : node.getChildren())
        shape += " " + child.getStringProperty("energy", "");
    return shape;
}

/** OpenMM's XML reader is open only to whole objects. */
OpenMM::SerializationNode definitionIn(const char* xml) {
    std::istringstream stream(xml);
    const std::unique_ptr<OpenMM::Force> force(OpenMM::XmlSerializer::deserialize<OpenMM::Force>(stream));
    return dynamic_cast<const GalaOrientedForce&>(*force).getNode();
}

}  // namespace

#define ON(ForceType, ...) return with<ForceType>(address, [&]([[maybe_unused]] ForceType& force) { __VA_ARGS__; })
#define GIVE(...) give(out, Answer() __VA_ARGS__)

extern "C" {

const char* galaSpecialFunctions(const char** out) {
    return attempt([&] { GIVE(("lennardJonesSeries", std::string(GalaPairForce::LennardJonesSeries))("softRepulsion", std::string(GalaPairForce::SoftRepulsion))); });
}

const char* galaWasRefusal(const char* message, const char** out) {
    return attempt([&] { GIVE(("wasThrown", Refusal::wasThrown(message))); });
}

const char* galaDegreesOfFreedom(void* system, double* out) {
    return attempt([&] {
        const std::vector<double> freedom = degreesOfFreedom(*static_cast<OpenMM::System*>(system));
        std::copy(freedom.begin(), freedom.end(), out);
    });
}

const char* galaUpdateParametersInContext(void* address, void* context) {
    ON(PluginForce, force.updateParametersInContext(*static_cast<OpenMM::Context*>(context)));
}
const char* galaSetPeriodic(void* address, int periodic) {
    ON(NeighborForce, force.setUsesPeriodicBoundaryConditions(periodic != 0));
}
const char* galaCountExclusions(void* address, const char** out) {
    ON(NeighborForce, GIVE(("count", count(force.getExclusions()))));
}
const char* galaAddExclusions(void* address, int number, const int* pairs) {
    ON(NeighborForce, for (int i = 0; i < number; i++, pairs += 2) force.addExclusion(pairs[0], pairs[1]));
}
const char* galaGetExclusion(void* address, int index, const char** out) {
    ON(NeighborForce, GIVE(("particles", at(force.getExclusions(), index, "Exclusion"))));
}
const char* galaSetExclusion(void* address, int index, int particle1, int particle2) {
    ON(NeighborForce, force.setExclusionParticles(index, particle1, particle2));
}

const char* galaPairDescribe(void* address, const char** out) {
    ON(GalaPairForce, GIVE(("numParticles", count(force.getParticles()))("numFunctions", count(force.getFunctions()))
                           ("useDiameters", force.getUseDiameters())));
}
const char* galaPairSetUseDiameters(void* address, int use) {
    ON(GalaPairForce, force.setUseDiameters(use != 0));
}
const char* galaPairAddParticles(void* address, int number, const int* types, const double* charges, const double* diameters) {
    ON(GalaPairForce, for (int i = 0; i < number; i++) force.addParticle({types[i], charges[i], diameters[i]}));
}
const char* galaPairGetParticle(void* address, int index, const char** out) {
    ON(GalaPairForce, const auto& particle = at(force.getParticles(), index, "Particle");
       GIVE(("type", particle.type)("charge", particle.charge)("diameter", particle.diameter)));
}
const char* galaPairSetParticle(void* address, int index, int type, double charge, double diameter) {
    ON(GalaPairForce, force.setParticleParameters(index, {type, charge, diameter}));
}
const char* galaPairAddFunction(void* address, const char* expression) {
    ON(GalaPairForce, force.addFunction(expression));
}
const char* galaPairGetFunction(void* address, int index, const char** out) {
    ON(GalaPairForce, GIVE(("expression", at(force.getFunctions(), index, "Function"))));
}
const char* galaPairSetFunction(void* address, int index, const char* expression) {
    ON(GalaPairForce, force.setFunction(index, expression));
}
const char* galaPairGetTypePair(void* address, int type1, int type2, const char** out) {
    ON(GalaPairForce, give(out, answerOf(force.getTypePairParameters(type1, type2))));
}
const char* galaPairSetTypePair(void* address, int type1, int type2, int function, double cutoff, double contact,
                                int number, const double* parameters) {
    ON(GalaPairForce, force.setTypePairParameters(type1, type2, {function, cutoff, contact, {parameters, parameters + number}}));
}
/** `integers` are all functions and then all counts of parameters, and `numbers` all cutoffs, contacts and parameters. */
const char* galaPairSetTypePairs(void* address, int number, const int* integers, const double* numbers, int numTypes, const int* choices) {
    return with<GalaPairForce>(address, [&](GalaPairForce& force) {
        std::vector<GalaPairForce::Interaction> interactions;
        const double* parameters = numbers + 2 * number;
        for (int i = 0; i < number; parameters += integers[number + i++])
            interactions.push_back({integers[i], numbers[i], numbers[number + i], {parameters, parameters + integers[number + i]}});
        force.setAllTypePairs(interactions, numTypes, choices);
    });
}
const char* galaPairGetCharges(void* address, const char** out) {
    ON(GalaPairForce, give(out, answerOf(force.getChargeParameters())));
}
const char* galaPairSetCharges(void* address, int function, double cutoff, int number, const double* parameters) {
    ON(GalaPairForce, force.setChargeParameters({function, cutoff, 0, {parameters, parameters + number}}));
}

const char* galaOrientedDescribe(void* address, const char** out) {
    ON(GalaOrientedForce, GIVE(("shape", shapeOf(force.getNode()))));
}
const char* galaOrientedRedefine(void* address, const char* xml) {
    ON(GalaOrientedForce, force.setNode(definitionIn(xml)));
}

const char* galaCenterDescribe(void* address, const char** out) {
    ON(GalaCenterForce, GIVE(("numCenters", count(force.getCenters()))("cutoff", force.getCutoffDistance())("epsilon", force.getEpsilon())));
}
const char* galaCenterSetCutoff(void* address, double cutoff) {
    ON(GalaCenterForce, force.setCutoffDistance(cutoff));
}
const char* galaCenterSetEpsilon(void* address, double epsilon) {
    ON(GalaCenterForce, force.setEpsilon(epsilon));
}
const char* galaCenterAddCenters(void* address, int number, const int* rows) {
    ON(GalaCenterForce, for (int i = 0; i < number; i++, rows += 4) force.addCenter({rows[0], rows[1], rows[2], rows[3]}));
}
const char* galaCenterGetCenter(void* address, int index, const char** out) {
    ON(GalaCenterForce, const auto& center = at(force.getCenters(), index, "Center");
       GIVE(("particle", center.particle)("previous", center.previous)("next", center.next)("type", center.type)));
}
const char* galaCenterSetCenter(void* address, int index, int particle, int previous, int next, int type) {
    ON(GalaCenterForce, force.setCenterParameters(index, {particle, previous, next, type}));
}
const char* galaCenterGetTypePair(void* address, int type1, int type2, const char** out) {
    ON(GalaCenterForce, GIVE(("epsilon", force.getTypePairEpsilon(type1, type2))));
}
const char* galaCenterSetTypePair(void* address, int type1, int type2, double epsilon) {
    ON(GalaCenterForce, force.setTypePairEpsilon(type1, type2, epsilon));
}

const char* galaGroupGetFrequency(void* address, const char** out) {
    ON(GroupForce, GIVE(("frequency", force.getFrequency())));
}
const char* galaGroupGetParticles(void* address, const char** out) {
    ON(GroupForce, GIVE(("particles", force.getParticles())));
}
const char* galaGroupSetParticles(void* address, int number, const int* particles) {
    ON(GroupForce, force.setParticles({particles, particles + number}));
}
const char* galaGroupSetFrequency(void* address, int frequency) {
    ON(GroupForce, force.setFrequency(frequency));
}
const char* galaRemoverDescribe(void* address, const char** out) {
    ON(GroupMotionRemover, GIVE());
}
const char* galaThermostatDescribe(void* address, const char** out) {
    ON(VRescaleThermostat, const auto& bath = force.getBath(); GIVE(("temperature", bath.temperature)("tau", bath.tau)("seed", bath.seed)));
}
const char* galaThermostatSetBath(void* address, double temperature, double tau, int seed) {
    ON(VRescaleThermostat, force.setBath({temperature, tau, seed}));
}

const char* galaBarostatDescribe(void* address, const char** out) {
    ON(CRescaleBarostat, const auto& settings = force.getSettings();
       GIVE(("coupling", static_cast<int>(settings.coupling))("pressures", settings.pressures)("compressibilities", settings.compressibilities)
            ("temperature", settings.temperature)("tau", settings.tau)("frequency", settings.frequency)("seed", settings.seed)));
}
const char* galaBarostatGetPressureName(void* address, int index, const char** out) {
    ON(CRescaleBarostat, GIVE(("name", at(CRescaleBarostat::pressureNames(force.getSettings().coupling), index, "Pressure"))));
}
const char* galaBarostatSet(void* address, int coupling, int number, const double* pressures, const double* compressibilities,
                            double temperature, double tau, int frequency, int seed) {
    ON(CRescaleBarostat, force.setSettings({static_cast<CRescaleBarostat::Coupling>(coupling), {pressures, pressures + number},
                                            {compressibilities, compressibilities + number}, temperature, tau, frequency, seed}));
}

const char* galaDefinedKind(void* address, const char** out) {
    ON(DefinedForce, GIVE(("kind", force.getKind())));
}
const char* galaDefinedInspect(void* address, void* context, const char** out) {
    ON(DefinedForce, give(out, force.inspect(*static_cast<OpenMM::Context*>(context))));
}
/** They may be too many for an Answer, and last until this thread's next call. */
const char* galaDefinedNumbers(void* address, const char* name, int* size, const double** out) {
    thread_local std::vector<double> numbers;
    ON(DefinedForce, numbers = force.getDefinition().numbers(name); *size = count(numbers); *out = numbers.data());
}

void* galaGaugeCreate(int numUncounted, const int* uncounted, int strainsInPlace) {
    auto* gauge = new VirialGauge(std::set<int>(uncounted, uncounted + numUncounted));
    gauge->strainsInPlace = strainsInPlace != 0;
    return gauge;
}
void galaGaugeDelete(void* gauge) {
    delete static_cast<VirialGauge*>(gauge);
}
const char* galaGaugeVirial(void* address, void* handle, int withMeasured, const char** out) {
    return attempt([&] {
        auto* gauge = static_cast<VirialGauge*>(handle);
        OpenMM::ContextImpl& context = implOf(*static_cast<OpenMM::Context*>(address));
        if (!VirialGauge::hasSameForces(context))
            return GIVE(("isCurrent", false));
        OpenMM::Kernel owner = BarostatKernel::create(context);
        auto& kernel = owner.getAs<BarostatKernel>();
        kernel.reset();
        std::vector<Tensor> entries(6);
        for (int k = 0; k < 6; k++)
            entries[k].entries[k] = 1;
        Tensor sum = gauge->virial(context, kernel, entries);
        if (withMeasured)
            sum = sum + kernel.evaluate(context, context.getIntegrator().getIntegrationForceGroups());
        GIVE(("isCurrent", gauge->isCurrent)("virial", sum.entries));
    });
}

const char* galaDeviceUnmeasuredGroups(void* context, const char** out) {
    return onDevice(context, [&](InspectionKernel& device) { GIVE(("groups", device.unmeasuredGroups())); });
}
const char* galaDeviceOwnParts(void* context, const char** out) {
    return onDevice(context, [&](InspectionKernel& device) { GIVE(("step", device.takesStep())("list", device.hasOurList())); });
}
const char* galaDevicePairSlots(void* context, const char** out) {
    return onDevice(context, [&](InspectionKernel& device) { GIVE(("slots", device.countPairSlots())); });
}
const char* galaDeviceReachesSpeed(void* context, double speed, const char** out) {
    return onDevice(context, [&](InspectionKernel& device) { GIVE(("reaches", device.reachesSpeed(speed))); });
}
const char* galaDeviceKeepState(void* context) {
    return onDevice(context, [](InspectionKernel& device) { device.keepState(); });
}
const char* galaDeviceRestoreState(void* context) {
    return onDevice(context, [](InspectionKernel& device) { device.restoreState(); });
}

}  // extern "C"
