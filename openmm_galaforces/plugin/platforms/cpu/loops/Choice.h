#pragma once

#include "Loops.h"

#include <vector>

namespace Gala {

/** The loops that this processor runs, the widest first. */
std::vector<const VectorLoops*> usableVectorLoops();
/** The widest, or those that OPENMM_GALAFORCES_SIMD names. */
const VectorLoops& chooseVectorLoops();

}  // namespace Gala
