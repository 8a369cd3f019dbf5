#pragma once

#include "RowBuilder.h"

namespace Gala {

/**
 * True only if no pair has come within range from beyond the skin, of which the box's change has taken `squeeze`.
 *
 * One point of such a pair has moved by half of what is left, so the cells are searched around those few.  If there are
 * many, a new list is cheaper, and the answer is false.  The metric is in units of the longest range.
 */
bool isSkinUncrossed(const SortedPoints& sorted, Engine& engine, const RowLimits& limits, const Metric& metric,
                     double skin, double squeeze);

}  // namespace Gala
