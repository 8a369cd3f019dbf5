#pragma once

#include "DeviceForce.h"

namespace Gala {

class DevicePairs : public DeviceForce {
public:
    using Model = PairModel;

    DevicePairs(OpenMM::ComputeContext& cc, std::shared_ptr<const PairModel> model, int forceGroup);
    void update(std::shared_ptr<const PairModel> changed);

private:
    std::string evaluationSource();
    void checkOverlap();

    std::shared_ptr<const PairModel> model;
    size_t entrySize;
    OpenMM::ComputeArray particles, table, overlap;
};

}  // namespace Gala
