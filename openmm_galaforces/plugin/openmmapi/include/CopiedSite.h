#pragma once

#include "openmm/VirtualSite.h"

namespace Gala {

/** A new site like this one, with `shift` added to the index of each parent. */
OpenMM::VirtualSite* copyOfSite(const OpenMM::VirtualSite& site, int shift = 0);

}  // namespace Gala
