#pragma once

#include "Box.h"

#include <cstdint>

namespace Gala {

/**
 * Finds the particles within reach of the few that make up a solute.
 *
 * Each of those is entered in every cell that its reach touches, so any other particle reads one cell, and most are
 * dismissed by one coordinate.  That is cheap enough for each step, and so needs no skin and has no history.
 */
class SoluteGrid {
public:
    struct Neighbor {
        /** A place in the solute's list, and a particle. */
        int member, other;
        /** From the other to the member. */
        Vec3 arm;
    };

    /** The reach must not exceed half the box. */
    void fill(const std::vector<Vec3>& positions, const std::vector<int>& solute, const Box& box, double reach);
    /** Finds the neighbours among a range of particles, and returns their number.  `found` only ever grows. */
    size_t search(const std::vector<Vec3>& positions, int begin, int end, std::vector<Neighbor>& found) const;

private:
    struct Entry {
        /** Of the image that is near the cell. */
        Vec3 position;
        int member;
    };
    /** The cells that a reach touches along one axis, each with the whole turns to its image. */
    struct Span {
        int count = 0;
        std::array<int, 8> cells{}, turns{};
    };

    /** Of a box vector, in 32 bits, which drop the whole turns. */
    uint32_t fraction(const Vec3& point, int axis) const;
    int cellAlong(uint32_t fraction, int axis) const {
        return static_cast<int>(uint64_t{fraction} * sizes[axis] >> 32);
    }
    Vec3 wrapped(const Vec3& point, const std::array<uint32_t, 3>& fractions) const;
    Span spanOf(uint32_t fraction, int axis) const;
    uint64_t sift(const Vec3* points, int count) const;

    Box box;
    double reach = 0;
    std::array<Vec3, 3> reciprocal;
    std::array<int, 3> sizes{};
    /** By axis, a bit for each layer of cells that has an entry. */
    std::array<uint64_t, 3> occupied{};
    std::array<int, 3> axesByOccupancy{0, 1, 2};
    std::vector<int> starts;
    std::vector<Entry> entries;
};

}  // namespace Gala
