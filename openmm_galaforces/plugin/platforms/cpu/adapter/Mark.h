#pragma once

#include "openmm/System.h"

namespace Gala {

/** Whether a custom force's expression ends in the unused definition by which it asks for our kernels. */
bool isMarked(const OpenMM::Force& force);

/** Whether the System holds a marked force, or one of the plugin's own. */
bool isOurs(const OpenMM::System& system);

}  // namespace Gala
