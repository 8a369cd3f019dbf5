#pragma once

#include "openmm/common/ComputeArray.h"
#include "openmm/common/ComputeContext.h"

namespace Gala {

/** A copy of the positions on the device. */
class KeptPositions {
public:
    explicit KeptPositions(OpenMM::ComputeContext& cc);

    void keep() { cc.getPosq().copyTo(copy); }
    /** OpenMM has the charges in the same array, and writes them only when they change.  So they are left as they are.
     */
    void restore() { putBack->execute(cc.getNumAtoms()); }
    OpenMM::ComputeArray& array() { return copy; }

private:
    OpenMM::ComputeContext& cc;
    OpenMM::ComputeArray copy;
    OpenMM::ComputeKernel putBack;
};

}  // namespace Gala
