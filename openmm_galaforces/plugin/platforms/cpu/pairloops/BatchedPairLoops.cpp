// The kernel for Lennard-Jones and the reaction field, where most of a Martini step goes, on 4 or 8 lanes.
//
// A row is only some nine vectors long, and a loop over it would end in a mispredicted branch.  So the vectors of
// several rows go through each stage together: fetching the neighbours, the arithmetic, and adding to their forces.
// Each stage is a short loop that fits the registers.  A batch with a pair that needs double precision is rare, and is
// left whole to the general kernel before any force has been written.

#include "PairFormulas.h"

#if GALA_LANES < 16

namespace Gala::GALA_SIMD {

namespace {

constexpr int BatchGroups = 4, BatchVectors = 1536 / Lanes;

/** What every vector of a row needs of its group, already repeated in all lanes. */
struct BatchGroup {
    Words originX, originY, originZ;
    Vectors places[MaxGroupSize - 1], sums[MaxGroupSize];
    const float* tables[MaxGroupSize];
    float charges[MaxGroupSize];
    const Group* group;
    /** From a place in the row to that of its mask. */
    ptrdiff_t toMask;
    int unmaskedLength, lastVector, lanesInLast;
    bool hasOneType, hasRareTypes;

    SIMD_INLINE Vectors towards(const Vectors& others, int member) const {
        if (member == 0)
            return others;
        const Vectors& place = places[member - 1];
        return {others.x - place.x, others.y - place.y, others.z - place.z};
    }
};

struct Neighbours {
    /** As seen from the group's first member. */
    Vectors vectors;
    /** Or the bits of their charges. */
    Ints types;
    /** For each member, what `inverseFor` gives, or zero for a pair that does not interact. */
    Floats inverses[MaxGroupSize];
};

template <PairLoop loop, OutputFlags flags>
class Batch {
public:
    SIMD_INLINE Batch(const PairJob& job, const Rows& rows) : job(job), rows(rows) {}

    /** Takes as many groups as fit, and returns their number. */
    int fill(const Group* begin, const Group* end, const PointForce* forces) {
        int count = 0, masked = 0, total = 0;
        for (const Group* group = begin; group < end && count < BatchGroups; group++, count++) {
            const int needed = neededLength(rows, *group), head = group->headLength;
            const int unmasked = needed > head ? needed - head : 0;
            total += vectorsFor(head + unmasked);
            if (total > BatchVectors)
                break;
            setUp(groups[count], *group);
            prefetchBeyond(rows, *group, job.points, forces);
            groups[count].unmaskedLength = unmasked;
            masked = append(masked, count, group->rowBegin, vectorsFor(head));
        }
        numGroups = count;
        numMasked = total = masked;
        for (int g = 0; g < count; g++) {
            BatchGroup& each = groups[g];
            const int length = each.unmaskedLength;
            total = append(total, g, each.group->rowBegin + each.group->headLength, vectorsFor(length));
            each.lastVector = length > 0 ? total - 1 : BatchVectors;
            each.lanesInLast = ((length - 1) & (Lanes - 1)) + 1;
        }
        numVectors = total;
        return count;
    }

    void fetchNeighbours() {
        Metric box = job.metric;
        if (box.triclinic) {
            fetchIn(box);
        } else {
            box.triclinic = false;  // a constant, which leaves this copy of the loop without a branch
            fetchIn(box);
        }
        for (int g = 0; g < numGroups; g++) {
            Floats& x = neighbours[groups[g].lastVector].vectors.x;
            x = laneNumbers() < groups[g].lanesInLast ? x : all(-FarAway);
        }
    }

    /** False if a pair is too near to the cutoff, or too close, for single precision. */
    bool invertDistances() {
        Extremes extremes{(Words) all(1 + job.doubt2)};
        int v = 0;
        for (const int end = numMasked; v < end; v++) {
            invert<true>(v, extremes);
            inRange[v] = v;
        }
        // Vectors in the outer shells mostly have no pair in range.  Judging each a round late spares a wait.
        int kept = v, keepsLast = 0;
        for (const int end = numVectors; v < end; v++) {
            const bool keeps = invert<false>(v, extremes);
            inRange[kept] = v - 1;
            kept += keepsLast;
            keepsLast = keeps;
        }
        inRange[kept] = numVectors - 1;
        numInRange = kept + keepsLast;
        const Words tolerance = extremes.limit - (Words) all(1 - job.doubt2) + 1;
        return !any(either(less((Ints) smaller(extremes.leastWithin, tolerance), (Ints) tolerance),
                           less(extremes.closest2, all(job.closest2))));
    }

    void addForces(PointForce* forces, Tally& totals) {
        constexpr bool hasTypes = loop != PairLoop::Charges;
        LaneSums sums;
        for (int k = 0, end = numInRange, masked = numMasked; k < end; k++) {
            const int v = inRange[k];
            const BatchGroup& owner = ownerOf(v);
            if (hasTypes && HasRareTypes && __builtin_expect(owner.hasRareTypes, false) && v < masked)
                addVector<Lookup::AnyType>(v, forces, sums);
            else if (!hasTypes || owner.hasOneType)
                addVector<Lookup::OneType>(v, forces, sums);
            else
                addVector<Lookup::CommonTypes>(v, forces, sums);
        }
        for (int g = 0, end = numGroups; g < end && hasForces(flags); g++) {
            PointForce* first = forces + groups[g].group->first;
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++) {
                const Vectors& sum = groups[g].sums[m];
                recordAt(first + m, 0) += sumLanes({sum.x, sum.y, sum.z, sum.z});
                if (hasVirial(flags) && m > 0)
                    sums.addVirial(sum, groups[g].places[m - 1]);
            }
        }
        sums.addTo<flags>(totals);
    }

private:
    struct Extremes {
        /** Positive floats are ordered as their bits are, so taking a larger one from this limit wraps around. */
        Words limit, leastWithin = Words{} - 1;
        Floats closest2 = all(1);
    };

    static SIMD_INLINE int vectorsFor(int length) { return static_cast<int>((length + Lanes - 1U) / Lanes); }
    SIMD_INLINE BatchGroup& ownerOf(int v) { return *(BatchGroup*) ((char*) groups + owners[v]); }

    SIMD_INLINE void setUp(BatchGroup& each, const Group& group) const {
        const Point* first = job.points + group.first;
        const Members members(job.metric, job.points, group, FarAway);
        each.originX = Words{} + first->x;
        each.originY = Words{} + first->y;
        each.originZ = Words{} + first->z;
        uint32_t differences = 0;
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            if (m > 0)
                each.places[m - 1] = {all(members.x[m]), all(members.y[m]), all(members.z[m])};
            each.sums[m].x = each.sums[m].y = each.sums[m].z = Floats{};
            if (loop == PairLoop::Charges)
                each.charges[m] = load<float>(&first[m].tag);
            else
                each.tables[m] = coefficientsOfType(job, first[m].tag);
            differences |= first[m].tag ^ first->tag;
        }
        each.group = &group;
        each.toMask = ptrdiff_t(group.headBegin) - ptrdiff_t(group.rowBegin);
        each.hasRareTypes = group.hasRareTypes;
        each.hasOneType = differences == 0;
    }

    /** Writes more than it must, so that the usual row takes no branch. */
    SIMD_INLINE int append(int used, int owner, uint32_t place, int count) {
        int k = 0;
        do {
            for (const int end = k + MaxLanes; k < end; k += Lanes) {
                store(places + used + k, (Words) (laneNumbers() + k) * Lanes + place);
                store(owners + used + k, Words{} + uint32_t(owner * sizeof(BatchGroup)));
            }
        } while (k < count);
        return used + count;
    }

    SIMD_INLINE void fetchIn(const Metric& box) {
        const Point* const points = job.points;
        const uint32_t* const offsets = rows.offsets;
        for (int v = 0, end = numVectors; v < end; v++) {
            const BatchGroup& owner = ownerOf(v);
            const Quad other = loadRecords(points, offsets + places[v]);
            neighbours[v].vectors = displacement(box, (Words) other.a - owner.originX, (Words) other.b - owner.originY,
                                                 (Words) other.c - owner.originZ);
            neighbours[v].types = (Ints) other.d;
        }
    }

    template <bool masked>
    SIMD_INLINE bool invert(int v, Extremes& extremes) {
        const BatchGroup& owner = ownerOf(v);
        const Vectors others = neighbours[v].vectors;
        const Ints pairings = masked ? loadBytes(rows.members + owner.toMask + places[v]) : Ints{};
        Floats inverses[MaxGroupSize];
        Words within[MaxGroupSize];
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            Floats r2 = squared(owner.towards(others, m));
            if (masked)
                r2 = choose(hasBit(pairings, m), r2, all(FarAway));
            if (masked || loop == PairLoop::Charges)  // whose list does not put close pairs into the heads
                extremes.closest2 = smaller(extremes.closest2, r2);
            within[m] = extremes.limit - (Words) r2;
            inverses[m] = dropIfNegative((Ints) within[m], inverseFor<loop>(r2));
        }
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++)
            neighbours[v].inverses[m] = inverses[m];
        const Words least = smaller(smaller(within[0], within[1]), smaller(within[2], within[3]));
        extremes.leastWithin = smaller(extremes.leastWithin, least);
        return !allNegative((Ints) least);
    }

    template <Lookup lookup>
    SIMD_INLINE Values evaluate(const BatchGroup& owner, int m, const Neighbours& each) const {
        const Floats r2 = squared(owner.towards(each.vectors, m));
        if (loop == PairLoop::Charges)
            return reactionField(job.reactionField, owner.charges[m] * (Floats) each.types, r2, each.inverses[m]);
        const float* table = owner.tables[lookup == Lookup::OneType ? 0 : m];
        return lennardJones<loop>(job, Coefficients<lookup == Lookup::AnyType>{job, table, each.types}, r2,
                                  each.inverses[m]);
    }

    template <Lookup lookup>
    SIMD_INLINE void addVector(int v, PointForce* forces, LaneSums& sums) {
        BatchGroup& owner = ownerOf(v);
        const Neighbours& each = neighbours[v];
        Floats scales[MaxGroupSize];
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Values pair = evaluate<lookup>(owner, m, each);
            scales[m] = pair.force;
            if (hasEnergy(flags))
                sums.energy += keep(less(Floats{}, each.inverses[m]), pair.energy);
        }
        if (!hasForces(flags))
            return;
        const Vectors others = each.vectors;
        Vectors onOthers{scales[0] * others.x, scales[0] * others.y, scales[0] * others.z};
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Vectors d = owner.towards(others, m);
            const Floats scale = scales[m];
            if (m > 0)
                onOthers = {onOthers.x + scale * d.x, onOthers.y + scale * d.y, onOthers.z + scale * d.z};
            Vectors& sum = owner.sums[m];
            sum = {sum.x - scale * d.x, sum.y - scale * d.y, sum.z - scale * d.z};
        }
        if (hasVirial(flags))
            sums.addVirial(onOthers, others);
        addToRecords(forces, rows.offsets + places[v], onOthers.x, onOthers.y, onOthers.z);
    }

    const PairJob job;
    const Rows rows;
    int numGroups = 0, numMasked = 0, numVectors = 0, numInRange = 0;
    int inRange[BatchVectors + 1];
    BatchGroup groups[BatchGroups];
    /** For each vector, the masked ones first: where it starts among the rows' entries, and its group, in bytes. */
    uint32_t places[BatchVectors + MaxLanes], owners[BatchVectors + MaxLanes];
    /** The last one is a spare, for rows that have nothing to cut off. */
    Neighbours neighbours[BatchVectors + 1];
};

template <PairLoop loop, OutputFlags flags>
Run addBatches(const PairJob& job, const Rows& rows, int next, PointForce* forces, Tally& totals) {
    Batch<loop, flags> batch(job, rows);
    while (next < rows.numGroups) {
        const int count = batch.fill(rows.groups + next, rows.groups + rows.numGroups, forces);
        if (count == 0)
            return {next, next + 1};
        batch.fetchNeighbours();
        if (!batch.invertDistances())
            return {next, next + count};
        batch.addForces(forces, totals);
        next += count;
    }
    return {next, next};
}

template <PairLoop loop>
auto chooseByOutputs(const Outputs& wanted) {
    return kernelFor(wanted, [](auto flags) { return &addBatches<loop, decltype(flags)::value>; });
}

}  // namespace

Run addBatchedRows(const PairJob& job, const Rows& rows, int firstGroup, PointForce* forces, Tally& sums) {
    const auto kernel = job.loop == PairLoop::Charges   ? chooseByOutputs<PairLoop::Charges>(job.wanted)
                        : job.loop == PairLoop::Martini ? chooseByOutputs<PairLoop::Martini>(job.wanted)
                                                        : chooseByOutputs<PairLoop::LennardJones>(job.wanted);
    return kernel(job, rows, firstGroup, forces, sums);
}

}  // namespace Gala::GALA_SIMD

#endif
