// Only an integrator can hold a coordinate.  This force tells ours which, and refuses those that would not.

#include "DefinedForce.h"
#include "GroupKernel.h"
#include "openmm/CustomIntegrator.h"
#include "openmm/internal/ForceImpl.h"

using namespace OpenMM;

namespace Gala {

namespace {

/** Whether it has the mask of those that `running/frozen_axes.py` makes. */
bool isMasked(const Integrator& integrator) {
    const auto* custom = dynamic_cast<const CustomIntegrator*>(&integrator);
    for (int i = 0; custom != nullptr && i < custom->getNumPerDofVariables(); i++)
        if (custom->getPerDofVariableName(i) == "mobile")
            return true;
    return false;
}

class FrozenAxesImpl : public ForceImpl {
public:
    explicit FrozenAxesImpl(const DefinedForce& owner) : owner(owner) { forceGroup = owner.getForceGroup(); }

    void initialize(ContextImpl& context) override { kernel = GroupKernel::create(context); }

    void updateContextState(ContextImpl& context, bool&) override {
        if (!kernel.getAs<GroupKernel>().holdsFrozenAxes() && !isMasked(context.getIntegrator()))
            throw OpenMMException("freezedim: this integrator cannot freeze a particle in some directions only. Let "
                                  "createSimulation make the integrator from the .mdp file.");
    }

    const Force& getOwner() const override { return owner; }
    double calcForcesAndEnergy(ContextImpl&, bool, bool, int) override { return 0; }
    std::map<std::string, double> getDefaultParameters() override { return {}; }
    std::vector<std::string> getKernelNames() override { return {}; }

private:
    const DefinedForce& owner;
    Kernel kernel;
};

}  // namespace

ForceImpl* createFrozenAxesImpl(const DefinedForce& owner) { return new FrozenAxesImpl(owner); }

}  // namespace Gala
