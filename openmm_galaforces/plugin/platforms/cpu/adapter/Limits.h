#pragma once

#include "ForceKinds.h"

#include <string>

namespace Gala {

/**
 * Why our kernels leave a force to OpenMM's, as far as its class and its options tell.  Empty for one that they take,
 * and for one that has no energy.
 */
std::string whyNotCovered(const OpenMM::Force& force);

}  // namespace Gala
