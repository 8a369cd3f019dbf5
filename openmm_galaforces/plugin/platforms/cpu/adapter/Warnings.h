#pragma once

#include "openmm/System.h"

#include <functional>
#include <string>

namespace Gala {

using WhyLeft = std::function<std::string(const OpenMM::Force&)>;

/** A line for each force that stays on OpenMM's kernel, and for each global parameter that another one hides. */
std::string warningsAbout(const OpenMM::System& system, const WhyLeft& whyLeft);

/** Takes the lines about a System.  Python sets one when it is imported. */
using WarningHandler = void (*)(const void* system, const char* lines);
void setWarningHandler(WarningHandler handler);

/** Without a handler, each line goes to the standard error stream, once. */
void warn(const OpenMM::System& system, const std::string& lines);

}  // namespace Gala
