#pragma once

#include "Interpreter.h"

namespace Gala {

/**
 * Some oriented pairs, with their geometry.
 *
 * A point's record is a row of triples: its position, and then its axes.  Forces have the same layout, with the twists
 * in the place of the axes.
 */
struct alignas(64) OrientedBatch {
    /** The unit vector from the first point to the second, and one over the distance. */
    double directions[3][BatchSize], inverses[BatchSize];
    /** By point, axis and component. */
    double axes[2][3][3][BatchSize];
    double cutoffs[BatchSize];
    /** For each point of the pairs, the triples at which the records start.  Whole vectors are read. */
    const int* records[2];
    int count;
    int numAxes[2];
    /** Whether any cosine between two axes is needed. */
    bool joinsAxes;
};

/** Coordinates and slopes are in the order of OrientedFunction's slots.  There is no box if `box` is null. */
using MeasureOriented = void(const double* records, const double* box, OrientedBatch& batch,
                             double* const* coordinates);

/** Leaves out the pairs beyond their cutoffs.  Unless `totals` is null, adds the virial and then the energy to it. */
using AddOrientedForces = void(const OrientedBatch& batch, const double* distances, const double* const* slopes,
                               const double* energies, double* forces, double* totals);

}  // namespace Gala
