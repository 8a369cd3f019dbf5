#include "DeviceForce.h"

#include "ForceKinds.h"
#include "openmm/common/ComputeParameterInfo.h"

#include <algorithm>

using namespace OpenMM;

namespace Gala {

namespace {

class ForceInfo : public ComputeForceInfo {
public:
    explicit ForceInfo(const DeviceForce::Identity& identity) : identity(identity) {}
    bool areParticlesIdentical(int i, int j) override { return identity.particles[i] == identity.particles[j]; }
    int getNumParticleGroups() override { return static_cast<int>(identity.groups.size()); }
    void getParticlesInGroup(int index, std::vector<int>& particles) override { particles = identity.groups[index]; }
    bool areGroupsIdentical(int i, int j) override {
        const std::vector<int>&first = identity.groups[i], &second = identity.groups[j];
        return std::equal(first.begin(), first.end(), second.begin(), second.end(),
                          [&](int p, int q) { return p - first[0] == q - second[0]; });
    }

private:
    const DeviceForce::Identity& identity;
};

struct Step {
    int forceGroup;
    std::function<void()> action;

    void runFor(int groups) const {
        if (isAmong(forceGroup, groups))
            action();
    }
};

struct Before : ComputeContext::ForcePreComputation {
    explicit Before(Step step) : step(std::move(step)) {}
    void computeForceAndEnergy(bool, bool, int groups) override { step.runFor(groups); }
    Step step;
};

struct After : ComputeContext::ForcePostComputation {
    explicit After(Step step) : step(std::move(step)) {}
    double computeForceAndEnergy(bool, bool, int groups) override {
        step.runFor(groups);
        return 0;
    }
    Step step;
};

}  // namespace

DeviceForce::DeviceForce(ComputeContext& cc, const NeighborModel& model, int forceGroup)
    : cc(cc), device(DeviceContext::of(cc)),
      virial(device && !isAmong(forceGroup, device->groups.unmeasured) ? &device->virial : nullptr),
      prefix("gala" + std::to_string(cc.getForceInfos().size()) + "_"),
      realType(cc.getUseDoublePrecision() ? "double" : "float"), numTypes(model.numTypes), forceGroup(forceGroup),
      reach(model.reach) {}

void DeviceForce::addInteraction(const NeighborModel& model, const std::string& source) {
    if (reach == 0)
        return;
    std::string code = cc.replaceStrings(source, {{"GALA_NUM_TYPES", std::to_string(numTypes)}});
    for (size_t at = 0; (at = code.find("GALA_", at)) != std::string::npos;)
        code.replace(at, 5, prefix);
    std::vector<std::vector<int>> exclusions(model.numParticles);
    for (int i = 0; i < model.numParticles; i++) {
        exclusions[i].assign(model.exclusions.begin(i), model.exclusions.end(i));
        exclusions[i].push_back(i);
    }
    const auto add = [&] { cc.getNonbondedUtilities().addInteraction(true, model.periodic, true, reach, exclusions, code, forceGroup, true, true); };
    if (virial)
        virial->countPairs({true, model.periodic, reach, forceGroup}, add);
    else
        add();
}

void DeviceForce::allocateReals(ComputeArray& array, size_t size, int components, const std::string& name) {
    array.initialize(cc, std::max<size_t>(size, 1), components * (cc.getUseDoublePrecision() ? 8 : 4), prefix + name);
    cc.clearBuffer(array);
}

void DeviceForce::uploadReals(ComputeArray& array, const std::vector<double>& values) {
    std::vector<double> padded = values;
    padded.resize(array.getSize() * array.getElementSize() / (cc.getUseDoublePrecision() ? 8 : 4));
    if (cc.getUseDoublePrecision())
        array.upload(padded.data());
    else
        array.upload(std::vector<float>(padded.begin(), padded.end()).data());
}

void DeviceForce::addParticleData(ComputeArray& array, const std::string& name) {
    allocateReals(array, cc.getPaddedNumAtoms(), 4, name);
    cc.getNonbondedUtilities().addParameter(ComputeParameterInfo(array, prefix + name, realType, 4));
}

void DeviceForce::addArgument(ArrayInterface& array, const std::string& name, const std::string& type, bool constant) {
    cc.getNonbondedUtilities().addArgument(ComputeParameterInfo(array, prefix + name, type, 1, constant));
}

void DeviceForce::runAroundPairs(std::function<void()> before, std::function<void()> after) {
    if (before)
        cc.addPreComputation(new Before({forceGroup, std::move(before)}));
    cc.addPostComputation(new After({forceGroup, std::move(after)}));
}

void DeviceForce::requireSameKernel(const NeighborModel& model, bool same) const {
    if (!same || model.numTypes != numTypes || model.reach > reach)
        throw OpenMMException(model.name + ": on a GPU, updateParametersInContext cannot change the functions or the number "
                              "of types, or lengthen the reach. Call reinitialize(preserveState=True) on the Context.");
}

void DeviceForce::setIdentity(const NeighborModel& model, Identity value) {
    for (int i = 0; i < model.numParticles; i++)
        for (const int* partner = model.exclusions.begin(i); partner != model.exclusions.end(i); partner++)
            if (*partner > i)
                value.groups.push_back({i, *partner});
    identity = std::move(value);
    if (info == nullptr)
        cc.addForce(info = new ForceInfo(identity));
    else
        cc.invalidateMolecules(info);
}

}  // namespace Gala
