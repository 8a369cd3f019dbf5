#pragma once

// Which Systems get our kernels.  `plugin/marks.py` makes the marks, and explains them.

#include "openmm/System.h"

namespace Gala {

/** Remembers a call of `accelerate`, which lasts even if the forces with the marks are removed. */
void setAskedFor(const OpenMM::System& system, bool isAskedFor);
void askForEverySystem();

/** Whether the user has asked for our kernels, and so expects to hear of a force that does not get them. */
bool isAskedFor(const OpenMM::System& system);

/** Why a new Context of the System would not run on our kernels, or an empty string. */
std::string whyNotOurs(const OpenMM::System& system);

}  // namespace Gala
