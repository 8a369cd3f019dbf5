#pragma once

#include "GalaKernels.h"
#include "GpuPlatform.h"
#include "openmm/common/ContextSelector.h"

namespace Gala {

/** Puts a force on every device of a Context. */
template <class Device>
class CommonKernel : public ModelKernel<typename Device::Model> {
public:
    using Model = typename Device::Model;

    CommonKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context)
        : ModelKernel<Model>(platform), contexts(firstDevice(context).getAllContexts()) {}

    void initialize(OpenMM::ContextImpl&, std::shared_ptr<const Model> model, int forceGroup) override {
        for (OpenMM::ComputeContext* cc : contexts) {
            OpenMM::ContextSelector selector(*cc);
            devices.push_back(std::make_unique<Device>(*cc, model, forceGroup));
        }
    }

    /** OpenMM runs the nonbonded kernel itself, and sums its energy. */
    double execute(OpenMM::ContextImpl&, bool, bool) override { return 0; }

    void update(OpenMM::ContextImpl&, std::shared_ptr<const Model> model) override {
        for (size_t i = 0; i < devices.size(); i++) {
            OpenMM::ContextSelector selector(*contexts[i]);
            devices[i]->update(model);
        }
    }

private:
    std::vector<OpenMM::ComputeContext*> contexts;
    std::vector<std::unique_ptr<Device>> devices;
};

}  // namespace Gala
