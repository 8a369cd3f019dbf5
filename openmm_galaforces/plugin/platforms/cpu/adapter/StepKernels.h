#pragma once

#include "ContextEngine.h"

namespace Gala {

/** The names of the kernels that move particles: integrators, the remover of motion and our thermostat's. */
std::vector<std::string> stepKernelNames();
/** Null for any other name, and where OpenMM's kernel has to do the work. */
OpenMM::KernelImpl* createStepKernel(const std::string& name, const std::shared_ptr<ContextEngine>& engine);

/** Makes everything in a Context that applies constraints use the engine's solver. */
void replaceConstraintSolvers(const std::shared_ptr<ContextEngine>& engine);

}  // namespace Gala
