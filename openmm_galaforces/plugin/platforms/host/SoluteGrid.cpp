#include "SoluteGrid.h"

#include "Images.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

namespace Gala {

namespace {

constexpr double MostCells = 64, Turn = 4294967296.0;
/** Of the reach.  Smaller cells would hold fewer that are too far, but take longer to fill. */
constexpr double CellSide = 0.8;

/** Tests leave their outcomes in the bits of a word, since a branch on each would be unpredictable. */
using Bits = uint64_t;
constexpr int Batch = 64;

template <class Visit>
void forEachBit(Bits bits, Visit visit) {
    for (; bits != 0; bits &= bits - 1)
        visit(__builtin_ctzll(bits));
}

/** The constant pushes the fraction into the low 32 bits of the double. */
uint32_t fractionOf(double turns) {
    const double shifted = turns + 1572864.0;
    uint64_t bits = 0;
    std::memcpy(&bits, &shifted, sizeof bits);
    return static_cast<uint32_t>(bits);
}

}  // namespace

inline uint32_t SoluteGrid::fraction(const Vec3& point, int axis) const {
    return fractionOf(point.dot(reciprocal[axis]));
}

inline Vec3 SoluteGrid::wrapped(const Vec3& point, const std::array<uint32_t, 3>& fractions) const {
    const auto turns = [&](int axis) { return rounded(point.dot(reciprocal[axis]) - fractions[axis] / Turn); };
    return point - box.a * turns(0) - box.b * turns(1) - box.c * turns(2);
}

SoluteGrid::Span SoluteGrid::spanOf(uint32_t fraction, int axis) const {
    const double width = std::min(reach * length(reciprocal[axis]) + 1e-8, 2.0);
    const auto cellAt = [&](double offset) { return static_cast<int>((fraction / Turn + offset + 3) * sizes[axis]); };
    Span span;
    for (int cell = cellAt(-width), last = cellAt(width); cell <= last; cell++, span.count++) {
        span.cells.at(span.count) = cell % sizes[axis];
        span.turns[span.count] = 3 - cell / sizes[axis];
    }
    return span;
}

void SoluteGrid::fill(const std::vector<Vec3>& positions, const std::vector<int>& solute, const Box& given,
                      double distance) {
    box = given;
    reach = distance;
    reciprocal = box.reciprocal();
    for (int axis = 0; axis < 3; axis++) {
        const double cells = 1 / (length(reciprocal[axis]) * reach * CellSide);
        sizes[axis] = cells > 1 ? static_cast<int>(std::min(cells, MostCells)) : 1;
        occupied[axis] = 0;
    }
    std::vector<std::pair<Vec3, std::array<Span, 3>>> places;
    for (const int particle : solute) {
        const Vec3& point = positions[particle];
        const std::array<uint32_t, 3> at{fraction(point, 0), fraction(point, 1), fraction(point, 2)};
        places.push_back({wrapped(point, at), {spanOf(at[0], 0), spanOf(at[1], 1), spanOf(at[2], 2)}});
        for (int axis = 0; axis < 3; axis++)
            for (int k = 0; k < places.back().second[axis].count; k++)
                occupied[axis] |= Bits{1} << places.back().second[axis].cells[k];
    }
    const auto occupancy = [&](int axis) {
        return __builtin_popcountll(occupied[axis]) / static_cast<double>(sizes[axis]);
    };
    std::sort(axesByOccupancy.begin(), axesByOccupancy.end(),
              [&](int a, int b) { return occupancy(a) < occupancy(b); });
    const auto forEntries = [&](auto visit) {
        for (size_t member = 0; member < places.size(); member++) {
            const auto& [point, spans] = places[member];
            for (int x = 0; x < spans[0].count; x++)
                for (int y = 0; y < spans[1].count; y++) {
                    const int row = (spans[0].cells[x] * sizes[1] + spans[1].cells[y]) * sizes[2];
                    const Vec3 image = point + box.a * spans[0].turns[x] + box.b * spans[1].turns[y];
                    for (int z = 0; z < spans[2].count; z++)
                        visit(row + spans[2].cells[z],
                              Entry{image + box.c * spans[2].turns[z], static_cast<int>(member)});
                }
        }
    };
    starts.assign(static_cast<size_t>(sizes[0]) * sizes[1] * sizes[2] + 1, 0);
    forEntries([&](int cell, const Entry&) { starts[cell]++; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    entries.resize(starts.back());
    forEntries([&](int cell, const Entry& entry) { entries[--starts[cell]] = entry; });
}

/** Of some points, those whose cells lie in occupied layers. */
uint64_t SoluteGrid::sift(const Vec3* points, int count) const {
    const auto siftBy = [&](auto turnsAlong) {
        const auto passes = [&](int k, int axis) {
            return occupied[axis] >> cellAlong(fractionOf(turnsAlong(points[k], axis)), axis) & 1;
        };
        Bits near = 0;
        for (int k = count - 1; k >= 0; k--)
            near = 2 * near + passes(k, axesByOccupancy[0]);
        for (const int axis : {axesByOccupancy[1], axesByOccupancy[2]})
            forEachBit(std::exchange(near, 0), [&](int k) { near |= passes(k, axis) << k; });
        return near;
    };
    if (box.b[0] == 0 && box.c[0] == 0 && box.c[1] == 0)
        return siftBy([&](const Vec3& point, int axis) { return point[axis] * reciprocal[axis][axis]; });
    return siftBy([&](const Vec3& point, int axis) { return point.dot(reciprocal[axis]); });
}

size_t SoluteGrid::search(const std::vector<Vec3>& positions, int begin, int end, std::vector<Neighbor>& found) const {
    size_t total = 0;
    const double reach2 = reach * reach;
    const auto searchAround = [&](int particle) {
        const Vec3& given = positions[particle];
        const std::array<uint32_t, 3> at{fraction(given, 0), fraction(given, 1), fraction(given, 2)};
        const int cell = (cellAlong(at[0], 0) * sizes[1] + cellAlong(at[1], 1)) * sizes[2] + cellAlong(at[2], 2);
        const Vec3 point = wrapped(given, at);
        for (int from = starts[cell]; from < starts[cell + 1]; from += Batch) {
            const Entry* batch = &entries[from];
            Bits within = 0;
            for (int k = std::min(Batch, starts[cell + 1] - from) - 1; k >= 0; k--) {
                const Vec3 arm = batch[k].position - point;
                within = 2 * within + (arm.dot(arm) < reach2);
            }
            if (found.size() < total + Batch)
                found.resize(2 * (total + Batch));
            Neighbor* const out = found.data();
            forEachBit(within, [&](int k) { out[total++] = {batch[k].member, particle, batch[k].position - point}; });
        }
    };
    for (int first = begin; first < end; first += Batch)
        forEachBit(sift(&positions[first], std::min(Batch, end - first)), [&](int k) { searchAround(first + k); });
    return total;
}

}  // namespace Gala
