#pragma once

#include "Box.h"

#include <algorithm>
#include <cstdint>

namespace Gala {

/**
 * Finds the few particles of a solute that may be within reach of a point.
 *
 * Each is entered in every cell that its reach touches, so a point reads one cell, and most find it empty.  That is
 * cheap enough to do at each step, and so needs no skin and has no history.
 */
class SoluteGrid {
public:
    /** The positions of the solute must be finite. */
    void fill(const std::vector<Vec3>& positions, const std::vector<int>& solute, const Box& box, double reach) {
        reciprocal = box.reciprocal();
        // Smaller cells hold fewer that are out of reach, but a large solute would take long to enter in them.
        const double side = reach * (solute.size() * 20 < positions.size() ? 0.7 : 1.0);
        for (int axis = 0; axis < 3; axis++)
            sizes[axis] = static_cast<int>(std::clamp(1 / (length(reciprocal[axis]) * side), 1.0, MostCells));
        starts.assign(static_cast<size_t>(sizes[0]) * sizes[1] * sizes[2] + 1, 0);
        for (const int particle : solute)
            forCellsAround(positions[particle], reach, [&](int cell) { starts[cell]++; });
        for (size_t cell = 1; cell < starts.size(); cell++)
            starts[cell] += starts[cell - 1];
        entries.resize(starts.back());
        for (const int particle : solute)
            forCellsAround(positions[particle], reach, [&](int cell) { entries[--starts[cell]] = particle; });
    }

    template <class Visit>
    void forNear(const Vec3& point, Visit visit) const {
        int cell = 0;
        for (int axis = 0; axis < 3; axis++)
            cell = cell * sizes[axis] + static_cast<int>(uint64_t{fraction(point, axis)} * sizes[axis] >> 32);
        for (int k = starts[cell]; k < starts[cell + 1]; k++)
            visit(entries[k]);
    }

private:
    static constexpr double MostCells = 64, Turn = 4294967296.0;

    /** Of a box vector, in 32 bits, which drop the whole turns. */
    uint32_t fraction(const Vec3& point, int axis) const {
        const double turns = point.dot(reciprocal[axis]);
        return std::abs(turns) < 1e9 ? static_cast<uint32_t>(static_cast<int64_t>(turns * Turn)) : 0;
    }

    template <class Visit>
    void forCellsAround(const Vec3& point, double reach, Visit visit) const {
        int first[3], count[3];
        for (int axis = 0; axis < 3; axis++) {
            const double middle = fraction(point, axis) / Turn + 1;
            const double width = std::min(reach * length(reciprocal[axis]) + 1e-8, 1.0);
            first[axis] = static_cast<int>((middle - width) * sizes[axis]);
            count[axis] = std::min(static_cast<int>((middle + width) * sizes[axis]) - first[axis] + 1, sizes[axis]);
        }
        for (int x = 0; x < count[0]; x++)
            for (int y = 0; y < count[1]; y++) {
                const int row = ((first[0] + x) % sizes[0] * sizes[1] + (first[1] + y) % sizes[1]) * sizes[2];
                for (int z = 0, at = first[2] % sizes[2]; z < count[2]; z++, at = at + 1 < sizes[2] ? at + 1 : 0)
                    visit(row + at);
            }
    }

    std::array<Vec3, 3> reciprocal;
    std::array<int, 3> sizes{};
    std::vector<int> starts, entries;
};

}  // namespace Gala
