#pragma once

// What an expression gives for each pair of classes: a curve, and a share of the long-range correction.

#include "PairExpression.h"

namespace Gala {

/**
 * The curves of a formula, for these values of the global parameters.  None if more than `mostSplines` would be
 * needed, or if the order within a pair matters and the interaction groups leave it open.
 */
std::optional<PairPart> curvesOf(PairExpression& expression, Value formula, const ParticleClasses& classes,
                                 const std::vector<double>& globalValues, size_t mostSplines);

/** The long-range correction, times the volume. */
double tailCoefficient(PairExpression& expression, const std::vector<double>& globalValues);

}  // namespace Gala
