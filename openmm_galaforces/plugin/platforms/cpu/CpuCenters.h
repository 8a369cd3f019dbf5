#pragma once

#include "Rods.h"
#include "VerletList.h"

#include <optional>

namespace Gala {

/** The pi-pi force on the CPU.  Only the centres enter the neighbour search. */
class CpuCenters {
public:
    explicit CpuCenters(const CenterModel& model);
    double addForces(OpenMM::ContextImpl& context, bool includeEnergy);

private:
    const CenterModel& model;
    std::optional<VerletList> list;
    std::vector<Rod> rods;  // in the order of the list
    std::vector<std::vector<RodForce>> threadForces;
};

}  // namespace Gala
