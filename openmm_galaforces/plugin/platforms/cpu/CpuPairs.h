#pragma once

#include "PairPass.h"

#include <deque>

namespace Gala {

/** The pair force on the CPU.  Few coarse-grained beads are charged, so those get a short list of their own. */
class CpuPairs {
public:
    explicit CpuPairs(const PairModel& model);
    double addForces(OpenMM::ContextImpl& context, bool includeEnergy);

private:
    const PairModel& model;
    ExactPairs exact;
    std::deque<PairPass> passes;
};

}  // namespace Gala
