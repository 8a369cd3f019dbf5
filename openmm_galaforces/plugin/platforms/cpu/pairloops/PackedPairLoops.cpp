// The kernel for splines on vectors of 16 lanes.
//
// Most of a spline's cost is a load for each lane, and only about a third of the lanes are in range.  So the distances
// in range are packed together, their splines are evaluated in full vectors, and the values are spread out again.

#include "PairFormulas.h"

#if GALA_LANES == 16

namespace Gala::GALA_SIMD {

namespace {

constexpr int VectorsAtOnce = 16;

template <PairLoop loop, OutputFlags flags>
class PackedPairs {
public:
    SIMD_INLINE PackedPairs(const PairJob& job, const Rows& rows, PointForce* forces, Leftover* leftovers)
        : leftover(leftovers), job(job), rows(rows), forces(forces) {}

    SIMD_INLINE void addRow(const Group& group, Tally& totals) {
        prefetchBeyond(rows, group, job.points, forces);
        const Members members(job.metric, job.points, group, FarAway);
        const int needed = neededLength(rows, group), length = needed > group.headLength ? needed : group.headLength;
        for (int begin = 0; begin < length; begin += VectorsAtOnce * Lanes) {
            const int end = length < begin + VectorsAtOnce * Lanes ? length : begin + VectorsAtOnce * Lanes;
            evaluate(pack(group, members, begin, end));
            addForces(group, members, begin, end, totals);
        }
    }

    Leftover* leftover;

private:
    static constexpr bool hasTypes = loop != PairLoop::Charges;
    static constexpr bool oneCutoff = loop == PairLoop::Charges || isEvenSpline(loop);
    static constexpr bool isScaled = loop == PairLoop::Charges || loop == PairLoop::ScaledSpline;
    static constexpr int Room = (VectorsAtOnce * MaxGroupSize + 1) * Lanes;

    struct Neighbours {
        /** As seen from the group's first member. */
        Vectors vectors;
        Floats scales;
        Mask near[MaxGroupSize];
    };

    /** Returns the number of pairs in range. */
    SIMD_INLINE int pack(const Group& group, const Members& members, int begin, int end) {
        const Point* first = job.points + group.first;
        const float* tables[MaxGroupSize];
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++)
            tables[m] = coefficientsOfType(job, hasTypes ? first[m].tag : 0);
        Neighbours* each = neighbours;
        int count = 0;
        for (int k = begin; k < end; k += Lanes, each++) {
            const uint32_t* offsets = rows.offsets + group.rowBegin + k;
            const Quad other = loadUnchangingRecords(job.points, offsets);
            const Vectors others = each->vectors = displacement(job.metric, *first, other);
            if (loop == PairLoop::Charges)
                each->scales = other.d;
            else if (isScaled)
                each->scales = gather(job.scales, (Ints) (load<Words>(offsets) / uint32_t(sizeof(Point))));
            const bool inHead = k < group.headLength;
            const Ints pairings = inHead ? loadBytes(rows.members + group.headBegin + k) : laneNumbers() < end - k;
            if (hasTypes && __builtin_expect(group.hasRareTypes, false) && inHead)
                count = packVector<true>(members, tables, others, (Ints) other.d, pairings, each->near, count);
            else
                count = packVector<false>(members, tables, others, (Ints) other.d, pairings, each->near, count);
        }
        return count;
    }

    template <bool anyType>
    SIMD_INLINE int packVector(const Members& members, const float* const* tables, const Vectors& others, Ints types,
                               Ints pairings, Mask* near, int count) {
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Coefficients<anyType> coefficients{job, tables[m], types};
            const Floats r2 = squared(members.towards(others, m));
            const Floats cutoff2 = oneCutoff ? all(1) : coefficients[Cutoff2];
            const Mask inRange = near[m] = less(hasBit(pairings, m), r2, cutoff2 + job.doubt2);
            // At zero a spline is NaN, which leaves a pair at the cutoff to double precision.
            storeSelected(squares + count, inRange, (Words) keep(less(r2, cutoff2 - job.doubt2), r2));
            if (hasTypes)
                storeSelected(starts + count, inRange, (Words) coefficients[SplineStart]);
            count += countLanes(inRange);
        }
        return count;
    }

    SIMD_INLINE void evaluate(int count) {
        store(squares + count, Words{});
        store(starts + count, Words{});
        for (int k = 0; k < count; k += Lanes) {
            const Ints start = hasTypes ? load<Ints>(starts + k) : Ints{};
            const Values pair = spline<hasEnergy(flags), loop>(job, start, load<Floats>(squares + k));
            if (hasForces(flags))
                store(slopes + k, pair.force);
            if (hasEnergy(flags))
                store(energies + k, pair.energy);
        }
    }

    SIMD_INLINE void addForces(const Group& group, const Members& members, int begin, int end, Tally& totals) {
        Vectors sums[MaxGroupSize] = {};
        LaneSums laneSums;
        const Neighbours* each = neighbours;
        int count = 0;
        for (int k = begin; k < end; k += Lanes, each++) {
            const Vectors others = each->vectors;
            Vectors onOthers{};
            Mask unsure[MaxGroupSize];
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++) {
                const Mask near = each->near[m];
                Values pair{hasForces(flags) ? loadInto(near, slopes + count) : Floats{},
                            hasEnergy(flags) ? loadInto(near, energies + count) : Floats{}};
                count += countLanes(near);
                const Mask sure = isNumber(near, hasForces(flags) ? pair.force : pair.energy);
                unsure[m] = without(near, sure);
                if (isScaled) {
                    const int member = group.first + m;
                    const Floats product =
                        each->scales * (hasTypes ? job.scales[member] : load<float>(&job.points[member].tag));
                    pair = {product * pair.force, product * pair.energy};
                }
                if (hasEnergy(flags))
                    laneSums.energy += keep(sure, pair.energy);
                const Vectors d = members.towards(others, m);
                const Floats scale = keep(sure, pair.force);
                onOthers = {onOthers.x + scale * d.x, onOthers.y + scale * d.y, onOthers.z + scale * d.z};
                sums[m] = {sums[m].x - scale * d.x, sums[m].y - scale * d.y, sums[m].z - scale * d.z};
            }
            if (hasVirial(flags))
                laneSums.addVirial(onOthers, others);
            if (hasForces(flags))
                addToRecords(forces, rows.offsets + group.rowBegin + k, onOthers.x, onOthers.y, onOthers.z);
            if (__builtin_expect(any(either(either(unsure[0], unsure[1]), either(unsure[2], unsure[3]))), false))
#pragma GCC unroll 4
                for (int m = 0; m < MaxGroupSize; m++)
                    *leftover++ = {group.first + m, group.rowBegin + k, bits(unsure[m])};
        }
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            if (hasForces(flags))
                recordAt(forces + group.first + m, 0) += sumLanes({sums[m].x, sums[m].y, sums[m].z, sums[m].z});
            if (hasVirial(flags) && m > 0)
                laneSums.addVirial(sums[m], {all(members.x[m]), all(members.y[m]), all(members.z[m])});
        }
        laneSums.addTo<flags>(totals);
    }

    const PairJob job;
    const Rows rows;
    PointForce* const forces;
    Neighbours neighbours[VectorsAtOnce];
    /** For each pair in range: the bits of its squared distance, where its spline starts, and its Values. */
    alignas(Floats) uint32_t squares[Room], starts[Room];
    alignas(Floats) float slopes[Room], energies[Room];
};

template <PairLoop loop, OutputFlags flags>
Leftover* addRows(const PairJob& job, const Rows& rows, PointForce* forces, Tally& sums, Leftover* leftovers) {
    PackedPairs<loop, flags> pairs(job, rows, forces, leftovers);
    for (int g = 0; g < rows.numGroups; g++)
        pairs.addRow(rows.groups[g], sums);
    return pairs.leftover;
}

template <PairLoop loop>
AddPairs* chooseByOutputs(const Outputs& wanted) {
    return kernelFor(wanted, [](auto flags) { return &addRows<loop, decltype(flags)::value>; });
}

}  // namespace

Leftover* addPackedRows(const PairJob& job, const Rows& rows, PointForce* forces, Tally& sums, Leftover* leftovers) {
    AddPairs* const kernel = job.loop == PairLoop::Charges        ? chooseByOutputs<PairLoop::Charges>(job.wanted)
                             : job.loop == PairLoop::EvenSpline   ? chooseByOutputs<PairLoop::EvenSpline>(job.wanted)
                             : job.loop == PairLoop::ScaledSpline ? chooseByOutputs<PairLoop::ScaledSpline>(job.wanted)
                             : job.loop == PairLoop::RowSpline    ? chooseByOutputs<PairLoop::RowSpline>(job.wanted)
                             : job.loop == PairLoop::EvenRowSpline
                                 ? chooseByOutputs<PairLoop::EvenRowSpline>(job.wanted)
                                 : chooseByOutputs<PairLoop::Spline>(job.wanted);
    return kernel(job, rows, forces, sums, leftovers);
}

}  // namespace Gala::GALA_SIMD

#endif
