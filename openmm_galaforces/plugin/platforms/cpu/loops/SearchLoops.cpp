#include "GroupView.h"

namespace Gala::GALA_SIMD {

namespace {

constexpr float Infinity = __builtin_inff();

/** Cuts the runs into vectors, so that one loop takes them all, and no run ends in a mispredicted branch. */
SIMD_INLINE int cutIntoVectors(const RowRequest& request, uint32_t* starts, uint32_t* lengths) {
    const Ints steps = laneNumbers() * Lanes;
    int count = 0;
    for (const Run *run = request.runs, *last = run + request.numRuns; run < last; run++) {
        const int begin = run->begin, length = run->end - begin, vectors = (length + Lanes - 1U) / Lanes;
        int k = 0;
        do {
            store(starts + count + k, steps + (begin + k * Lanes));
            store(lengths + count + k, (length - k * Lanes) - steps);
        } while ((k += Lanes) < vectors);
        count += vectors;
    }
    return count;
}

/** The candidates that are within the outer range of a member. */
struct Found {
    uint32_t* codes;
    /** The distance to the nearest member less the radius or, if there are no radii, its square. */
    float* gaps;
    int count;
};

template <bool withRadii>
SIMD_INLINE Found selectNear(const Metric box, const Point* points, const Columns columns, const RowRequest& request, const Group& group) {
    uint32_t *const starts = request.scratch + 2 * request.room, *const lengths = starts + request.room;
    const int numVectors = cutIntoVectors(request, starts, lengths);
    const Point origin = points[group.first];
    const Members members(box, points, group);
    // |x - p|^2 = |x|^2 + (|p|^2 - 2 p.x), of which only the bracket differs between the members.
    struct {
        Vectors slope;
        Floats constant;
    } planes[MaxGroupSize];
    for (int m = 1; m < MaxGroupSize; m++) {
        const Vectors p{all(members.x[m]), all(members.y[m]), all(members.z[m])};
        planes[m] = {{-2 * p.x, -2 * p.y, -2 * p.z}, squared(p)};
    }
    const Floats limit = all(withRadii ? request.outerRange : request.outerRange * request.outerRange);
    Found found{request.scratch, (float*) (request.scratch + request.room), 0};
    for (int v = 0; v < numVectors; v++) {
        const size_t k = starts[v];
        const Vectors d = displacement(box, load<Words>(columns.x + k) - origin.x, load<Words>(columns.y + k) - origin.y,
                                       load<Words>(columns.z + k) - origin.z);
        auto bracket = [&](int m) { return planes[m].constant + planes[m].slope.x * d.x + planes[m].slope.y * d.y + planes[m].slope.z * d.z; };
        Floats gap = squared(d) + smaller(smaller(bracket(1), Floats{}), smaller(bracket(2), bracket(3)));
        if (withRadii)
            gap = squareRoot(larger(gap, Floats{})) - load<Floats>(columns.radius + k);
        store(found.gaps + size_t(v) * Lanes, choose(firstLanes(lengths[v]), gap, all(Infinity)));
    }
    // Where each store goes depends on all that came before, so this loop is kept apart and short.
    for (int v = 0; v < numVectors; v++) {
        const Floats gap = load<Floats>(found.gaps + size_t(v) * Lanes);
        const Mask near = less(gap, limit);
        storeSelected(found.codes + found.count, near, load<Words>(columns.code + starts[v]));
        storeSelected((uint32_t*) found.gaps + found.count, near, (Words) gap);
        found.count += countLanes(near);
    }
    return found;
}

SIMD_INLINE Mask isInShell(Words entries, uint32_t shell) { return equal(entries & ShellBits, Words{} + shell); }

/** Appends the rest of the head, and then the shells.  Most neighbours are in the first shell, so that is taken out first. */
SIMD_INLINE void appendByShell(const Found& found, bool withRadii, const RowRequest& request, Group& group, uint32_t* offsets, int length) {
    uint32_t *const inner = request.scratch + 2 * request.room, *const others = inner + request.room;
    const float range = request.innerRange, crowded = request.crowdedRange, perLength = NumShells / (request.outerRange - range);
    int numInner = 0, numOthers = 0;
    for (int k = 0; k < found.count; k += Lanes) {
        const Floats stored = load<Floats>(found.gaps + k), gap = withRadii ? stored : squareRoot(larger(stored, Floats{}));
        const Floats shell = smaller(larger((gap - range) * perLength + 1, all(1)), all(NumShells));
        // Shells count from 1 here, and 0 is the head.
        const Words entries = load<Words>(found.codes + k) & ((Words) __builtin_convertvector(keep(less(all(crowded), gap), shell), Ints) | ~ShellBits);
        const Mask listed = less(firstLanes(found.count - k), gap, all(Infinity));
        const Mask isOther = without(listed, isInShell(entries, 1)), isInner = without(listed, isOther);
        storeSelected(inner + numInner, isInner, entries & ~ShellBits);
        storeSelected(others + numOthers, isOther, entries);
        numInner += countLanes(isInner);
        numOthers += countLanes(isOther);
    }
    store(others + numOthers, Words{} + ShellBits);
    auto append = [&](uint32_t shell) __attribute__((always_inline)) {
        for (int k = 0; k < numOthers; k += Lanes) {
            const Words entries = load<Words>(others + k);
            const Mask chosen = isInShell(entries, shell);
            storeSelected(offsets + length, chosen, entries & ~ShellBits);
            length += countLanes(chosen);
        }
        return length;
    };
    group.headLength = append(0);
    for (int k = 0; k < numInner; k += Lanes) {
        store(offsets + length + k, load<Words>(inner + k));
        asm("");  // or the compiler calls memcpy for a few vectors
    }
    group.lengths[0] = length += numInner;
    for (uint32_t shell = 2; shell <= NumShells; shell++)
        group.lengths[shell - 1] = append(shell);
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

void listRow(const Metric& metric, const Point* points, const Columns& columns, const RowRequest& request, Group& group,
             uint32_t* offsets, uint8_t* members) {
    const bool withRadii = columns.radius != nullptr;
    Metric upright = metric;
    upright.triclinic = false;  // a constant, which leaves that copy of the loop without a branch
    const Found found = withRadii          ? selectNear<true>(metric, points, columns, request, group)
                        : metric.triclinic ? selectNear<false>(metric, points, columns, request, group)
                                           : selectNear<false>(upright, points, columns, request, group);
    int length = 0;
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
            int listed = placeOf(pair[0], found.codes, found.count);
            if (listed < 0)
                continue;
            store(found.gaps + listed, Infinity);  // in no shell
            offsets[length] = pair[0];
            members[length++] = everyone;
        }
        members[place] &= static_cast<uint8_t>(~pair[1]);
    }

    // Within a rigid body most neighbours pair with no member.  A few are not worth moving the others.
    int idle = 0;
    for (int k = group.size - 1; k < length; k++)
        idle += members[k] == 0;
    if (idle >= Lanes) {
        int kept = group.size - 1;
        for (int k = kept; k < length; k++) {
            offsets[kept] = offsets[k];
            members[kept] = members[k];
            kept += members[k] != 0;
        }
        length = kept;
    }

    const int special = length;
    appendByShell(found, withRadii, request, group, offsets, length);
    length = group.lengths[NumShells - 1];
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
        if (rows.lookahead > 0)
            prefetchBeyond(rows, *group, points);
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
