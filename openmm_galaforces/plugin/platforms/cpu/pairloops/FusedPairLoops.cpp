// The kernel for Lennard-Jones and the reaction field on vectors of 16 lanes.
//
// With 32 registers, fetching a vector, its arithmetic and adding to its forces fit into one loop.  Rows are only some
// five vectors long, so the last vector of a row fetches the first of the next.  A vector's arithmetic is one long
// chain, so the processor is given the next one's fetching and the last one's adding to do meanwhile.

#include "PairFormulas.h"

#include <type_traits>

#if GALA_LANES == 16

namespace Gala::GALA_SIMD {

namespace {

/** As Coefficients, where one vector holds those for all types. */
struct FewCoefficients {
    const PairJob& job;
    const float* table;
    Ints types;

    SIMD_INLINE Floats operator[](Coefficient which) const {
        return lookUpInVector(table + which * size_t(job.typeStride), types);
    }
};

/** The forces on a vector of neighbours. */
struct Reactions {
    const uint32_t* offsets;
    Vectors onOthers;

    SIMD_INLINE void addTo(PointForce* forces) const {
        addToRecords(forces, offsets, onOthers.x, onOthers.y, onOthers.z);
    }
};

/** The sums between one group and its row. */
template <PairLoop loop, OutputFlags flags, bool fewTypes>
struct Row {
    static constexpr bool hasTypes = loop != PairLoop::Charges;

    const PairJob& job;
    const Members& members;
    const Point* first;
    const uint32_t *listOffsets, *nextRow;
    PointForce* forces;
    Quad& next;
    Reactions& pending;
    Leftover*& leftover;
    Vectors sums[MaxGroupSize] = {};
    LaneSums laneSums{};
    const float* tables[MaxGroupSize] = {tableOf(0), tableOf(1), tableOf(2), tableOf(3)};

    SIMD_INLINE const float* tableOf(int m) const { return coefficientsOfType(job, hasTypes ? first[m].tag : 0); }

    SIMD_INLINE bool hasOneType() const {
        return ((first[0].tag ^ first[1].tag) | (first[0].tag ^ first[2].tag) | (first[0].tag ^ first[3].tag)) == 0;
    }

    /** Takes the pairs that need double precision out of `near`. */
    SIMD_INLINE void putAside(const uint32_t* offsets, const Floats* r2, Mask* near) {
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Mask sure = less(less(near[m], r2[m], all(1 - job.doubt2)), all(job.closest2), r2[m]);
            *leftover++ = {static_cast<int>(first - job.points) + m, static_cast<uint32_t>(offsets - listOffsets),
                           bits(without(near[m], sure))};
            near[m] = sure;
        }
    }

    SIMD_INLINE void fetchNext(const uint32_t* offsets, int left) {
        const uint32_t* following = offsets + Lanes;
        asm("" : "+r"(following));  // or the compiler branches, where a conditional move is never mispredicted
        next = loadUnchangingRecords(job.points,
                                     __builtin_expect_with_probability(left > Lanes, 1, 0.5) ? following : nextRow);
    }

    /** `left` counts the entries from here to the row's end.  Only a head has `pairings`. */
    template <Lookup lookup, bool inHead>
    SIMD_INLINE void addVector(const uint32_t* offsets, int left, const uint8_t* pairings = nullptr) {
        const Quad other = next;
        fetchNext(offsets, left);
        const Vectors others = displacement(job.metric, *first, other);
        Floats r2[MaxGroupSize], farthest{}, closest = all(1);
        Mask near[MaxGroupSize];
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            r2[m] = squared(members.towards(others, m));
            near[m] = less(inHead ? hasBit(loadBytes(pairings), m) : firstLanes(left), r2[m], all(1 + job.doubt2));
            farthest = choose(near[m], larger(farthest, r2[m]), farthest);
            if (inHead || !hasTypes)  // the list of charges does not put close pairs into the heads
                closest = choose(near[m], smaller(closest, r2[m]), closest);
        }
        Mask unsure = notLess(farthest, all(1 - job.doubt2));
        if (inHead || !hasTypes)
            unsure = either(unsure, notLess(all(job.closest2), closest));
        if (__builtin_expect(any(unsure), false)) {
            putAside(offsets, r2, near);
            // A copy of its own, so that the usual path keeps its masks in their registers.
            return addForces<lookup>(offsets, other.d, others, r2, near);
        }
        addForces<lookup>(offsets, other.d, others, r2, near);
    }

    template <Lookup lookup>
    SIMD_INLINE void addForces(const uint32_t* offsets, Floats tags, const Vectors& others, const Floats* r2,
                               const Mask* near) {
        using Table = std::conditional_t<fewTypes, FewCoefficients, Coefficients<lookup == Lookup::AnyType>>;
        Vectors onOthers{};
        if (hasForces(flags))
            pending.addTo(forces);
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Floats inverse = keep(near[m], inverseFor<loop>(r2[m]));
            const Table coefficients{job, tables[lookup == Lookup::OneType ? 0 : m], (Ints) tags};
            const Values pair =
                hasTypes ? lennardJones<loop>(job, coefficients, r2[m], inverse)
                         : reactionField(job.reactionField, load<float>(&first[m].tag) * tags, r2[m], inverse);
            if (hasEnergy(flags))
                laneSums.energy += keep(near[m], pair.energy);
            const Vectors d = members.towards(others, m);
            const Floats scale = pair.force;
            onOthers = {onOthers.x + scale * d.x, onOthers.y + scale * d.y, onOthers.z + scale * d.z};
            sums[m] = {sums[m].x - scale * d.x, sums[m].y - scale * d.y, sums[m].z - scale * d.z};
        }
        if (hasVirial(flags))
            laneSums.addVirial(onOthers, others);
        pending = {offsets, onOthers};
    }

    SIMD_INLINE void finish(Tally& totals) {
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            if (hasForces(flags))
                recordAt(forces + (first - job.points) + m, 0) +=
                    sumLanes({sums[m].x, sums[m].y, sums[m].z, sums[m].z});
            if (hasVirial(flags) && m > 0)
                laneSums.addVirial(sums[m], {all(members.x[m]), all(members.y[m]), all(members.z[m])});
        }
        laneSums.addTo<flags>(totals);
    }
};

template <PairLoop loop, OutputFlags flags, bool upright, bool fewTypes>
Leftover* addRows(const PairJob& sharedJob, const Rows& sharedRows, PointForce* forces, Tally& totals,
                  Leftover* leftover) {
    using Sums = Row<loop, flags, fewTypes>;
    // Local copies, which the compiler knows that no store to `forces` can change.
    PairJob job = sharedJob;
    job.metric.triclinic &= !upright;  // a constant, which leaves the loop without that branch
    const Rows rows = sharedRows;
    Quad next = loadRecords(job.points, rows.offsets + rows.groups->rowBegin);
    Reactions pending{rows.offsets + rows.groups->rowBegin, {}};
    int nextLength = neededLength(rows, *rows.groups);
    for (const Group *group = rows.groups, *end = group + rows.numGroups; group < end; group++) {
        const Group* later = group + 1 < end ? group + 1 : group;
        const int head = group->headLength, length = nextLength > head ? nextLength : head;
        nextLength = neededLength(rows, *later);
        const uint32_t *offsets = rows.offsets + group->rowBegin, *nextRow = rows.offsets + later->rowBegin;
        const uint8_t* pairings = rows.members + group->headBegin;
        prefetchBeyond(rows, *group, job.points, forces);
        if (length == 0) {
            next = loadRecords(job.points, nextRow);
            continue;
        }
        const Members members(job.metric, job.points, *group, FarAway);
        Sums row{job, members, job.points + group->first, rows.offsets, nextRow, forces, next, pending, leftover};
        int k = 0;
        if (Sums::hasTypes && !fewTypes && __builtin_expect(group->hasRareTypes, false))
            for (; k < head; k += Lanes)
                row.template addVector<Lookup::AnyType, true>(offsets + k, length - k, pairings + k);
        for (; k < head; k += Lanes)
            row.template addVector<Lookup::CommonTypes, true>(offsets + k, length - k, pairings + k);
        if (Sums::hasTypes && row.hasOneType())
            for (; k < length; k += Lanes)
                row.template addVector<Lookup::OneType, false>(offsets + k, length - k);
        for (; k < length; k += Lanes)
            row.template addVector<Lookup::CommonTypes, false>(offsets + k, length - k);
        row.finish(totals);
    }
    if (hasForces(flags))
        pending.addTo(forces);
    return leftover;
}

/** Most steps want no energy, so only those have kernels for special cases. */
template <PairLoop loop>
AddPairs* chooseKernel(const PairJob& job) {
    return kernelFor(job.wanted, [&](auto wanted) {
        constexpr OutputFlags flags = decltype(wanted)::value;
        constexpr bool special = !hasEnergy(flags), hasTypes = loop != PairLoop::Charges;
        if (job.metric.triclinic)
            return &addRows<loop, flags, false, false>;
        return job.numTypes > Lanes ? &addRows<loop, flags, special, false>
                                    : &addRows<loop, flags, special, (special && hasTypes)>;
    });
}

}  // namespace

Leftover* addFusedRows(const PairJob& job, const Rows& rows, PointForce* forces, Tally& sums, Leftover* leftovers) {
    AddPairs* const kernel = job.loop == PairLoop::Charges   ? chooseKernel<PairLoop::Charges>(job)
                             : job.loop == PairLoop::Martini ? chooseKernel<PairLoop::Martini>(job)
                                                             : chooseKernel<PairLoop::LennardJones>(job);
    return rows.numGroups == 0 ? leftovers : kernel(job, rows, forces, sums, leftovers);
}

}  // namespace Gala::GALA_SIMD

#endif
