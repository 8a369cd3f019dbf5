#include "GroupView.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

/** Appends each near point's offset plus its shell, counted from 1, or plus 0 if it belongs in the head. */
SIMD_INLINE int selectNear(const Metric box, const Point* points, const Columns columns, const RowRequest& request,
                           const Group& group, uint32_t* out) {
    const Point origin = points[group.first];
    const Members members(box, points, group);
    const float inner = request.innerRange, outer = request.outerRange, crowded = request.crowdedRange;
    const float perLength = NumShells / (outer - inner);
    int count = 0;
    for (const Run *run = request.runs, *last = run + request.numRuns; run < last; run++)
        for (int k = run->begin, end = run->end; k < end; k += Lanes) {
            Vectors others = displacement(box, load<Words>(columns.x + k) - origin.x, load<Words>(columns.y + k) - origin.y,
                                          load<Words>(columns.z + k) - origin.z);
            auto to = [&](int member) { return squared(members.towards(others, member)); };
            Floats gap = squareRoot(smaller(smaller(to(0), to(1)), smaller(to(2), to(3))));
            if (columns.radius != nullptr)
                gap -= load<Floats>(columns.radius + k);
            Mask near = less(firstLanes(end - k), gap, all(outer));
            Floats shell = smaller(larger((gap - inner) * perLength + 1, all(1)), all(NumShells));
            Words code = (Words) __builtin_convertvector(keep(less(all(crowded), gap), shell), Ints) | ~ShellBits;
            storeSelected(out + count, near, code & load<Words>(columns.code + k));
            count += countLanes(near);
        }
    return count;
}

/** Where an offset is among the entries, whatever its shell, or -1. */
SIMD_INLINE int placeOf(uint32_t offset, const uint32_t* entries, int count) {
    for (int k = 0; k < count; k += Lanes)
        if (uint32_t found = bits(equal(load<Words>(entries + k) & ~ShellBits, Words{} + offset))) {
            int place = k + __builtin_ctz(found);
            return place < count ? place : -1;
        }
    return -1;
}

}  // namespace

bool locatePoints(const Placement& shared, const double* positions, const int* particles, int count, Point* points) {
    const Placement placement = shared;
    const bool open = placement.origins != nullptr;
    const double middle = open ? 0.5 : 0, farthest = open ? 0.4999999 : 1e9;
    Longs valid = Longs{} - 1;
    auto fixed = [&](Doubles fraction) {
        valid &= magnitude(fraction - middle) < farthest;
        return (LongWords) ((fraction - nearestInteger(fraction)) * double(PerTurn) + Shifter);
    };
    auto locate = [&](const int* indices, Point* out, int lanes) __attribute__((always_inline)) {
        Triples p = loadTriples(positions, indices);
        if (open)
            p = p - loadTriples(placement.origins, indices);
        const auto& r = placement.reciprocal;
        LongWords a = fixed(p.x * r[0][0] + p.y * r[0][1] + p.z * r[0][2]), b = fixed(p.y * r[1][1] + p.z * r[1][2]);
        LongWords ab = (a & UINT32_MAX) | b << 32, c = fixed(p.z * r[2][2]);
        for (int lane = 0; lane < lanes; lane++) {
            out[lane].x = uint32_t(ab[lane]);
            out[lane].y = uint32_t(ab[lane] >> 32);
            out[lane].z = uint32_t(c[lane]);
        }
    };
    int k = 0;
    for (; k + DoubleLanes <= count; k += DoubleLanes) {
        for (int lane = 0; lane < DoubleLanes && k + PrefetchDistance + DoubleLanes <= count; lane++)
            __builtin_prefetch(positions + 3 * size_t(particles[k + PrefetchDistance + lane]) + 1);
        locate(particles + k, points + k, DoubleLanes);
    }
    if (k < count) {
        int last[DoubleLanes];
        for (int lane = 0; lane < DoubleLanes; lane++)
            last[lane] = particles[k + lane < count ? k + lane : k];
        locate(last, points + k, count - k);
    }
    return inAllLanes(valid);
}

void measureMoves(const Metric& metric, const Point* points, const Columns& listed, int begin, int end, float* moves, float* largest) {
    const Metric box = metric;
    uint32_t offsets[Lanes];
    store(offsets, (Words) laneNumbers() * uint32_t(sizeof(Point)));
    Floats first{}, second{};
    for (int k = begin; k < end; k += Lanes) {
        const Quad now = loadRecords(points + k, offsets);
        Vectors d = displacement(box, (Words) now.a - load<Words>(listed.x + k), (Words) now.b - load<Words>(listed.y + k),
                                 (Words) now.c - load<Words>(listed.z + k));
        Floats move = keep(firstLanes(end - k), squareRoot(squared(d)));
        store(moves + k, move);
        second = larger(second, smaller(first, move));
        first = larger(first, move);
    }
    largest[0] = largest[1] = 0;
    for (int k = 0; k < 2 * Lanes; k++)
        if (float move = k < Lanes ? first[k] : second[k - Lanes]; move > largest[1]) {
            largest[1] = move < largest[0] ? move : largest[0];
            largest[0] = move < largest[0] ? largest[0] : move;
        }
}

void listRow(const Metric& metric, const Point* points, const Columns& columns, const RowRequest& request, Group& group,
             uint32_t* offsets, uint8_t* members) {
    uint32_t* found = request.scratch;
    int count = selectNear(metric, points, columns, request, group, found), length = 0;
    const uint8_t everyone = static_cast<uint8_t>((1 << group.size) - 1);
    for (; length + 1 < group.size; length++) {
        offsets[length] = (group.first + length + 1) * uint32_t(sizeof(Point));
        members[length] = static_cast<uint8_t>((2 << length) - 1);
    }
    for (const uint32_t* pair = request.excluded; pair < request.excluded + 2 * request.numExcluded; pair += 2) {
        int place = 0;
        while (place < length && offsets[place] != pair[0])
            place++;
        if (place == length) {
            int listed = placeOf(pair[0], found, count);
            if (listed < 0)
                continue;
            found[listed] |= ShellBits;  // in no shell
            offsets[length] = pair[0];
            members[length++] = everyone;
        }
        members[place] &= static_cast<uint8_t>(~pair[1]);
    }

    const int special = length;
    store(found + count, Words{} + ShellBits);
    for (uint32_t shell = 0; shell <= NumShells; shell++) {
        for (int k = 0; k < count; k += Lanes) {
            Words entries = load<Words>(found + k);
            Mask chosen = less((Ints) ((entries & ShellBits) ^ shell), Ints{} + 1);
            storeSelected(offsets + length, chosen, entries & ~ShellBits);
            length += countLanes(chosen);
        }
        (shell == 0 ? group.headLength : group.lengths[shell - 1]) = length;
    }
    group.headLength = (group.headLength + Lanes - 1) & -Lanes;
    for (int k = special; k < group.headLength; k++)
        members[k] = k < length ? everyone : 0;
    uint32_t common = ShellBits;
    for (int k = 0; k < group.headLength && k < length; k++)
        common &= columns.code[offsets[k] / sizeof(Point)];
    group.hasRareTypes = common == 0;
}

int findPairs(const Metric& metric, const Point* points, const Rows& rows, float range2, uint32_t* firsts, uint32_t* seconds) {
    const Metric box = metric;
    int count = 0;
    for (const Group* group = rows.groups; group < rows.groups + rows.numGroups; group++) {
        const Point origin = points[group->first];
        const Members members(box, points, *group);
        const uint32_t* row = rows.offsets + group->rowBegin;
        for (int k = 0, length = neededLength(rows, *group); k < length; k += Lanes) {
            Vectors others = displacement(box, origin, loadRecords(points, row + k));
            Ints pairings = k < group->headLength ? loadBytes(rows.members + group->headBegin + k) : laneNumbers() < length - k;
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++) {
                Mask near = less(hasBit(pairings, m), squared(members.towards(others, m)), all(range2));
                store(firsts + count, Words{} + (group->first + m) * uint32_t(sizeof(Point)));
                storeSelected(seconds + count, near, load<Words>(row + k));
                count += countLanes(near);
            }
        }
    }
    return count;
}

}  // namespace Gala::GALA_SIMD
