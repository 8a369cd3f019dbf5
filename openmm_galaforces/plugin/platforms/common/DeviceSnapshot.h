#pragma once

#include "KeptPositions.h"

#include <array>
#include <deque>
#include <optional>

namespace Gala {

/** Lets a run look for a blow-up, and go back to before it, while the particles stay on the device. */
class DeviceSnapshot {
public:
    explicit DeviceSnapshot(OpenMM::ComputeContext& cc) : cc(cc) {}

    bool reachesSpeed(double speed);
    void keep();
    void restore();

private:
    std::vector<OpenMM::ArrayInterface*> otherArrays() const;

    OpenMM::ComputeContext& cc;
    std::optional<KeptPositions> positions;
    std::deque<OpenMM::ComputeArray> copies;
    std::vector<int> order;
    std::vector<OpenMM::mm_int4> cellOffsets;
    std::array<OpenMM::Vec3, 3> box;
    double time = 0;
    long long step = 0;
    int stepsSinceReorder = 0;
    OpenMM::ComputeArray numFast;
    OpenMM::ComputeKernel countFast;
};

}  // namespace Gala
