#include "GroupView.h"

namespace Gala::GALA_SIMD {

namespace {

/** The coefficients between one point and a vector of others. */
template <bool anyType>
struct Coefficients {
    const PairJob& job;
    const float* table;
    Ints types;

    SIMD_INLINE Floats operator[](Coefficient which) const {
        const float* row = table + which * size_t(job.typeStride);
        return anyType ? lookUpAmong(job.numTypes, row, types) : lookUp(row, types);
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

/** The combinations of outputs that have loops of their own.  Any other takes the next larger. */
enum class Wanted { Forces, Energy, ForcesAndVirial, Everything };

/** The sums between one group and its row. */
template <PairLoop loop, bool useDiameters, Wanted wanted>
struct Row {
    static constexpr bool wantForces = wanted != Wanted::Energy, wantEnergy = wanted == Wanted::Energy || wanted == Wanted::Everything;
    static constexpr bool wantVirial = wanted == Wanted::ForcesAndVirial || wanted == Wanted::Everything;
    static constexpr bool isSpline = loop == PairLoop::Spline || loop == PairLoop::EvenSpline || loop == PairLoop::Charges;
    /** Every pair has the longest cutoff, which is the unit. */
    static constexpr bool oneCutoff = !useDiameters && loop != PairLoop::Spline && loop != PairLoop::SmoothLennardJones;

    const PairJob& job;
    const int first;
    const Members& members;
    const uint32_t *rowOffsets, rowBegin;
    PointForce* forces;
    Leftover*& leftover;
    const Point origin = job.points[first];
    const float* tables[MaxGroupSize] = {tableOf(0), tableOf(1), tableOf(2), tableOf(3)};
    Quad next = loadRecords(job.points, rowOffsets);
    Vectors sums[MaxGroupSize] = {}, onOthers{};
    Floats energy{}, virial[6] = {};

    SIMD_INLINE const float* tableOf(int m) const {
        return job.coefficients + (loop == PairLoop::Charges ? 0 : size_t(job.points[first + m].tag) * NumCoefficients * job.typeStride);
    }

    /** Fetching one vector ahead hides the wait for it.  The last row is padded. */
    SIMD_INLINE Quad advance(int k) {
        const Quad other = next;
        next = loadRecords(job.points, rowOffsets + k + Lanes);
        onOthers = Vectors{};
        return other;
    }

    SIMD_INLINE void add(int m, Mask sure, const Vectors& d, const Values& pair) {
        if (wantEnergy)
            energy += keep(sure, pair.energy);
        if (wantForces)
            addForce(m, keep(sure, pair.force), d);
    }

    SIMD_INLINE void addForce(int m, Floats force, const Vectors& d) {
        onOthers = {onOthers.x + force * d.x, onOthers.y + force * d.y, onOthers.z + force * d.z};
        sums[m] = {sums[m].x - force * d.x, sums[m].y - force * d.y, sums[m].z - force * d.z};
        if (wantVirial) {
            Floats x = force * d.x, y = force * d.y, z = force * d.z;
            virial[0] += x * d.x, virial[1] += x * d.y, virial[2] += x * d.z;
            virial[3] += y * d.y, virial[4] += y * d.z, virial[5] += z * d.z;
        }
    }

    SIMD_INLINE void scatter(int k) {
        if (wantForces)
            addToRecords(forces, rowOffsets + k, {onOthers.x, onOthers.y, onOthers.z, onOthers.z});
    }

    /** Any vector of any row.  `pairings` has a bit for each member. */
    template <bool anyType>
    SIMD_INLINE void addCarefully(int k, Ints pairings) {
        const Quad other = advance(k);
        Vectors others = displacement(job.metric, origin, other);
        Floats radii = useDiameters ? gather(job.radii, (Ints) (load<Words>(rowOffsets + k) / uint32_t(sizeof(Point)))) : Floats{};
        Mask unsure[MaxGroupSize];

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
                pair = spline<wantEnergy>(job, loop == PairLoop::Charges ? Ints{} : (Ints) coefficients[SplineStart], s2);
                sure = isNumber(sure, wantForces ? pair.force : pair.energy);
            } else {
                pair = lennardJones<loop>(job, coefficients, s2);
            }
            if (loop == PairLoop::Charges) {
                Floats product = other.d * recordAt(job.points + first + m, 0)[3];
                pair = {product * pair.force, product * pair.energy};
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

    /** What is known of one vector of a row before it is added up. */
    struct Pulls {
        Vectors others;
        Values pairs[MaxGroupSize];
    };

    /** Lennard-Jones beyond the head, where only a pair right at the cutoff is in doubt. */
    SIMD_INLINE void weighPlainly(int k, Mask listed, uint32_t doubtWidth, Pulls& pulls) {
        const Quad other = advance(k);
        const Vectors others = pulls.others = displacement(job.metric, origin, other);
        const Floats limit = keep(listed, all(1 - job.doubt2));
        // Positive floats are ordered as their bits are, and what lies below the limit wraps around.
        Words beyond[MaxGroupSize];
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize; m++) {
            Floats r2 = squared(members.towards(others, m));
            Values pair = lennardJones<loop>(job, Coefficients<false>{job, tables[m], (Ints) other.d}, r2);
            beyond[m] = (Words) r2 - (Words) limit;
            if (wantForces)
                pulls.pairs[m].force = keep(less(r2, limit), pair.force);
            if (wantEnergy)
                energy += keep(less(r2, limit), pair.energy);
        }
        auto inDoubt = [&](Words by) { return less((Ints) smaller(by, Words{} + doubtWidth), Ints{} + int(doubtWidth)); };
        if (__builtin_expect(any(inDoubt(smaller(smaller(beyond[0], beyond[1]), smaller(beyond[2], beyond[3])))), false))
#pragma GCC unroll 4
            for (int m = 0; m < MaxGroupSize; m++)
                *leftover++ = {first + m, rowBegin + k, bits(inDoubt(beyond[m])) & bits(listed)};
    }

    /** Two short loops, unlike one long one, fit the registers and let the processor overlap their rounds. */
    SIMD_INLINE void addPlainly(int begin, int length, uint32_t doubtWidth) {
        constexpr int AtOnce = 16;
        Pulls pulls[AtOnce];
        for (; begin < length; begin += AtOnce * Lanes) {
            const int end = length < begin + AtOnce * Lanes ? length : begin + AtOnce * Lanes;
            Pulls* each = pulls;
            for (int k = begin; k < end; k += Lanes)
                weighPlainly(k, firstLanes(length - k), doubtWidth, *each++);
            each = pulls;
            for (int k = begin; k < end && wantForces; k += Lanes, each++) {
                onOthers = Vectors{};
#pragma GCC unroll 4
                for (int m = 0; m < MaxGroupSize; m++)
                    addForce(m, each->pairs[m].force, members.towards(each->others, m));
                scatter(k);
            }
        }
    }

    SIMD_INLINE void finish(PairSums& totals) {
#pragma GCC unroll 4
        for (int m = 0; m < MaxGroupSize * wantForces; m++)
            recordAt(forces + first + m, 0) += sumLanes({sums[m].x, sums[m].y, sums[m].z, sums[m].z});
        if (!wantEnergy && !wantVirial)
            return;
        Four low = sumLanes({energy, virial[0], virial[1], virial[2]}), high = sumLanes({virial[3], virial[4], virial[5], virial[5]});
        totals.energy += low[0];
        for (int k = 0; k < 3 * wantVirial; k++) {
            totals.virial[k] += low[k + 1];
            totals.virial[k + 3] += high[k];
        }
    }
};

template <PairLoop loop, bool useDiameters, Wanted wanted>
Leftover* addRows(const PairJob& sharedJob, const Rows& sharedRows, PointForce* forces, PairSums& totals, Leftover* leftover) {
    using Sums = Row<loop, useDiameters, wanted>;
    // Local copies, which the compiler knows that no store to `forces` can change.
    const PairJob job = sharedJob;
    const Rows rows = sharedRows;
    const uint32_t doubtWidth = ((Words) all(1 + job.doubt2) - (Words) all(1 - job.doubt2))[0];
    for (const Group* group = rows.groups; group < rows.groups + rows.numGroups; group++) {
        const Members members(job.metric, job.points, *group);
        Sums row{job, group->first, members, rows.offsets + group->rowBegin, group->rowBegin, forces, leftover};
        const int headLength = group->headLength, length = neededLength(rows, *group);
        const uint8_t* pairings = rows.members + group->headBegin;
        int k = 0;
        if (Lanes > 4 && loop != PairLoop::Charges && group->hasRareTypes)
            for (; k < headLength; k += Lanes)
                row.template addCarefully<true>(k, loadBytes(pairings + k));
        if constexpr (Sums::oneCutoff && !Sums::isSpline) {
            for (; k < headLength; k += Lanes)
                row.template addCarefully<false>(k, loadBytes(pairings + k));
            row.addPlainly(k, length, doubtWidth);
        } else {
            for (; k < length; k += Lanes)
                row.template addCarefully<false>(k, k < headLength ? loadBytes(pairings + k) : laneNumbers() < length - k);
        }
        row.finish(totals);
    }
    return leftover;
}

template <PairLoop loop, bool useDiameters = false>
AddPairs* chooseByWish(const Outputs& wanted) {
    if (wanted.energy)
        return wanted.forces ? addRows<loop, useDiameters, Wanted::Everything> : addRows<loop, useDiameters, Wanted::Energy>;
    return wanted.virial ? addRows<loop, useDiameters, Wanted::ForcesAndVirial> : addRows<loop, useDiameters, Wanted::Forces>;
}

AddPairs* chooseLoop(const PairJob& job) {
    switch (job.loop) {
    case PairLoop::LennardJones:
        return job.useDiameters ? chooseByWish<PairLoop::LennardJones, true>(job.wanted) : chooseByWish<PairLoop::LennardJones>(job.wanted);
    case PairLoop::Martini:
        return chooseByWish<PairLoop::Martini>(job.wanted);
    case PairLoop::SmoothLennardJones:
        return chooseByWish<PairLoop::SmoothLennardJones>(job.wanted);
    case PairLoop::EvenSpline:
        return chooseByWish<PairLoop::EvenSpline>(job.wanted);
    case PairLoop::Spline:
        return job.useDiameters ? chooseByWish<PairLoop::Spline, true>(job.wanted) : chooseByWish<PairLoop::Spline>(job.wanted);
    default:
        return chooseByWish<PairLoop::Charges>(job.wanted);
    }
}

}  // namespace

Leftover* addPairs(const PairJob& job, const Rows& rows, PointForce* forces, PairSums& sums, Leftover* leftovers) {
    return chooseLoop(job)(job, rows, forces, sums, leftovers);
}

}  // namespace Gala::GALA_SIMD
