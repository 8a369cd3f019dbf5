#include "Loops.h"
#include "simd/Geometry.h"

namespace Gala::GALA_SIMD {

namespace {

SIMD_INLINE Triples armAt(const TermBatch& batch, int arm, int k) {
    return {load<Doubles>(batch.arms[arm][0] + k), load<Doubles>(batch.arms[arm][1] + k), load<Doubles>(batch.arms[arm][2] + k)};
}

/** What the energy's slope is multiplied by is zero where the direction is unknown, and then the slope may be infinite. */
SIMD_INLINE Doubles scaledSlope(const double* slopes, const TermBatch& batch, int k) {
    const Doubles inverse = load<Doubles>(batch.inverses + k);
    const Longs isReal = byLane([](int lane) { return double(lane); }) < every(batch.count - k);
    return where(isReal & (inverse != 0), load<Doubles>(slopes + k) * inverse);
}

template <bool withVirial>
SIMD_INLINE void addAlongDistances(const TermBatch& batch, const double* slopes, double* forces, double* virial) {
    VirialSums sums;
    const int *const first = batch.members[0], *const second = batch.members[1];
    for (int k = 0, count = batch.count; k < count; k += DoubleLanes) {
        const Triples arm = armAt(batch, 0, k), force = arm * -scaledSlope(slopes, batch, k);
        addToTriples<+1>(forces, first + k, force);
        addToTriples<-1>(forces, second + k, force);
        if (withVirial)
            sums.add(force, arm);
    }
    if (withVirial)
        sums.addTo(virial);
}

template <bool withVirial>
SIMD_INLINE void addAlongCosines(const TermBatch& batch, const double* slopes, double* forces, double* virial) {
    VirialSums sums;
    const int *const first = batch.members[0], *const middle = batch.members[1], *const last = batch.members[2];
    for (int k = 0, count = batch.count; k < count; k += DoubleLanes) {
        // With s = 1 / (|a| |b|), the cosine's gradient by a is s (b - a (a.b) s^2 |b|^2).
        const Triples a = armAt(batch, 0, k), b = armAt(batch, 1, k);
        const Doubles scale = scaledSlope(slopes, batch, k), inverse = load<Doubles>(batch.inverses + k);
        const Doubles along = dot(a, b) * inverse * inverse * scale;
        const Triples onFirst = a * (along * dot(b, b)) - b * scale, onLast = b * (along * dot(a, a)) - a * scale;
        addToTriples<+1>(forces, first + k, onFirst);
        addToTriples<+1>(forces, last + k, onLast);
        addToTriples<-1>(forces, middle + k, onFirst + onLast);
        if (withVirial) {
            sums.add(onFirst, a);
            sums.add(onLast, b);
        }
    }
    if (withVirial)
        sums.addTo(virial);
}

}  // namespace

void measureArms(const double* positions, const int* to, const int* from, int count, const double* box, double* const* out) {
    const Images images(box);
    double *x = out[0], *y = out[1], *z = out[2];
    for (int k = 0; k < count; k += DoubleLanes) {
        // Terms mostly come in the order of their particles.
        prefetchToRead(positions + 3 * (size_t(to[k]) + PrefetchDistance), sizeof(Triples));
        Triples arm = loadTriples(positions, to + k);
        if (from)
            arm = arm - loadTriples(positions, from + k);
        arm = images.nearest(arm);
        store(x + k, arm.x);
        store(y + k, arm.y);
        store(z + k, arm.z);
    }
}

void measureDistances(const double* positions, const double* box, TermBatch& batch, double* distances) {
    double* const out[3] = {batch.arms[0][0], batch.arms[0][1], batch.arms[0][2]};
    measureArms(positions, batch.members[0], batch.members[1], batch.count, box, out);
    for (int k = 0, count = batch.count; k < count; k += DoubleLanes) {
        const Triples arm = armAt(batch, 0, k);
        const Doubles distance = squareRoot(dot(arm, arm));
        store(distances + k, distance);
        store(batch.inverses + k, inverseOrZero(distance));
    }
}

void measureCosines(const double* positions, const double* box, TermBatch& batch, double* cosines) {
    for (int arm = 0; arm < 2; arm++) {
        double* const out[3] = {batch.arms[arm][0], batch.arms[arm][1], batch.arms[arm][2]};
        measureArms(positions, batch.members[2 * arm], batch.members[1], batch.count, box, out);
    }
    for (int k = 0, count = batch.count; k < count; k += DoubleLanes) {
        const Triples a = armAt(batch, 0, k), b = armAt(batch, 1, k);
        const Doubles inverse = inverseOrZero(squareRoot(dot(a, a) * dot(b, b)));
        store(cosines + k, dot(a, b) * inverse);
        store(batch.inverses + k, inverse);
    }
}

void measureAngles(const double* positions, const double* box, TermBatch& batch, double* cosines) {
    measureCosines(positions, box, batch, cosines);
    for (int k = 0, count = batch.count; k < count; k += DoubleLanes) {
        const Triples a = armAt(batch, 0, k), b = armAt(batch, 1, k);
        const Triples normal{a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
        store(batch.sines + k, squareRoot(dot(normal, normal)) * load<Doubles>(batch.inverses + k));
    }
}

void addDistanceForces(const TermBatch& batch, const double* slopes, double* forces, double* virial) {
    virial ? addAlongDistances<true>(batch, slopes, forces, virial) : addAlongDistances<false>(batch, slopes, forces, virial);
}

void addCosineForces(const TermBatch& batch, const double* slopes, double* forces, double* virial) {
    virial ? addAlongCosines<true>(batch, slopes, forces, virial) : addAlongCosines<false>(batch, slopes, forces, virial);
}

void accumulate(double* __restrict totals, const double* __restrict values, int count) {
    for (int k = 0; k < count; k++)
        totals[k] += values[k];
}

}  // namespace Gala::GALA_SIMD
