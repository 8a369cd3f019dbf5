#pragma once

// Distances between a group and a vector of its neighbours, for every loop over rows.

#include "Loops.h"
#include "simd/Floats.h"

namespace Gala::GALA_SIMD {

constexpr float PerTurn = 4294967296.0f;

struct Vectors {
    Floats x, y, z;
};

/** The shortest vectors for some differences of Points. */
SIMD_INLINE Vectors displacement(const Metric& box, Words alongA, Words alongB, Words alongC) {
    Floats b = toFloats(alongB), c = toFloats(alongC);
    Floats x = toFloats(alongA) * box.ax, y = b * box.by, z = c * box.cz;
    if (__builtin_expect(box.triclinic, false)) {
        x += b * box.bx + c * box.cx;
        y += c * box.cy;
        if (box.skewed) {
            Floats turns = nearestInteger(y * (1 / (box.by * PerTurn))) * PerTurn;
            x -= turns * box.bx;
            y -= turns * box.by;
            x -= nearestInteger(x * (1 / (box.ax * PerTurn))) * (box.ax * PerTurn);
        }
    }
    return {x, y, z};
}

SIMD_INLINE Vectors displacement(const Metric& box, const Point& origin, const Quad& others) {
    return displacement(box, (Words) others.a - origin.x, (Words) others.b - origin.y, (Words) others.c - origin.z);
}

SIMD_INLINE Floats squared(const Vectors& d) {
    return d.x * d.x + d.y * d.y + d.z * d.z;
}

/** Where the members of a group are, seen from the first.  Missing members are out of everyone's range. */
struct Members {
    float x[Lanes], y[Lanes], z[Lanes];

    SIMD_INLINE Members(const Metric& box, const Point* points, const Group& group, float farAway = 1e9f) {
        const Point* first = points + group.first;
        Quad members = transpose({repeatRecord(first), repeatRecord(first + 1), repeatRecord(first + 2), repeatRecord(first + 3)});
        Vectors places = displacement(box, *first, members);
        store(x, laneNumbers() < group.size ? places.x : all(farAway));
        store(y, places.y);
        store(z, places.z);
        asm("" : "+m"(*this));  // broadcasts from memory are free, and leave the registers to the sums
    }

    SIMD_INLINE Vectors towards(const Vectors& others, int member) const {
        if (member == 0)
            return others;
        return {others.x - x[member], others.y - y[member], others.z - z[member]};
    }
};

/** Asks for what later groups will read, a few lines with each group, so that the memory works during the arithmetic. */
SIMD_INLINE void prefetchBeyond(const Rows& rows, const Group& group, const Point* points, const PointForce* forces = nullptr) {
    constexpr int EntriesInRow = 80;
    for (int k = 0; k < EntriesInRow; k += 64 / sizeof(uint32_t))
        __builtin_prefetch(rows.offsets + group.rowBegin + EntriesAhead + k);
    if (rows.lookahead == 0)
        return;
    __builtin_prefetch(&group + GroupsAhead);
    __builtin_prefetch(rows.moves + group.first + MaxGroupSize * GroupsAhead);
    __builtin_prefetch(rows.members + group.headBegin + Lanes * GroupsAhead);
    __builtin_prefetch(points + group.first + rows.lookahead, 0, 2);
    if (forces != nullptr)
        __builtin_prefetch(forces + group.first + rows.lookahead, 0, 2);
}

/** How much of a row can be within range by now. */
SIMD_INLINE int neededLength(const Rows& rows, const Group& group) {
    const float* moves = rows.moves + group.first;
    auto greater = [](float a, float b) { return a > b ? a : b; };
    float shells = rows.approach + greater(greater(moves[0], moves[1]), greater(moves[2], moves[3]));
    return group.lengths[static_cast<int>(shells < NumShells - 1 ? shells : NumShells - 1)];
}

}  // namespace Gala::GALA_SIMD
