#include "KeptPositions.h"

#include "KernelSources.h"

using namespace OpenMM;

namespace Gala {

KeptPositions::KeptPositions(ComputeContext& cc) : cc(cc) {
    copy.initialize(cc, cc.getPosq().getSize(), cc.getPosq().getElementSize(), "galaKeptPositions");
    putBack = cc.compileProgram(KernelSources::keptPositions, {{"NUM_ATOMS", std::to_string(cc.getNumAtoms())}})
                  ->createKernel("putPositionsBack");
    putBack->addArg(copy);
    putBack->addArg(cc.getPosq());
}

}  // namespace Gala
