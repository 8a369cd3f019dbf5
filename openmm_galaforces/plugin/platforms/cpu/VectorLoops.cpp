// The inner loops.  CMake compiles this file once for each instruction set.

#include "Simd.h"

namespace Gala::GALA_SIMD {

namespace {

constexpr float PerTurn = 4294967296.0f;

struct Separation {
    Floats x, y, z, squared;
};

SIMD_INLINE Separation separation(const Metric& box, Words alongA, Words alongB, Words alongC) {
    Floats b = toFloats(alongB), c = toFloats(alongC);
    Floats x = toFloats(alongA) * box.ax, y = b * box.by, z = c * box.cz;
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
    return {x, y, z, x * x + y * y + z * z};
}

int collect(const Columns& source, const Run* runs, int numRuns, const Columns& target, bool withRadii) {
    const Columns from = source, to = target;
    int count = 0;
    for (const Run* run = runs; run < runs + numRuns; run++) {
        int begin = run->begin, end = run->end;
        for (int i = begin, k = count; i < end; i += Lanes, k += Lanes) {
            store(to.x + k, load<Words>(from.x + i));
            store(to.y + k, load<Words>(from.y + i));
            store(to.z + k, load<Words>(from.z + i));
            store(to.offset + k, (Words) (laneNumbers() + i) * uint32_t(sizeof(Point)));
            if (withRadii)
                store(to.radius + k, load<Floats>(from.radius + i));
        }
        count += end - begin;
    }
    return count;
}

int select(const Columns& columns, int begin, int end, const Point& origin, float range, bool withRadii,
           const Metric& metric, uint32_t* out) {
    const Columns candidates = columns;
    const Metric box = metric;
    const Point point = origin;
    int count = 0;
    auto isNear = [&](int k) {
        Separation d = separation(box, point.x - load<Words>(candidates.x + k), point.y - load<Words>(candidates.y + k),
                                  point.z - load<Words>(candidates.z + k));
        if (!withRadii)
            return less(d.squared, all(range * range));
        Floats limit = range + load<Floats>(candidates.radius + k);
        return less(d.squared, limit * limit);
    };
    auto append = [&](int k, Mask near) {
        storeSelected(out + count, near, load<Words>(candidates.offset + k));
        count += countLanes(near);
    };
    int k = begin;
    for (; k + Lanes < end; k += Lanes)
        append(k, isNear(k));
    append(k, both(isNear(k), less(laneNumbers() + k, Ints{} + end)));
    return count;
}

/** `force` is -V'(r)/r. */
struct Values {
    Floats force, energy;
};

SIMD_INLINE Values lennardJones(const PairJob& job, const float* table, Ints types, Floats r2, bool smooth) {
    auto coefficient = [&](Coefficient which) { return lookUp(table + which * job.typeStride, job.numTypes, types); };
    Floats inverse = smooth ? inverseRoot(r2) : Floats{};
    Floats inverse2 = smooth ? inverse * inverse : reciprocal(r2);
    Floats inverse6 = inverse2 * inverse2 * inverse2;
    Floats repulsion = coefficient(Repulsion) * inverse6, dispersion = coefficient(Dispersion);
    Values values{(12.0f * repulsion + 6.0f * dispersion) * (inverse6 * inverse2),
                  (repulsion + dispersion) * inverse6 + coefficient(Constant)};
    if (smooth) {
        Floats r = r2 * inverse, beyond = larger(r - coefficient(Onset), Floats{});
        Floats linear = coefficient(Linear), third = coefficient(Third), fourth = coefficient(Fourth) * beyond;
        values.force -= (linear + beyond * beyond * (3.0f * third + 4.0f * fourth)) * inverse;
        values.energy += linear * r + beyond * beyond * beyond * (third + fourth);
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

/** Adds the forces between one point and its row, and returns their energy. */
template <PairLoop loop, bool useDiameters, bool wantEnergy, bool charged>
SIMD_INLINE float addRow(const PairJob& job, int i, const uint32_t* offsets, uint32_t begin, uint32_t end,
                         PointForce* forces, Leftover*& leftover) {
    const Point point = job.points[i];
    const float* table = job.coefficients + size_t(point.type) * NumCoefficients * job.typeStride;
    Quad sum{};
    for (uint32_t k = begin; k < end; k += Lanes) {
        Quad other = loadRecords(job.points, offsets + k);
        Ints types = (Ints) other.d, partners = (Ints) (load<Words>(offsets + k) / uint32_t(sizeof(Point)));
        auto coefficient = [&](Coefficient which) { return lookUp(table + which * job.typeStride, job.numTypes, types); };
        Mask real = less(partners, Ints{} + job.numPoints);
        Separation d = separation(job.metric, point.x - (Words) other.a, point.y - (Words) other.b, point.z - (Words) other.c);

        Floats s2 = d.squared, toRadial{};
        if (useDiameters) {
            Floats r = squareRoot(d.squared);
            Floats s = larger(r - ((job.radii[i] - coefficient(Contact)) + gather(job.radii, partners)), Floats{});
            s2 = s * s;
            toRadial = s * reciprocal(r);
        }
        Floats cutoff2 = job.commonCutoff2 > 0 ? all(job.commonCutoff2) : coefficient(Cutoff2);
        Mask near = both(real, less(s2, cutoff2 + job.doubt2));
        Mask sure = both(both(near, less(s2, cutoff2 - job.doubt2)), less(all(job.closest2), s2));
        if (useDiameters)  // a thin gap between large particles loses its digits to the subtraction
            sure = both(sure, both(less(d.squared, 64.0f * s2), less(all(job.closest2), d.squared)));

        Values pair;
        if (loop == PairLoop::Spline) {
            pair = spline<wantEnergy>(job, (Ints) coefficient(SplineStart), s2);
            sure = both(sure, isNumber(pair.force));
        } else {
            pair = lennardJones(job, table, types, s2, loop == PairLoop::SmoothLennardJones);
        }
        Mask unsure = without(near, sure);
        Values total{keep(sure, useDiameters ? pair.force * toRadial : pair.force), keep(sure, pair.energy)};

        if (charged) {
            Floats product = job.charges[i] * gather(job.charges, partners);
            Values unit = spline<wantEnergy>(job, Ints{}, d.squared);
            near = both(less(Floats{}, product * product), less(d.squared, all(job.coulombCutoff2 + job.doubt2)));
            sure = both(both(near, less(d.squared, all(job.coulombCutoff2 - job.doubt2))), isNumber(unit.force));
            unsure = either(unsure, without(near, sure));
            total.force = keep(without(real, unsure), total.force + keep(sure, product * unit.force));
            total.energy = keep(without(real, unsure), total.energy + keep(sure, product * unit.energy));
        }
        if (__builtin_expect(bits(unsure) != 0, false))
            *leftover++ = {i, k, bits(unsure)};

        Floats x = total.force * d.x, y = total.force * d.y, z = total.force * d.z;
        subtractFromRecords(forces, offsets + k, {x, y, z, z});
        sum = {sum.a + x, sum.b + y, sum.c + z, wantEnergy ? sum.d + total.energy : Floats{}};
    }
    Four total = sumLanes(sum);
    recordAt(forces + i, 0) += total;
    return total[3];
}

template <PairLoop loop, bool useDiameters, bool wantEnergy>
double addRows(const PairJob& sharedJob, const Rows& sharedRows, PointForce* forces, Leftover*& sharedLeftover) {
    // Local copies, which the compiler knows that no store to `forces` can change.
    const PairJob job = sharedJob;
    const Rows rows = sharedRows;
    Leftover* leftover = sharedLeftover;
    double energy = 0;
    uint32_t begin = 0;
    for (int row = 0; row < rows.numPoints; row++) {
        int i = rows.firstPoint + row;
        uint32_t end = rows.ends[row];
        // Most coarse-grained beads are neutral, and their rows skip the charges altogether.
        float rowEnergy = job.charges != nullptr && job.charges[i] != 0
            ? addRow<loop, useDiameters, wantEnergy, true>(job, i, rows.offsets, begin, end, forces, leftover)
            : addRow<loop, useDiameters, wantEnergy, false>(job, i, rows.offsets, begin, end, forces, leftover);
        if (wantEnergy)
            energy += rowEnergy;
        begin = end;
    }
    sharedLeftover = leftover;
    return energy;
}

template <PairLoop loop>
auto chooseRows(const PairJob& job) {
    if (job.useDiameters)
        return job.wantEnergy ? addRows<loop, true, true> : addRows<loop, true, false>;
    return job.wantEnergy ? addRows<loop, false, true> : addRows<loop, false, false>;
}

double addPairs(const PairJob& job, const Rows& rows, PointForce* forces, Leftover* leftovers, size_t& numLeftovers) {
    auto add = job.loop == PairLoop::LennardJones       ? chooseRows<PairLoop::LennardJones>(job)
             : job.loop == PairLoop::SmoothLennardJones ? chooseRows<PairLoop::SmoothLennardJones>(job)
                                                        : chooseRows<PairLoop::Spline>(job);
    Leftover* next = leftovers;
    double energy = add(job, rows, forces, next);
    numLeftovers = next - leftovers;
    return energy;
}

}  // namespace

const VectorLoops loops = {GALA_SIMD_NAME, Lanes, collect, select, addPairs};

}  // namespace Gala::GALA_SIMD
