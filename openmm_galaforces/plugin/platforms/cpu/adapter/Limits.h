#pragma once

#include "openmm/Force.h"

#include <string>

namespace Gala {

/**
 * Why our kernels leave a force to OpenMM's, as far as its class and its options tell.  Empty for one that they take,
 * and for one that has no energy.
 */
std::string whyNotCovered(const OpenMM::Force& force);

/** Whether a force is of a class of OpenMM's that has an energy, or of an unknown one. */
bool hasStockEnergy(const OpenMM::Force& force);

template <class... Kinds>
bool isAnyOf(const OpenMM::Force& force) {
    return (dynamic_cast<const Kinds*>(&force) || ...);
}

}  // namespace Gala
