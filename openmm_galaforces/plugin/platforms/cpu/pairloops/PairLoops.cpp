// The general pair kernel, which takes any potential and any row.

#include "PairFormulas.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

/** The sums between one group and its row. */
template <PairLoop loop, bool useDiameters, OutputFlags flags>
struct Row {
    static constexpr bool wantForces = hasForces(flags), wantEnergy = hasEnergy(flags), byGroups = flags == OutputFlags::EnergyByGroups;
    static constexpr bool isMixed = loop == PairLoop::MixedLennardJones, isScaled = isMixed || loop == PairLoop::ScaledSpline;
    static constexpr bool hasTypes = !isMixed && loop != PairLoop::Charges;
    static constexpr bool isSpline = usesSplines(loop);
    /** Every pair has the longest cutoff, which is the unit. */
    static constexpr bool oneCutoff = !useDiameters && loop != PairLoop::ScaledSpline && loop != PairLoop::Spline && loop != PairLoop::RowSpline &&
                                      loop != PairLoop::SmoothLennardJones;

    const PairJob& job;
    const int first, size;
    const Members& members;
    const uint32_t *rowOffsets, rowBegin;
    PointForce* forces;
    Leftover*& leftover;
    const Point origin = job.points[first];
    const float* tables[MaxGroupSize] = {tableOf(0), tableOf(1), tableOf(2), tableOf(3)};
    Quad next = loadRecords(job.points, rowOffsets);
    Vectors sums[MaxGroupSize] = {}, onOthers{};
    LaneSums laneSums{};
    Floats energies[MaxGroupSize] = {};
    const int groupRows[MaxGroupSize] = {rowOfGroup(0), rowOfGroup(1), rowOfGroup(2), rowOfGroup(3)};

    SIMD_INLINE const float* tableOf(int m) const {
        return coefficientsOfType(job, hasTypes ? job.points[first + m].tag : 0);
    }

    /** Fetching one vector ahead hides the wait for it.  The last row is padded. */
    SIMD_INLINE Quad advance(int k) {
        const Quad other = next;
        next = loadRecords(job.points, rowOffsets + k + Lanes);
        onOthers = Vectors{};
        return other;
    }

    SIMD_INLINE void add(int m, Mask sure, const Vectors& d, const Values& pair) {
        if (byGroups)
            energies[m] = keep(sure, pair.energy);
        else if (wantEnergy)
            laneSums.energy += keep(sure, pair.energy);
        if (wantForces)
            addForce(m, keep(sure, pair.force), d);
    }

    SIMD_INLINE void addForce(int m, Floats force, const Vectors& d) {
        onOthers = {onOthers.x + force * d.x, onOthers.y + force * d.y, onOthers.z + force * d.z};
        sums[m] = {sums[m].x - force * d.x, sums[m].y - force * d.y, sums[m].z - force * d.z};
        if (hasVirial(flags))
            laneSums.addVirial({force * d.x, force * d.y, force * d.z}, d);
    }

    /** The padding beyond the last point has no energy. */
    SIMD_INLINE int groupOfPoint(uint32_t point) const {
        const GroupTable& table = job.byGroups;
        return table.groupOf[table.particleOf[point < table.lastPoint ? point : table.lastPoint]];
    }

    SIMD_INLINE int rowOfGroup(int m) const { return byGroups ? groupOfPoint(first + (m < size ? m : 0)) * job.byGroups.numGroups : 0; }

    SIMD_INLINE void addToGroups(int k) {
        int columns[Lanes], differences = 0;
#pragma GCC unroll 16
        for (int lane = 0; lane < Lanes; lane++)
            columns[lane] = groupOfPoint(rowOffsets[k + lane] / sizeof(Point)), differences |= columns[lane] ^ columns[0];
        const auto add = [&](int m, Floats values) {
            double* row = job.byGroups.sums + groupRows[m];
            if (differences == 0)
                row[columns[0]] += sumLanes({values, values, values, values})[0];
            else
                for (int lane = 0; lane < Lanes; lane++)
                    row[columns[lane]] += values[lane];
        };
        if (groupRows[0] == groupRows[1] && groupRows[0] == groupRows[2] && groupRows[0] == groupRows[3])
            return add(0, (energies[0] + energies[1]) + (energies[2] + energies[3]));
        for (int m = 0; m < size; m++)
            add(m, energies[m]);
    }

    SIMD_INLINE void scatter(int k) {
        if (byGroups)
            addToGroups(k);
        if (wantForces)
            addToRecords(forces, rowOffsets + k, onOthers.x, onOthers.y, onOthers.z);
    }

    /** Any vector of any row.  `pairings` has a bit for each member. */
    template <bool anyType>
    SIMD_INLINE void addVector(int k, Ints pairings) {
        const Quad other = advance(k);
        Vectors others = displacement(job.metric, origin, other);
        const Ints places = (Ints) (load<Words>(rowOffsets + k) / uint32_t(sizeof(Point)));
        Floats radii = useDiameters ? gather(job.radii, places) : Floats{}, scales = isScaled ? gather(job.scales, places) : Floats{};
        Mask unsure[MaxGroupSize];

        // A square root takes long, so all four are begun before any is needed.
        SplinePlaces pieces[MaxGroupSize];
        if constexpr (followsRows(loop))
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++)
                pieces[m].template find<loop>(job, (Ints) Coefficients<anyType>{job, tables[m], (Ints) other.d}[SplineStart],
                                              squared(members.towards(others, m)));

        // Free of branches, so that the compiler can interleave the members.
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            const Coefficients<anyType> coefficients{job, tables[m], (Ints) other.d};
            Vectors d = members.towards(others, m);
            Floats r2 = squared(d), s2 = r2, toRadial{};
            if (useDiameters) {
                Floats r = squareRoot(r2);
                Floats s = larger(r - ((job.radii[first + m] - coefficients[Contact]) + radii), Floats{});
                s2 = s * s;
                toRadial = s * reciprocal(r);
            }
            Floats cutoff2 = oneCutoff ? all(1.0f) : coefficients[Cutoff2];
            Mask near = less(hasBit(pairings, m), s2, cutoff2 + job.doubt2);
            Mask sure = less(less(near, s2, cutoff2 - job.doubt2), all(job.closest2), s2);
            if (useDiameters)  // a thin gap between large particles loses its digits to the subtraction
                sure = less(less(sure, r2, 64.0f * s2), all(job.closest2), r2);

            Values pair;
            if (isSpline) {
                pair = followsRows(loop) ? pieces[m].template values<wantEnergy>(job)
                                         : spline<wantEnergy, loop>(job, loop == PairLoop::Charges ? Ints{} : (Ints) coefficients[SplineStart], s2);
                sure = isNumber(sure, wantForces ? pair.force : pair.energy);
            } else if (loop == PairLoop::SoftRepulsion) {
                pair = softRepulsion(coefficients[Repulsion], s2);
            } else if (isMixed) {
                pair = switchedLennardJones(job, other.d + recordAt(job.points + first + m, 0)[3], s2);
            } else {
                pair = lennardJones<loop>(job, coefficients, s2, inverseFor<loop>(s2));
            }
            if (loop == PairLoop::Charges || isScaled) {
                Floats product = isScaled ? scales * job.scales[first + m] : other.d * recordAt(job.points + first + m, 0)[3];
                pair = {product * pair.force, product * (byGroups ? pair.energy + job.byGroups.shift : pair.energy)};
            }
            unsure[m] = without(near, sure);
            add(m, sure, d, {useDiameters ? pair.force * toRadial : pair.force, pair.energy});
        }
        scatter(k);
        if (__builtin_expect(any(either(either(unsure[0], unsure[1]), either(unsure[2], unsure[3]))), false))
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++)
                *leftover++ = {first + m, rowBegin + k, bits(unsure[m])};
    }

    SIMD_INLINE void finish(Tally& totals) {
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize * wantForces; m++)
            recordAt(forces + first + m, 0) += sumLanes({sums[m].x, sums[m].y, sums[m].z, sums[m].z});
        laneSums.addTo<flags>(totals);
    }
};

template <PairLoop loop, bool useDiameters, OutputFlags flags>
Leftover* addRows(const PairJob& sharedJob, const Rows& sharedRows, PointForce* forces, Tally& totals, Leftover* leftover) {
    using Sums = Row<loop, useDiameters, flags>;
    // Local copies, which the compiler knows that no store to `forces` can change.
    const PairJob job = sharedJob;
    const Rows rows = sharedRows;
    for (const Group* group = rows.groups; group < rows.groups + rows.numGroups; group++) {
        prefetchBeyond(rows, *group, job.points, forces);
        const Members members(job.metric, job.points, *group);
        Sums row{job, group->first, group->size, members, rows.offsets + group->rowBegin, group->rowBegin, forces, leftover};
        const int headLength = group->headLength, length = neededLength(rows, *group);
        const uint8_t* pairings = rows.members + group->headBegin;
        int k = 0;
        if (HasRareTypes && Sums::hasTypes && group->hasRareTypes)
            for (; k < headLength; k += Lanes)
                row.template addVector<true>(k, loadBytes(pairings + k));
        for (; k < length; k += Lanes)
            row.template addVector<false>(k, k < headLength ? loadBytes(pairings + k) : laneNumbers() < length - k);
        row.finish(totals);
    }
    return leftover;
}

template <PairLoop loop, bool useDiameters = false>
AddPairs* chooseByOutputs(const PairJob& job) {
    if (job.byGroups.sums)
        return &addRows<loop, useDiameters, OutputFlags::EnergyByGroups>;
    if constexpr (Lanes == 16 && usesSplines(loop) && !useDiameters)
        return addPackedRows;
    else
        return kernelFor(job.wanted, [](auto flags) { return &addRows<loop, useDiameters, decltype(flags)::value>; });
}

AddPairs* chooseLoop(const PairJob& job) {
    switch (job.loop) {
    case PairLoop::LennardJones:
        return job.useDiameters ? chooseByOutputs<PairLoop::LennardJones, true>(job) : chooseByOutputs<PairLoop::LennardJones>(job);
    case PairLoop::Martini:
        return chooseByOutputs<PairLoop::Martini>(job);
    case PairLoop::SmoothLennardJones:
        return chooseByOutputs<PairLoop::SmoothLennardJones>(job);
    case PairLoop::MixedLennardJones:
        return chooseByOutputs<PairLoop::MixedLennardJones>(job);
    case PairLoop::SoftRepulsion:
        return chooseByOutputs<PairLoop::SoftRepulsion>(job);
    case PairLoop::EvenSpline:
        return chooseByOutputs<PairLoop::EvenSpline>(job);
    case PairLoop::Spline:
        return job.useDiameters ? chooseByOutputs<PairLoop::Spline, true>(job) : chooseByOutputs<PairLoop::Spline>(job);
    case PairLoop::ScaledSpline:
        return chooseByOutputs<PairLoop::ScaledSpline>(job);
    case PairLoop::RowSpline:
        return chooseByOutputs<PairLoop::RowSpline>(job);
    case PairLoop::EvenRowSpline:
        return chooseByOutputs<PairLoop::EvenRowSpline>(job);
    default:
        return chooseByOutputs<PairLoop::Charges>(job);
    }
}

bool isSparse(const Rows& rows) {
    constexpr int FewNeighbours = 16;  // of a group, within range
    int total = 0;
    for (int g = 0; g < rows.numGroups; g++)
        total += rows.groups[g].lengths[0];
    return total < FewNeighbours * rows.numGroups;
}

}  // namespace

Leftover* addPairs(const PairJob& job, const Rows& rows, PointForce* forces, Tally& sums, Leftover* leftovers) {
    AddPairs* const general = chooseLoop(job);
    if (job.byGroups.sums)
        return general(job, rows, forces, sums, leftovers);
    if (!job.useDiameters && !job.reactionField.applies && usesSplines(job.loop) && isSparse(rows))
        return addSparseRows(job, rows, forces, sums, leftovers);
    if (job.useDiameters || (job.loop != PairLoop::LennardJones && job.loop != PairLoop::Martini && !job.reactionField.applies))
        return general(job, rows, forces, sums, leftovers);
#if GALA_LANES == 16
    return addFusedRows(job, rows, forces, sums, leftovers);
#else
    for (Run left{0, 0}; left.end < rows.numGroups;) {
        left = addBatchedRows(job, rows, left.end, forces, sums);
        Rows some = rows;
        some.groups += left.begin;
        some.numGroups = left.end - left.begin;
        leftovers = general(job, some, forces, sums, leftovers);
    }
    return leftovers;
#endif
}

void addPointForces(PointForce* totals, const PointForce* more, int count) {
    int k = 0;
    for (; k + Lanes / 4 <= count; k += Lanes / 4)
        store(totals + k, load<Floats>(totals + k) + load<Floats>(more + k));
    for (; k < count; k++)
        recordAt(totals + k, 0) += recordAt(more + k, 0);
}

void collectForces(const PointSums& given, const int* ranks, const int* particles, int count, double scale, double* forces) {
    typedef float Half __attribute__((vector_size(8)));
    const PointSums sums = given;
    constexpr unsigned Ahead = 128;
    const PointForce* places[Ahead];
    const auto find = [&](unsigned k) {
        const uint32_t rank = ranks[particles[k]];
        __builtin_prefetch(places[k % Ahead] = sums.buffers[sums.owners[rank / PointsInBlock]] + rank);
    };
    const auto add = [&](unsigned k) {
        const PointForce* place = places[k % Ahead];
        double* force = forces + 3 * size_t(particles[k]);
        store(force, load<Two>(force) + scale * __builtin_convertvector(load<Half>(place), Two));
        force[2] += scale * place->z;
    };
    unsigned k = 0;
    for (unsigned first = 0; first < Ahead && first < unsigned(count); first++)
        find(first);
    for (; k + Ahead < unsigned(count); k++) {
        add(k);
        find(k + Ahead);
    }
    for (; k < unsigned(count); k++)
        add(k);
}

}  // namespace Gala::GALA_SIMD
