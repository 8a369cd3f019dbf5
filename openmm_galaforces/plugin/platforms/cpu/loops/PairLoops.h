#pragma once

#include "Outputs.h"
#include "SearchLoops.h"

namespace Gala {

/** Cubic pieces over the squared distance, spaced like floats so that its bits are the index. */
struct SplineLayout {
    int fractionBits;
    int firstIndex, lastIndex;
};

/** Cubic pieces of one width in the distance.  The piece of r is the whole part of r * scale + offset, and at most `last`. */
struct RowLayout {
    float scale, offset, last;
};

struct alignas(16) Cubic {
    float c0, c1, c2, c3;
};

enum class PairLoop {
    LennardJones,        // with at most a constant added, and without diameters one cutoff for all
    Martini,             // the same GROMACS shift for all
    SmoothLennardJones,  // any other Lennard-Jones series
    MixedLennardJones,   // from a size and a scale of each particle, with OpenMM's switching function
    SoftRepulsion,       // that of DPD, with one cutoff for all
    EvenSpline,          // one cutoff for all
    Spline,
    ScaledSpline,        // times a number of each particle
    RowSpline,           // with pieces that end where the rows of a table do
    EvenRowSpline,       // the same rows and cutoff for all
    Charges
};

static constexpr bool followsRows(PairLoop loop) { return loop == PairLoop::RowSpline || loop == PairLoop::EvenRowSpline; }
static constexpr bool isEvenSpline(PairLoop loop) { return loop == PairLoop::EvenSpline || loop == PairLoop::EvenRowSpline; }
static constexpr bool usesSplines(PairLoop loop) {
    return loop == PairLoop::EvenSpline || loop == PairLoop::Spline || loop == PairLoop::ScaledSpline || followsRows(loop) ||
           loop == PairLoop::Charges;
}

/** The rows of the coefficient table of one type.  Each has an entry for every other type. */
enum Coefficient { Repulsion, Dispersion, Constant, Linear, Third, Fourth, Onset, Cutoff2, Contact, NumCoefficients };
constexpr Coefficient SplineStart = Repulsion;

/** The energy of two unit charges is inverse / r + square r^2 + constant, as under a reaction field or a plain cutoff. */
struct ReactionField {
    bool applies;
    float inverse, square, constant;
};

/** Asks for the energies by the groups of each pair's two points, and for nothing else. */
struct GroupTable {
    const int *particleOf, *groupOf;
    uint32_t lastPoint;
    int numGroups;
    /** Added to the energy of two unit charges. */
    float shift;
    double* sums;
};

/** Lengths are in units of the longest cutoff, which keeps powers of them within float's range. */
struct PairJob {
    PairLoop loop;
    bool useDiameters;
    Outputs wanted;
    Metric metric;
    const Point* points;
    /** By point. */
    const float *radii, *scales;
    const float* coefficients;
    /** A type has only as many rows as the loop reads. */
    int numTypes, numRows, typeStride;
    float commonOnset;
    ReactionField reactionField;
    /** A squared distance this near to a cutoff, or below `closest2`, is left to double precision. */
    float doubt2, closest2;
    SplineLayout layout;
    /** That of an EvenRowSpline.  A RowSpline has its own in the record before its start. */
    RowLayout rowLayout;
    const Cubic *forceSplines, *energySplines;
    /** Unless its sums are null. */
    GroupTable byGroups;
};

/** Lanes of one vector of a row that the loop left alone. */
struct Leftover {
    int point;
    uint32_t position, lanes;
};

struct Tally;

/** Adds the forces of all rows, and returns the end of the leftovers, which have room for one per vector and member. */
using AddPairs = Leftover*(const PairJob& job, const Rows& rows, PointForce* forces, Tally& sums, Leftover* leftovers);

/** Where the sums of each block of points are: in the buffer with the number that `owners` gives. */
struct PointSums {
    const PointForce* const* buffers;
    const uint8_t* owners;
};
constexpr int PointsInBlock = 16;

/** Adds to the forces on some particles the scaled sums of their points, which `ranks` gives for all. */
using CollectForces = void(const PointSums& sums, const int* ranks, const int* particles, int count, double scale, double* forces);

using AddPointForces = void(PointForce* totals, const PointForce* more, int count);

}  // namespace Gala
