#pragma once

#include "Interpreter.h"

namespace Gala {

/** The box vectors ax, bx, by, cx, cy, cz. */
constexpr int BoxEntries = 6;

/**
 * Writes the components of the vectors to some particles from others, or from the origin if `from`
 * is null.  They are the nearest images unless `box` is null.  Whole vectors are read and written.
 */
using MeasureArms = void(const double* positions, const int* to, const int* from, int count, const double* box, double* const* out);

/** Some terms of two or three members, with what their forces need of their geometry. */
struct alignas(64) TermBatch {
    /** From the second member to the first, and to the third. */
    double arms[2][3][BatchSize];
    /** One over the product of the arms' lengths, or zero. */
    double inverses[BatchSize];
    /** For terms that need more of their angle than its cosine. */
    double sines[BatchSize];
    const int* members[3];
    int count;
};

using MeasureCoordinates = void(const double* positions, const double* box, TermBatch& batch, double* coordinates);
/** From the slopes of the energy by the coordinates.  Adds to the virial unless it is null. */
using AddCoordinateForces = void(const TermBatch& batch, const double* slopes, double* forces, double* virial);

struct CoordinateLoops {
    MeasureCoordinates* measure;
    AddCoordinateForces* addForces;
};

using Accumulate = void(double* totals, const double* values, int count);

}  // namespace Gala
