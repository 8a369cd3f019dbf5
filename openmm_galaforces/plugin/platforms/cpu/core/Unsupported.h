#pragma once

#include "openmm/OpenMMException.h"

namespace Gala {

/**
 * Why our kernels cannot take a force.  While a Context is made, this alone sends the force to OpenMM's
 * kernel, which either copes or raises the error that its users know.  Later it is an error like any other.
 */
struct Unsupported : OpenMM::OpenMMException {
    using OpenMMException::OpenMMException;
};

}  // namespace Gala
