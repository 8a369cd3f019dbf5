#pragma once

// Before it asks for any kernel, the CPU platform inverts the matrix of all constraints, for a solver that we replace.
// That takes minutes for 100,000 of them.  It passes over those between massless particles, so the masses of
// constrained particles are 0 from just before a Context is made until its first kernel.

#include "openmm/System.h"

namespace Gala {

/** Does nothing to a System that has a fault in its constraints, so that OpenMM finds that. */
void hideConstraints(OpenMM::System& system);

/** Returns whether this thread had hidden them. */
bool showConstraints(const OpenMM::System& system);

}  // namespace Gala
