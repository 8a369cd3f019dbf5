#pragma once

#include "DeviceForce.h"
#include "OrientedModel.h"

namespace Gala {

/** Oriented pairs on a device.  One launch finds the axes before OpenMM's pair kernel, and one spreads their twists. */
class DeviceOriented : public DeviceForce {
public:
    using Model = OrientedModel;

    DeviceOriented(OpenMM::ComputeContext& cc, const std::shared_ptr<const OrientedModel>& model, int forceGroup);
    void update(std::shared_ptr<const OrientedModel> changed);

private:
    std::string sourceOf(const OrientedFunction& function) const;
    void uploadTable();
    void uploadMembers();
    void createKernels();
    void measureAxes();
    void spreadTwists();

    std::shared_ptr<const OrientedModel> model;
    const int numMembers;
    size_t entrySize;
    OpenMM::ComputeArray particles, members, carriers, weights, axes, pulls, table;
    OpenMM::ComputeKernel measure, spread;
};

}  // namespace Gala
