#pragma once

// The boundary between ordinary C++ and the loops that are compiled once for each instruction set.
// Only plain data crosses it: a shared inline function could end up holding AVX-512 instructions.

#include <cstddef>
#include <cstdint>

namespace Gala {

constexpr int MaxLanes = 16, MaxGroupSize = 4;

/**
 * A position as fractions of the box vectors, in units of 2^-32.  Subtraction wraps around to the
 * nearest image, and a distance keeps the precision that float coordinates would lose.
 */
struct alignas(16) Point {
    uint32_t x, y, z;
    uint32_t tag;  // the type, or the bits of the charge
};

struct alignas(16) PointForce {
    float x, y, z, unused;
};

/** The box vectors, which turn a difference of Points into a displacement. */
struct Metric {
    float ax, bx, by, cx, cy, cz;
    bool triclinic;
    /** The box is so flat that the image with the smallest fractions may not be the nearest. */
    bool skewed;
};

/** Points with one array for each member, padded so that a whole vector may be read at the end. */
struct Columns {
    const uint32_t *x, *y, *z;
    const float* radius;  // null if all are zero
};

struct Run {
    int begin, end;
};

/**
 * Consecutive points, close together, that share one row of neighbours.  Fetching a neighbour and
 * adding to its force cost more than the arithmetic, and a group pays for them once.
 */
struct Group {
    int first, size;
    uint32_t rowEnd;
};

/** The rows of consecutive groups.  Each fills whole vectors. */
struct Rows {
    int numGroups;
    const Group* groups;
    const uint32_t* offsets;  // of the neighbours' Points, in bytes
    const uint8_t* members;   // a bit for each member of the group that the neighbour pairs with
};

/** Cubic pieces over the squared distance, spaced like floats so that its bits are the index. */
struct SplineLayout {
    int fractionBits;
    int firstIndex, lastIndex;
};

struct alignas(16) Cubic {
    float c0, c1, c2, c3;
};

enum class PairLoop {
    LennardJones,        // with at most a constant added, and without diameters one cutoff for all
    Martini,             // the same GROMACS shift for all
    SmoothLennardJones,  // any other Lennard-Jones series
    Spline,
    Charges
};

/** The rows of the coefficient table of one type.  Each has an entry for every other type. */
enum Coefficient { Cutoff2, Contact, Repulsion, Dispersion, Constant, Linear, Third, Fourth, Onset, NumCoefficients };
constexpr Coefficient SplineStart = Repulsion;
/** The length of those rows while they fit two vectors. */
constexpr int SmallStride = 2 * MaxLanes;

/** Lengths are in units of the longest cutoff, which keeps powers of them within float's range. */
struct PairJob {
    PairLoop loop;
    bool useDiameters, wantEnergy;
    Metric metric;
    const Point* points;
    const float* radii;
    const float* coefficients;
    int numTypes, typeStride;
    float commonOnset;
    /** A squared distance this near to a cutoff, or below `closest2`, is left to double precision. */
    float doubt2, closest2;
    SplineLayout layout;
    const Cubic *forceSplines, *energySplines;
};

/** Lanes of one vector of a row that the loop left alone. */
struct Leftover {
    int point;
    uint32_t position, lanes;
};

struct VectorLoops {
    const char* name;
    int lanes;
    /** Writes the offsets of the points in the runs within `range` (plus their radius) of the group. */
    int (*select)(const Columns& columns, const Run* runs, int numRuns, const Point* points, const Group& group,
                  float range, const Metric& metric, uint32_t* out);
    /** Adds the forces of all rows and returns the energy.  `leftovers` has room for one per vector and member. */
    double (*addPairs)(const PairJob& job, const Rows& rows, PointForce* forces, Leftover* leftovers, size_t& numLeftovers);
};

namespace Portable { extern const VectorLoops loops; }
namespace Avx2 { extern const VectorLoops loops; }
namespace Avx512 { extern const VectorLoops loops; }

/** The widest loops that this processor runs, or those that OPENMM_GALAFORCES_SIMD names. */
const VectorLoops& chooseVectorLoops();

}  // namespace Gala
