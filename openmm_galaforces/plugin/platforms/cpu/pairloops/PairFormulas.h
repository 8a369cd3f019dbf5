#pragma once

// What the five pair kernels have in common.  `addPairs` in PairLoops.cpp chooses the first of these that fits:
//
//   SparsePairLoops.cpp   splines without diameters, where the rows are short
//   FusedPairLoops.cpp    Lennard-Jones with one cutoff or one shift, and the reaction field, on 16 lanes
//   BatchedPairLoops.cpp  the same on 4 or 8 lanes, but for batches with a pair that needs double precision
//   PackedPairLoops.cpp   splines without diameters, on 16 lanes
//   PairLoops.cpp         all else

#include "Tally.h"
#include "loops/GroupView.h"

namespace Gala::GALA_SIMD {

/** In cutoffs: where missing members are put.  A batch puts the neighbours beyond a row's end on the opposite side. */
constexpr float FarAway = 1000;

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

/** What a kernel knows of the types in a vector: all members share one, no neighbour's is rare, or nothing. */
enum class Lookup { OneType, CommonTypes, AnyType };

/** `force` is -V'(r)/r. */
struct Values {
    Floats force, energy;
};

/** One over the distance, or over its square where that is enough.  Zero in its place gives no force. */
template <PairLoop loop>
SIMD_INLINE Floats inverseFor(Floats r2) {
    return loop == PairLoop::LennardJones ? 1.0f / r2 : inverseRoot(r2);
}

template <PairLoop loop, class Table>
SIMD_INLINE Values lennardJones(const PairJob& job, const Table& coefficients, Floats r2, Floats inverse) {
    constexpr bool smooth = loop != PairLoop::LennardJones, martini = loop == PairLoop::Martini;
    Floats inverse2 = smooth ? inverse * inverse : inverse;
    Floats inverse4 = inverse2 * inverse2, inverse6 = inverse4 * inverse2;
    // The table holds the coefficients of the force, which is wanted far more often than the energy.
    Floats repulsion = coefficients[Repulsion], dispersion = coefficients[Dispersion];
    Values values{(repulsion * inverse6 + dispersion) * (inverse4 * inverse4),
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

/** For a well whose depth is a quarter. */
SIMD_INLINE Values switchedLennardJones(const PairJob& job, Floats sigma, Floats r2) {
    const Floats inverse2 = reciprocal(r2), ratio2 = sigma * sigma * inverse2, ratio6 = ratio2 * ratio2 * ratio2;
    const Values plain{(12.0f * ratio6 - 6.0f) * ratio6 * inverse2, (ratio6 - 1.0f) * ratio6};
    if (job.commonOnset >= 1)
        return plain;
    const float perWidth = 1 / (1 - job.commonOnset);
    const Floats inverse = inverseRoot(r2), t = larger(r2 * inverse - job.commonOnset, Floats{}) * perWidth;
    const Floats left = 1.0f - t * t * t * (10.0f - t * (15.0f - 6.0f * t)), both = t * (1.0f - t);
    return {plain.force * left + plain.energy * (30 * perWidth) * both * both * inverse, plain.energy * left};
}

/** `peak` is the force at zero distance. */
SIMD_INLINE Values softRepulsion(Floats peak, Floats r2) {
    const Floats inverse = inverseRoot(r2), depth = 1.0f - r2 * inverse;
    return {peak * depth * inverse, 0.5f * peak * depth * depth};
}

/** The piece of a spline for each lane, and the place within it. */
struct SplinePlaces {
    uint32_t offsets[Lanes];
    Floats t;

    template <PairLoop loop>
    SIMD_INLINE void find(const PairJob& job, Ints start, Floats r2) {
        const Ints index = followsRows(loop) ? amongRows<loop>(job, start, r2) : amongSquares(job.layout, r2);
        store(offsets, (Words) (start + index) * uint32_t(sizeof(Cubic)));
        asm("" : "+m"(offsets));  // scalar loads from memory are cheaper than extracting each lane
    }

    /** The force is NaN where the spline is not accurate enough to be used. */
    template <bool wantEnergy>
    SIMD_INLINE Values values(const PairJob& job) const {
        auto evaluate = [&](const Cubic* pieces) {
            Quad piece = loadRecords(pieces, offsets);
            return ((piece.d * t + piece.c) * t + piece.b) * t + piece.a;
        };
        return {evaluate(job.forceSplines), wantEnergy ? evaluate(job.energySplines) : Floats{}};
    }

private:
    SIMD_INLINE Ints amongSquares(const SplineLayout& layout, Floats r2) {
        t = toFloats((Words) r2 << (32 - layout.fractionBits) ^ 0x80000000u) * (2 / PerTurn);  // from -1 to 1
        Ints index = (Ints) ((Words) r2 >> layout.fractionBits) - layout.firstIndex;
        index = index < 0 ? 0 : index;
        return index > layout.lastIndex ? layout.lastIndex : index;
    }

    template <PairLoop loop>
    SIMD_INLINE Ints amongRows(const PairJob& job, Ints start, Floats r2) {
        Quad rows{all(job.rowLayout.scale), all(job.rowLayout.offset), all(job.rowLayout.last), {}};
        if (loop == PairLoop::RowSpline) {
            store(offsets, (Words) (start > 0 ? start - 1 : start) * uint32_t(sizeof(Cubic)));
            rows = loadRecords(job.forceSplines, offsets);
        }
        const Floats place = smaller(larger(squareRoot(r2) * rows.a + rows.b, Floats{}), rows.c);
        const Ints index = __builtin_convertvector(place, Ints);
        t = place - toFloats((Words) index);  // from 0 to 1
        return index;
    }
};

template <bool wantEnergy, PairLoop loop>
SIMD_INLINE Values spline(const PairJob& job, Ints start, Floats r2) {
    SplinePlaces places;
    places.find<loop>(job, start, r2);
    return places.values<wantEnergy>(job);
}

SIMD_INLINE Values reactionField(const ReactionField& field, Floats charges, Floats r2, Floats inverse) {
    const Floats product = keep(less(Floats{}, inverse), charges), direct = field.inverse * inverse;
    return {product * (direct * inverse * inverse - 2 * field.square),
            product * (direct + field.square * r2 + field.constant)};
}

SIMD_INLINE const float* coefficientsOfType(const PairJob& job, uint32_t type) {
    return job.coefficients + size_t(type) * job.numRows * job.typeStride;
}

/** The combinations of outputs that have kernels of their own.  Any other takes the next larger. */
enum class OutputFlags { Forces, Energy, ForcesAndVirial, Everything, EnergyByGroups };

constexpr bool hasForces(OutputFlags flags) {
    return flags != OutputFlags::Energy && flags != OutputFlags::EnergyByGroups;
}
constexpr bool hasEnergy(OutputFlags flags) {
    return flags != OutputFlags::Forces && flags != OutputFlags::ForcesAndVirial;
}
constexpr bool hasVirial(OutputFlags flags) {
    return flags == OutputFlags::ForcesAndVirial || flags == OutputFlags::Everything;
}

template <OutputFlags flags>
struct Flags {
    static constexpr OutputFlags value = flags;
};

/** `kernelWith` is given the flags as a type, so that it can name an instance of a template. */
template <class Choice>
SIMD_INLINE auto kernelFor(const Outputs& wanted, Choice kernelWith) {
    if (wanted.energy)
        return wanted.forces ? kernelWith(Flags<OutputFlags::Everything>{}) : kernelWith(Flags<OutputFlags::Energy>{});
    return wanted.virial ? kernelWith(Flags<OutputFlags::ForcesAndVirial>{}) : kernelWith(Flags<OutputFlags::Forces>{});
}

/** Sums over the lanes, which join the totals in double precision. */
struct LaneSums {
    Floats energy{}, virial[6] = {};

    SIMD_INLINE void addVirial(const Vectors& force, const Vectors& arm) {
        virial[0] += force.x * arm.x, virial[1] += force.x * arm.y, virial[2] += force.x * arm.z;
        virial[3] += force.y * arm.y, virial[4] += force.y * arm.z, virial[5] += force.z * arm.z;
    }

    template <OutputFlags flags>
    SIMD_INLINE void addTo(Tally& totals) const {
        if (flags == OutputFlags::Forces)
            return;
        const Four low = sumLanes({energy, virial[0], virial[1], virial[2]});
        const Four high = sumLanes({virial[3], virial[4], virial[5], virial[5]});
        totals.energy += low[0];
        for (int k = 0; k < 3 && hasVirial(flags); k++) {
            totals.virial.entries[k] += low[k + 1];
            totals.virial.entries[k + 3] += high[k];
        }
    }
};

/**
 * For Lennard-Jones with one cutoff, and for a reaction field.  Adds the rows from `firstGroup` on, until it meets some
 * that it must leave to the general kernel, and returns those.  They are none at the end.
 */
Run addBatchedRows(const PairJob& job, const Rows& rows, int firstGroup, PointForce* forces, Tally& sums);

AddPairs addFusedRows, addSparseRows, addPackedRows;

}  // namespace Gala::GALA_SIMD
