// The inner loops.  CMake compiles this file once for each instruction set.

#include "Simd.h"

namespace Gala::GALA_SIMD {

namespace {

constexpr float PerTurn = 4294967296.0f;

struct Vectors {
    Floats x, y, z;
};

/** From a point to the nearest images of others. */
SIMD_INLINE Vectors displacement(const Metric& box, const Point& origin, Words alongA, Words alongB, Words alongC) {
    Floats b = toFloats(alongB - origin.y), c = toFloats(alongC - origin.z);
    Floats x = toFloats(alongA - origin.x) * box.ax, y = b * box.by, z = c * box.cz;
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

/** Where the members of a group are, seen from the first.  Missing members repeat the first. */
struct Members {
    float x[Lanes], y[Lanes], z[Lanes];

    SIMD_INLINE Members(const Metric& box, const Point* points, const Group& group) {
        const Point* first = points + group.first;
        Quad members = transpose({repeatRecord(first), repeatRecord(first + (group.size > 1 ? 1 : 0)),
                                  repeatRecord(first + (group.size > 2 ? 2 : 0)), repeatRecord(first + (group.size > 3 ? 3 : 0))});
        Vectors places = displacement(box, *first, (Words) members.a, (Words) members.b, (Words) members.c);
        store(x, places.x);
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

SIMD_INLINE Floats squared(const Vectors& d) {
    return d.x * d.x + d.y * d.y + d.z * d.z;
}

int select(const Columns& sharedColumns, const Run* runs, int numRuns, const Point* points, const Group& group, float range,
           const Metric& metric, uint32_t* out) {
    const Columns columns = sharedColumns;
    const Metric box = metric;
    const Point origin = points[group.first];
    const Members members(box, points, group);
    int count = 0;
    for (const Run* run = runs; run < runs + numRuns; run++)
        for (int k = run->begin, end = run->end; k < end; k += Lanes) {
            Vectors others = displacement(box, origin, load<Words>(columns.x + k), load<Words>(columns.y + k),
                                          load<Words>(columns.z + k));
            auto to = [&](int member) { return squared(members.towards(others, member)); };
            Floats limit = columns.radius == nullptr ? all(range) : range + load<Floats>(columns.radius + k);
            Ints index = laneNumbers() + k;
            Mask near = less(less(index, Ints{} + end), smaller(smaller(to(0), to(1)), smaller(to(2), to(3))), limit * limit);
            storeSelected(out + count, near, (Words) index * uint32_t(sizeof(Point)));
            count += countLanes(near);
        }
    return count;
}

/** The coefficients between one point and a vector of others.  `maxTypes` of 0 stands for any number. */
template <int maxTypes>
struct Coefficients {
    const float* table;
    int stride;
    Ints types;

    SIMD_INLINE Floats operator[](Coefficient which) const {
        if constexpr (maxTypes > 0)
            return lookUp<maxTypes>(table + which * SmallStride, types);
        else
            return gather(table + which * stride, types);
    }
};

/** `force` is -V'(r)/r. */
struct Values {
    Floats force, energy;
};

template <PairLoop loop, class Table>
SIMD_INLINE Values lennardJones(const PairJob& job, const Table& coefficients, Floats r2) {
    constexpr bool smooth = loop != PairLoop::LennardJones, martini = loop == PairLoop::Martini;
    Floats inverse = smooth ? inverseRoot(r2) : Floats{};
    Floats inverse2 = smooth ? inverse * inverse : reciprocal(r2);
    Floats inverse6 = inverse2 * inverse2 * inverse2;
    // The table holds the coefficients of the force, which is wanted far more often than the energy.
    Floats repulsion = coefficients[Repulsion], dispersion = coefficients[Dispersion];
    Values values{(repulsion * inverse6 + dispersion) * (inverse6 * inverse2),
                  (repulsion * inverse6 + 2.0f * dispersion) * (inverse6 / 12.0f) + coefficients[Constant]};
    if (smooth) {
        Floats r = r2 * inverse, beyond = larger(r - (martini ? all(job.commonOnset) : coefficients[Onset]), Floats{});
        Floats third = coefficients[Third], fourth = coefficients[Fourth];
        Floats slope = beyond * beyond * (third + fourth * beyond);
        values.energy += beyond * beyond * beyond * (third / 3.0f + 0.25f * fourth * beyond);
        if (!martini) {
            slope += coefficients[Linear];
            values.energy += coefficients[Linear] * r;
        }
        values.force -= slope * inverse;
    }
    return values;
}

/** The force is NaN where the spline is not accurate enough to be used. */
template <bool wantEnergy>
SIMD_INLINE Values spline(const PairJob& job, Ints start, Floats r2) {
    const SplineLayout& layout = job.layout;
    Ints index = (Ints) ((Words) r2 >> layout.fractionBits) - layout.firstIndex;
    index = index < 0 ? 0 : index;
    index = index > layout.lastIndex ? layout.lastIndex : index;
    Floats t = toFloats((Words) r2 << (32 - layout.fractionBits) ^ 0x80000000u) * (2 / PerTurn);  // from -1 to 1

    uint32_t offsets[Lanes];
    store(offsets, (Words) (start + index) * uint32_t(sizeof(Cubic)));
    asm("" : "+m"(offsets));  // scalar loads from memory are cheaper than extracting each lane
    auto evaluate = [&](const Cubic* pieces) {
        Quad piece = loadRecords(pieces, offsets);
        return ((piece.d * t + piece.c) * t + piece.b) * t + piece.a;
    };
    return {evaluate(job.forceSplines), wantEnergy ? evaluate(job.energySplines) : Floats{}};
}

/** Adds the forces between a group and its row, and returns their energy. */
template <PairLoop loop, int maxTypes, bool useDiameters, bool wantEnergy>
SIMD_INLINE float addRow(const PairJob& job, const Group group, const Rows& rows, uint32_t begin, Quad& next,
                         PointForce* forces, Leftover*& leftover) {
    const Point* own = job.points + group.first;
    const Point origin = *own;
    const Members members(job.metric, job.points, group);
    const float* tables[MaxGroupSize] = {};
    for (int m = 0; m < MaxGroupSize && loop != PairLoop::Charges; m++)
        tables[m] = job.coefficients + size_t(own[m].tag) * NumCoefficients * job.typeStride;
    Vectors sums[MaxGroupSize] = {};
    Floats energy{};

    for (uint32_t k = begin; k < group.rowEnd; k += Lanes) {
        const uint32_t* offsets = rows.offsets + k;
        // Fetching one vector ahead hides the wait for it.  Rows follow one another, and the last is padded.
        const Quad other = next;
        Vectors others = displacement(job.metric, origin, (Words) other.a, (Words) other.b, (Words) other.c);
        Ints pairings = loadBytes(rows.members + k);
        Floats radii = useDiameters ? gather(job.radii, (Ints) (load<Words>(offsets) / uint32_t(sizeof(Point)))) : Floats{};
        next = loadRecords(job.points, offsets + Lanes);
        Vectors onOthers{};
        Mask unsure[MaxGroupSize];

        // Free of branches, so that the compiler can interleave the members.
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Coefficients<maxTypes> coefficients{tables[m], job.typeStride, (Ints) other.d};
            Vectors d = members.towards(others, m);
            Floats r2 = squared(d), s2 = r2, toRadial{};
            if (useDiameters) {
                Floats r = squareRoot(r2);
                Floats s = larger(r - ((job.radii[group.first + m] - coefficients[Contact]) + radii), Floats{});
                s2 = s * s;
                toRadial = s * reciprocal(r);
            }

            // The plain loops serve only where every pair has the longest cutoff, which is the unit.
            constexpr bool oneCutoff = loop == PairLoop::Charges || loop == PairLoop::Martini ||
                                       (loop == PairLoop::LennardJones && !useDiameters);
            Floats cutoff2 = oneCutoff ? all(1.0f) : coefficients[Cutoff2];
            Mask near = less(hasBit(pairings, m), s2, cutoff2 + job.doubt2);
            Mask sure = less(less(near, s2, cutoff2 - job.doubt2), all(job.closest2), s2);
            if (useDiameters)  // a thin gap between large particles loses its digits to the subtraction
                sure = less(less(sure, r2, 64.0f * s2), all(job.closest2), r2);

            Values pair;
            if (loop == PairLoop::Spline || loop == PairLoop::Charges) {
                pair = spline<wantEnergy>(job, loop == PairLoop::Spline ? (Ints) coefficients[SplineStart] : Ints{}, s2);
                sure = isNumber(sure, pair.force);
            } else {
                pair = lennardJones<loop>(job, coefficients, s2);
            }
            if (loop == PairLoop::Charges) {
                Floats product = other.d * recordAt(own + m, 0)[3];
                pair = {product * pair.force, product * pair.energy};
            }
            unsure[m] = without(near, sure);

            Floats force = keep(sure, useDiameters ? pair.force * toRadial : pair.force);
            onOthers = {onOthers.x + force * d.x, onOthers.y + force * d.y, onOthers.z + force * d.z};
            sums[m] = {sums[m].x - force * d.x, sums[m].y - force * d.y, sums[m].z - force * d.z};
            if (wantEnergy)
                energy += keep(sure, pair.energy);
        }
        addToRecords(forces, offsets, {onOthers.x, onOthers.y, onOthers.z, onOthers.z});
        if (__builtin_expect(any(either(either(unsure[0], unsure[1]), either(unsure[2], unsure[3]))), false))
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++)
                *leftover++ = {group.first + m, k, bits(unsure[m])};
    }
#pragma GCC unroll 4
    for (int m = 0; m < MaxGroupSize; m++)
        recordAt(forces + group.first + m, 0) += sumLanes({sums[m].x, sums[m].y, sums[m].z, sums[m].z});
    return sumLanes({energy, energy, energy, energy})[0];
}

template <PairLoop loop, int maxTypes, bool useDiameters, bool wantEnergy>
double addRows(const PairJob& sharedJob, const Rows& sharedRows, PointForce* forces, Leftover*& leftover) {
    // Local copies, which the compiler knows that no store to `forces` can change.
    const PairJob job = sharedJob;
    const Rows rows = sharedRows;
    double energy = 0;
    uint32_t begin = 0;
    Quad next = loadRecords(job.points, rows.offsets);
    for (const Group* group = rows.groups; group < rows.groups + rows.numGroups; group++) {
        float rowEnergy = addRow<loop, maxTypes, useDiameters, wantEnergy>(job, *group, rows, begin, next, forces, leftover);
        if (wantEnergy)
            energy += rowEnergy;
        begin = group->rowEnd;
    }
    return energy;
}

template <PairLoop loop, int maxTypes, bool useDiameters>
auto chooseByEnergy(const PairJob& job) {
    return job.wantEnergy ? addRows<loop, maxTypes, useDiameters, true> : addRows<loop, maxTypes, useDiameters, false>;
}

template <PairLoop loop, bool useDiameters>
auto chooseByTypes(const PairJob& job) {
    if constexpr (Lanes > 4) {
        if (job.numTypes <= Lanes)
            return chooseByEnergy<loop, Lanes, useDiameters>(job);
        if (job.numTypes <= 2 * Lanes)
            return chooseByEnergy<loop, 2 * Lanes, useDiameters>(job);
    }
    return chooseByEnergy<loop, 0, useDiameters>(job);
}

auto chooseLoop(const PairJob& job) {
    switch (job.loop) {
    case PairLoop::LennardJones:
        return job.useDiameters ? chooseByTypes<PairLoop::LennardJones, true>(job) : chooseByTypes<PairLoop::LennardJones, false>(job);
    case PairLoop::Martini:
        return chooseByTypes<PairLoop::Martini, false>(job);
    case PairLoop::SmoothLennardJones:
        return chooseByTypes<PairLoop::SmoothLennardJones, false>(job);
    case PairLoop::Spline:
        return job.useDiameters ? chooseByEnergy<PairLoop::Spline, 0, true>(job) : chooseByTypes<PairLoop::Spline, false>(job);
    default:
        return chooseByEnergy<PairLoop::Charges, 0, false>(job);
    }
}

double addPairs(const PairJob& job, const Rows& rows, PointForce* forces, Leftover* leftovers, size_t& numLeftovers) {
    Leftover* next = leftovers;
    double energy = chooseLoop(job)(job, rows, forces, next);
    numLeftovers = next - leftovers;
    return energy;
}

}  // namespace

const VectorLoops loops = {GALA_SIMD_NAME, Lanes, select, addPairs};

}  // namespace Gala::GALA_SIMD
