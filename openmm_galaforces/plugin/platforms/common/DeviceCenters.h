#pragma once

#include "DeviceForce.h"

namespace Gala {

class DeviceCenters : public DeviceForce {
public:
    using Model = CenterModel;

    DeviceCenters(OpenMM::ComputeContext& cc, std::shared_ptr<const CenterModel> model, int forceGroup);
    void update(std::shared_ptr<const CenterModel> model);

private:
    void createKernels();
    void measureRods();
    void spreadTwists();

    const int numCenters;
    const bool periodic;
    OpenMM::ComputeArray centers, rods, inverseLengths, twists, table;
    OpenMM::ComputeKernel measure, spread;
};

}  // namespace Gala
