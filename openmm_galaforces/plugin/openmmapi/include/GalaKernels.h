#pragma once

#include "OrientedModel.h"
#include "openmm/KernelFactory.h"
#include "openmm/KernelImpl.h"
#include "openmm/Platform.h"

#include <memory>

namespace Gala {

/** What a platform implements for each force. */
template <class Model>
class ModelKernel : public OpenMM::KernelImpl {
public:
    explicit ModelKernel(const OpenMM::Platform& platform) : KernelImpl(Model::KernelName(), platform) {}

    virtual void initialize(OpenMM::ContextImpl& context, std::shared_ptr<const Model> model, int forceGroup) = 0;
    virtual double execute(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy) = 0;
    virtual void update(OpenMM::ContextImpl& context, std::shared_ptr<const Model> model) = 0;
};

/** A kernel on the host, where new parameters need nothing more than a fresh calculator. */
template <class Model, class Calculator>
class HostKernel : public ModelKernel<Model> {
public:
    HostKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl&) : ModelKernel<Model>(platform) {}

    void initialize(OpenMM::ContextImpl& context, std::shared_ptr<const Model> value, int) override {
        update(context, value);
    }
    double execute(OpenMM::ContextImpl& context, bool, bool includeEnergy) override {
        return model->reach > 0 ? calculator->addForces(context, includeEnergy) : 0;
    }
    void update(OpenMM::ContextImpl&, std::shared_ptr<const Model> value) override {
        calculator = std::make_unique<Calculator>(*value);
        model = value;
    }

private:
    std::shared_ptr<const Model> model;
    std::unique_ptr<Calculator> calculator;
};

/** False under any OpenMM but the one that we were compiled against, whose ABI may differ. */
bool openmmVersionMatches();

/** Gives the named platform, if it is there and has none of ours yet, a factory for these kernels. */
template <class Factory>
void registerFactory(const std::string& platformName, const std::vector<std::string>& kernelNames) {
    if (!openmmVersionMatches())
        return;
    for (int i = 0; i < OpenMM::Platform::getNumPlatforms(); i++) {
        OpenMM::Platform& platform = OpenMM::Platform::getPlatform(i);
        if (platform.getName() == platformName && !platform.supportsKernels({PairModel::KernelName()})) {
            for (const std::string& name : kernelNames)
                platform.registerKernelFactory(name, new Factory());
        }
    }
}

/** Makes a platform's kernel for each force. */
template <class PairKernel, class OrientedKernel>
struct ModelKernelFactory : OpenMM::KernelFactory {
    OpenMM::KernelImpl* createKernelImpl(std::string name, const OpenMM::Platform& platform,
                                         OpenMM::ContextImpl& context) const override {
        if (name == PairModel::KernelName())
            return new PairKernel(platform, context);
        return new OrientedKernel(platform, context);
    }
};

}  // namespace Gala

/** The two functions that OpenMM calls in every plugin library. */
extern "C" {
__attribute__((visibility("default"))) void registerPlatforms();
__attribute__((visibility("default"))) void registerKernelFactories();
}
