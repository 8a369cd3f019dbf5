#pragma once

#include "simd/Lanes.h"

namespace Gala {

constexpr int MaxGroupSize = 4;
/** A row is ordered by distance, in this many shells of the skin.  A young list needs only the inner ones. */
constexpr int NumShells = 6;

/**
 * A position as fractions of the box vectors, in units of 2^-32.  Subtraction wraps around to the
 * nearest image, and a distance keeps the precision that float coordinates would lose.
 */
struct alignas(16) Point {
    uint32_t x, y, z;
    uint32_t tag;  // the type, or the bits of the charge or the size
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
    /** The offset of the Point, plus ShellBits unless its type is rare. */
    const uint32_t* code;
    const float* radius;  // null if all are zero
};
constexpr uint32_t ShellBits = sizeof(Point) - 1;

struct Run {
    int begin, end;
};

/**
 * Consecutive points, close together, that share one row of neighbours.  Fetching a neighbour and
 * adding to its force cost more than the arithmetic, and a group pays for them once.
 *
 * The head of a row holds what needs care: the group itself, excluded pairs, rare types and
 * neighbours that may come very close.  In the rest, every neighbour pairs with every member.
 */
struct Group {
    int first, size;
    uint32_t rowBegin, headBegin;
    int headLength;  // in whole vectors' worth of entries
    bool hasRareTypes;
    int lengths[NumShells];
};

/** How far ahead of the group in hand a kernel asks for rows. */
constexpr int GroupsAhead = 16, EntriesAhead = 512;

struct Rows {
    int numGroups;
    const Group* groups;
    const uint32_t* offsets;  // of the neighbours' Points, in bytes
    const uint8_t* members;   // for the heads: a bit for each member that the neighbour pairs with
    /** In shells: how far each point has moved, and how much nearer others may have come by themselves. */
    const float* moves;
    float approach;
    /** How far ahead of a group the points are that no row has read yet.  Zero if all fit into the cache. */
    int lookahead;
};

struct Placement {
    double reciprocal[3][3];
    /** For an open system, where the box starts for each particle.  Null for a periodic one. */
    const double* origins;
};

/** Sets the coordinates of the points.  False for NaN, and for a position that has left an open system's box. */
using LocatePoints = bool(const Placement& placement, const double* positions, const int* particles, int count, Point* points);

/** Sorted points, their particles, where they were listed, and how far they have gone from there. */
struct Following {
    Metric metric;
    Point* points;
    const int* particles;
    Columns listed;
    float* moves;
};

/** As LocatePoints, in whole vectors and keeping the tags.  Writes the moves, and the two largest of them. */
using FollowPoints = bool(const Placement& placement, const double* positions, const Following& job, Run range, float* largest);

constexpr int ScratchArrays = 4;

struct RowRequest {
    const Run* runs;
    int numRuns;
    /** Pairs of the offset of a later point and the members that it is excluded from. */
    const uint32_t* excluded;
    int numExcluded;
    float innerRange, outerRange, crowdedRange;
    /** ScratchArrays arrays, each with room for every run in whole vectors, and for two more. */
    uint32_t* scratch;
    size_t room;
};

/** Writes the group's row and the members of its head, and sets their lengths. */
using ListRow = void(const Metric& metric, const Point* points, const Columns& columns, const RowRequest& request, Group& group,
                     uint32_t* offsets, uint8_t* members);

/** A point that has moved far, and the runs of points that were listed near the place where it is now. */
struct Mover {
    int point;
    const Run* runs;
    int numRuns;
    /** Less the other's radius. */
    float range;
    float closest;
    /** What the list has to spare beyond those two, and the unit of the moves. */
    float skin, shellWidth;
};

/** Whether any point has come within the mover's range, or its closest distance, from beyond the skin. */
using HasCrossedSkin = bool(const Metric& metric, const Point* points, const Columns& listed, const float* moves, const Mover& mover);

/** Writes the offsets of the listed pairs that are within a squared distance, and returns their number. */
using FindPairs = int(const Metric& metric, const Point* points, const Rows& rows, float range2, uint32_t* firsts, uint32_t* seconds);

}  // namespace Gala
