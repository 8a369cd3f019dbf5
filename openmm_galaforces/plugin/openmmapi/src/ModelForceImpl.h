#pragma once

#include "ForceKinds.h"
#include "GalaKernels.h"
#include "openmm/System.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/ForceImpl.h"

#include <algorithm>

namespace Gala {

/** Connects a force to the kernel of a Context's platform. */
template <class ForceType, class Model>
class ModelForceImpl : public OpenMM::ForceImpl {
public:
    explicit ModelForceImpl(const ForceType& owner) : owner(owner) { forceGroup = owner.getForceGroup(); }

    void initialize(OpenMM::ContextImpl& context) override {
        model = std::make_shared<const Model>(owner, context.getSystem().getNumParticles());
        OpenMM::Vec3 a, b, c;
        context.getSystem().getDefaultPeriodicBoxVectors(a, b, c);
        checkBox(*model, a, b, c);
        kernel = context.getPlatform().createKernel(Model::KernelName(), context);
        kernel.getAs<ModelKernel<Model>>().initialize(context, model, forceGroup);
    }

    double calcForcesAndEnergy(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy, int groups) override {
        if (!isAmong(forceGroup, groups))
            return 0;
        checkCurrentBox(*model, context);
        return kernel.getAs<ModelKernel<Model>>().execute(context, includeForces, includeEnergy);
    }

    void updateParameters(OpenMM::ContextImpl& context) {
        auto changed = std::make_shared<const Model>(owner, model->numParticles);
        if (!(changed->exclusions == model->exclusions) || changed->periodic != model->periodic ||
            changed->links != model->links)
            throw OpenMM::OpenMMException(model->name + ": updateParametersInContext cannot change exclusions, centres "
                                          "or periodicity. Call reinitialize(preserveState=True) on the Context.");
        checkCurrentBox(*changed, context);
        kernel.getAs<ModelKernel<Model>>().update(context, changed);
        model = changed;
        context.systemChanged();
    }

    const OpenMM::Force& getOwner() const override { return owner; }
    void updateContextState(OpenMM::ContextImpl&, bool&) override {}
    std::map<std::string, double> getDefaultParameters() override { return {}; }
    std::vector<std::string> getKernelNames() override { return {Model::KernelName()}; }
    std::vector<std::pair<int, int>> getBondedParticles() const override {
        // A barostat that comes earlier in the System asks before initialize() has run.
        return model ? model->links : Model::linksOf(owner);
    }

private:
    static void checkBox(const Model& model, const OpenMM::Vec3& a, const OpenMM::Vec3& b, const OpenMM::Vec3& c) {
        double shortest = std::min({a[0], b[1], c[2]});
        if (model.periodic && !(shortest >= 1.999999 * model.reach))
            throw OpenMM::OpenMMException(model.name + ": the cutoff has a reach of " + describe(model.reach) +
                                          ", which is more than half the box (" + describe(shortest) + ")");
    }

    static void checkCurrentBox(const Model& model, OpenMM::ContextImpl& context) {
        OpenMM::Vec3 a, b, c;
        context.getPeriodicBoxVectors(a, b, c);
        checkBox(model, a, b, c);
    }

    const ForceType& owner;
    std::shared_ptr<const Model> model;
    OpenMM::Kernel kernel;
};

}  // namespace Gala
