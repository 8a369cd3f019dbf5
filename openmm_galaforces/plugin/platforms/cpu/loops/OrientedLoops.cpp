#include "Loops.h"
#include "simd/Geometry.h"

namespace Gala::GALA_SIMD {

namespace {

constexpr int FirstA = 1, FirstB = 4, FirstC = 7;

SIMD_INLINE Triples triplesAt(const double (&rows)[3][BatchSize], int k) {
    return {load<Doubles>(rows[0] + k), load<Doubles>(rows[1] + k), load<Doubles>(rows[2] + k)};
}

SIMD_INLINE void storeAt(double (&rows)[3][BatchSize], int k, const Triples& values) {
    store(rows[0] + k, values.x);
    store(rows[1] + k, values.y);
    store(rows[2] + k, values.z);
}

template <int NumFirst, int NumSecond>
struct Shape {
    static void measure(const double* records, const double* box, OrientedBatch& batch, double* const* coordinates) {
        const Images images(box);
        const int *const firsts = batch.records[0], *const seconds = batch.records[1], count = batch.count;
        // The long wait for the square root has a loop of its own, so that many of them overlap.
        for (int k = 0; k < count; k += DoubleLanes) {
            const Triples delta = images.nearest(loadTriples(records, seconds + k) - loadTriples(records, firsts + k));
            storeAt(batch.directions, k, delta);
            store(batch.inverses + k, dot(delta, delta));
        }
        for (int k = 0; k < count; k += DoubleLanes) {
            const Doubles distance = squareRoot(load<Doubles>(batch.inverses + k));
            store(coordinates[0] + k, distance);
            store(batch.inverses + k, inverseOrZero(distance));
        }
        for (int k = 0; k < count; k += DoubleLanes) {
            const Triples e = triplesAt(batch.directions, k) * load<Doubles>(batch.inverses + k);
            storeAt(batch.directions, k, e);
            Triples u[3];
            for (size_t m = 0; m != NumFirst; m++) {
                u[m] = loadTriples(records + 3 * (m + 1), firsts + k);
                storeAt(batch.axes[0][m], k, u[m]);
                store(coordinates[FirstA + m] + k, dot(u[m], e));
            }
            for (size_t n = 0; n != NumSecond; n++) {
                const Triples v = loadTriples(records + 3 * (n + 1), seconds + k);
                storeAt(batch.axes[1][n], k, v);
                store(coordinates[FirstB + n] + k, dot(v, e));
                for (size_t m = 0; m != NumFirst && batch.joinsAxes; m++)
                    store(coordinates[FirstC + 3 * m + n] + k, dot(u[m], v));
            }
        }
    }

    static void addForces(const OrientedBatch& batch, const double* distances, const double* const* slopes,
                          const double* energies, double* forces, double* totals) {
        VirialSums virial;
        Doubles energy{};
        const int *const firsts = batch.records[0], *const seconds = batch.records[1], count = batch.count;
        const bool joinsAxes = batch.joinsAxes;
        for (int k = 0; k < count; k += DoubleLanes) {
            const Doubles distance = load<Doubles>(distances + k);
            const Longs isReal = byLane([](int lane) { return double(lane); }) < every(count - k);
            const Longs acts = isReal & (distance < load<Doubles>(batch.cutoffs + k));
            const auto slope = [&](size_t slot) { return where(acts, load<Doubles>(slopes[slot] + k)); };
            const Triples e = triplesAt(batch.directions, k);
            Triples byDirection{};
            for (size_t m = 0; m != NumFirst; m++) {
                byDirection = byDirection + triplesAt(batch.axes[0][m], k) * slope(FirstA + m);
                Triples gradient = e * slope(FirstA + m);
                for (size_t n = 0; n != NumSecond && joinsAxes; n++)
                    gradient = gradient + triplesAt(batch.axes[1][n], k) * slope(FirstC + 3 * m + n);
                addToTriples<-1>(forces + 3 * (m + 1), firsts + k, gradient);
            }
            for (size_t n = 0; n != NumSecond; n++) {
                byDirection = byDirection + triplesAt(batch.axes[1][n], k) * slope(FirstB + n);
                Triples gradient = e * slope(FirstB + n);
                for (size_t m = 0; m != NumFirst && joinsAxes; m++)
                    gradient = gradient + triplesAt(batch.axes[0][m], k) * slope(FirstC + 3 * m + n);
                addToTriples<-1>(forces + 3 * (n + 1), seconds + k, gradient);
            }
            Triples force = e * slope(0);
            if constexpr (NumFirst + NumSecond > 0)
                force = force + (byDirection - e * dot(e, byDirection)) * load<Doubles>(batch.inverses + k);
            addToTriples<1>(forces, firsts + k, force);
            addToTriples<-1>(forces, seconds + k, force);
            if (totals != nullptr) {
                virial.add(force, e * -distance);
                energy += where(acts, load<Doubles>(energies + k));
            }
        }
        if (totals == nullptr)
            return;
        virial.addTo(totals);
        for (int lane = 0; lane < DoubleLanes; lane++)
            totals[6] += energy[lane];
    }
};

/** Calls act(shape) with the Shape of the batch. */
template <int Code = 0, class Action>
void withShape(const OrientedBatch& batch, Action act) {
    if (4 * batch.numAxes[0] + batch.numAxes[1] == Code)
        act(Shape<Code / 4, Code % 4>());
    else if constexpr (Code < 15)
        withShape<Code + 1>(batch, act);
}

}  // namespace

void measureOriented(const double* records, const double* box, OrientedBatch& batch, double* const* coordinates) {
    withShape(batch, [&](auto shape) { shape.measure(records, box, batch, coordinates); });
}

void addOrientedForces(const OrientedBatch& batch, const double* distances, const double* const* slopes,
                       const double* energies, double* forces, double* totals) {
    withShape(batch, [&](auto shape) { shape.addForces(batch, distances, slopes, energies, forces, totals); });
}

}  // namespace Gala::GALA_SIMD
