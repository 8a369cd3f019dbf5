#pragma once

namespace Gala {

/** The box vectors ax, bx, by, cx, cy, cz. */
constexpr int BoxEntries = 6;

/**
 * Writes the components of the vectors to some particles from others, or from the origin if `from`
 * is null.  They are the nearest images unless `box` is null.  Whole vectors are read and written.
 */
using MeasureArms = void(const double* positions, const int* to, const int* from, int count, const double* box, double* const* out);

using Accumulate = void(double* totals, const double* values, int count);

}  // namespace Gala
