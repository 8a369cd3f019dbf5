#pragma once

#include "openmm/System.h"

#include <vector>

namespace Gala {

/**
 * Each particle's degrees of freedom, for the thermostat and for every temperature that is reported.
 * As in GROMACS, a constraint is shared by its ends, and a centre of mass that is stopped by its group.
 */
std::vector<double> degreesOfFreedom(const OpenMM::System& system);

}  // namespace Gala
