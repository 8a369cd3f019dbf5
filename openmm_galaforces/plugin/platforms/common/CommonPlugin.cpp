// Stands in for a GPU platform's kernel factory.  A System that is not ours gets OpenMM's kernels, as before.

#include "CommonKernel.h"
#include "ContextAccess.h"
#include "DeviceBarostatKernel.h"
#include "DeviceDpdKernel.h"
#include "DeviceGroupKernel.h"
#include "DeviceOriented.h"
#include "DevicePairs.h"
#include "InspectionKernel.h"
#include "Mark.h"
#include "WrappedKernels.h"
#include "WrappingFactory.h"
#include "openmm/kernels.h"

using namespace OpenMM;

namespace Gala {

namespace {

class DeviceInspectionKernel : public InspectionKernel {
public:
    explicit DeviceInspectionKernel(DeviceContext& device)
        : InspectionKernel(device.context.getPlatform()), device(device) {}

    int unmeasuredGroups() const override { return device.groups.unmeasured; }
    bool takesStep() const override { return device.stepsOnOurKernel(); }
    bool hasOurList() const override { return device.pairs.isChosen(); }
    long long countPairSlots() override {
        const ContextSelector selector(device.cc);
        return device.pairs.countSlots();
    }
    bool reachesSpeed(double speed) override { return device.snapshot.reachesSpeed(speed); }
    void keepState() override { device.snapshot.keep(); }
    void restoreState() override {
        device.forgetFaults();
        device.snapshot.restore();
    }

private:
    DeviceContext& device;
};

/** Several devices share out the work anew as they go, and a mesh on the CPU is computed for any force group. */
bool canLead(ContextImpl& context) {
    return whyNotOurs(context.getSystem()).empty() && firstDevice(context).getNumContexts() == 1 &&
           propertyOf(context, "UseCpuPme") != "true";
}

struct Factory : ModelKernelFactory<CommonKernel<DevicePairs>, CommonKernel<DeviceOriented>> {
    KernelImpl* createKernelImpl(std::string name, const Platform& platform, ContextImpl& context) const override {
        if (name == PairModel::KernelName() || name == OrientedModel::KernelName())
            return ModelKernelFactory::createKernelImpl(name, platform, context);
        if (name == GroupKernel::Name())
            return new DeviceGroupKernel(platform, firstDevice(context));
        const bool isFirst = name == CalcForcesAndEnergyKernel::Name();  // that a Context asks for
        DeviceContext* device =
            isFirst && canLead(context) ? &DeviceContext::start(context) : DeviceContext::of(firstDevice(context));
        if (name == IntegrateDPDStepKernel::Name()) {
            if (wantsOurFriction(context.getSystem()))
                return new DeviceDpdKernel(platform, firstDevice(context));
            if (device != nullptr)
                device->pairs.leaveToOpenMM();  // whose friction needs its list
            return createStockKernel(name, context);
        }
        if (name == BarostatKernel::Name())
            return device == nullptr ? new BarostatKernel(platform) : new DeviceBarostatKernel(*device);
        if (name != InspectionKernel::Name())
            return device == nullptr ? createStockKernel(name, context) : createWrappedKernel(name, *device);
        if (device == nullptr)
            throw OpenMMException("This Context does not run on our kernels");
        return new DeviceInspectionKernel(*device);
    }
};

}  // namespace

void registerCommonKernels(const std::string& platformName) {
    std::vector<std::string> names = wrappedKernelNames();
    names.insert(names.end(), {PairModel::KernelName(), OrientedModel::KernelName(), GroupKernel::Name(),
                               BarostatKernel::Name(), InspectionKernel::Name()});
    registerFactory<WrappingFactory<Factory>>(platformName, WrappingFactory<Factory>::names(names));
}

}  // namespace Gala
