#pragma once

#include "Box.h"
#include "Models.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/reference/ReferencePlatform.h"

namespace Gala {

/** The double-precision state that the Reference and CPU platforms both keep. */
struct HostState {
    HostState(OpenMM::ContextImpl& context, const NeighborModel& model)
        : HostState(*static_cast<OpenMM::ReferencePlatform::PlatformData*>(context.getPlatformData()), model.periodic) {}

    const std::vector<Vec3>& positions;
    std::vector<Vec3>& forces;
    Box box;

private:
    HostState(OpenMM::ReferencePlatform::PlatformData& data, bool periodic)
        : positions(*data.positions), forces(*data.forces),
          box{data.periodicBoxVectors[0], data.periodicBoxVectors[1], data.periodicBoxVectors[2], periodic} {}
};

}  // namespace Gala
