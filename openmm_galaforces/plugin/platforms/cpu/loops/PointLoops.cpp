// From positions to Points, and what their moves mean for the list.

#include "GroupView.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

struct Coordinates {
    Words x, y, z;
};

/** Adding the Shifter leaves a coordinate in the low half of a double, and the number of whole turns above it. */
class Locator {
public:
    SIMD_INLINE Locator(const Placement& placement, const double* positions)
        : positions(positions), origins(placement.origins) {
        for (int k = 0; k < 9; k++)
            scales[k / 3][k % 3] = placement.reciprocal[k / 3][k % 3] * double(PerTurn);
    }

    /** Without `anyImage` it is quicker, but fails half a million boxes from the origin. */
    template <bool anyImage>
    SIMD_INLINE Coordinates locate(const int* particles) {
        int lowLanes[DoubleLanes], highLanes[DoubleLanes];
        for (int k = 0; k < DoubleLanes; k++) {
            lowLanes[k] = particles[k / 2 * 4 + k % 2];
            highLanes[k] = particles[k / 2 * 4 + k % 2 + 2];
        }
        const Triples low = shifted<anyImage>(lowLanes), high = shifted<anyImage>(highLanes);
        const auto join = [](Doubles a, Doubles b) { return (Words) pickPairs<0, 2, 0, 2>((Floats) a, (Floats) b); };
        return {join(low.x, high.x), join(low.y, high.y), join(low.z, high.z)};
    }

    /** An open system's particles must not have made a turn, and the others must have kept the Shifter's exponent. */
    SIMD_INLINE bool hasFoundAll() const { return inAllLanes(changedBits >> (origins ? 32 : 52) == 0); }

private:
    template <bool anyImage>
    SIMD_INLINE Triples shifted(const int* particles) {
        Triples p = loadTriples(positions, particles);
        if (origins)
            p = p - loadTriples(origins, particles);
        const auto shift = [&](Doubles coordinate) {
            constexpr double Turn = PerTurn, MostTurns = 1e9;
            if (anyImage && !origins)
                coordinate -= where(magnitude(coordinate) < MostTurns * Turn, nearestInteger(coordinate / Turn) * Turn);
            coordinate += Shifter;
            changedBits |= (LongWords) coordinate ^ (LongWords) every(Shifter);
            return coordinate;
        };
        return {shift(p.x * scales[0][0] + p.y * scales[0][1] + p.z * scales[0][2]),
                shift(p.y * scales[1][1] + p.z * scales[1][2]), shift(p.z * scales[2][2])};
    }

    const double *const positions, *const origins;
    double scales[3][3];
    LongWords changedBits{};
};

/** Calls use(k, coordinates) for whole vectors, of which the last repeats its last particle. */
template <bool anyImage, class Use>
SIMD_INLINE bool locateAll(const Placement& placement, const double* positions, const int* particles, int count,
                           Use use) {
    Locator locator(placement, positions);
    const auto prefetch = [&](int k) __attribute__((always_inline)) {
        prefetchRecordToRead(positions + 3 * size_t(particles[k]), 3 * sizeof(double));
    };
    for (int k = 0; k < count && k < PrefetchDistance; k++)
        prefetch(k);
    int last[Lanes];
    for (int k = 0; k < count; k += Lanes) {
        const int* some = particles + k;
        if (__builtin_expect(k + PrefetchDistance + Lanes <= count, true)) {
#pragma GCC unroll 16
            for (int lane = 0; lane < Lanes; lane++)
                prefetch(k + PrefetchDistance + lane);
        } else if (k + Lanes > count) {
            for (int lane = 0; lane < Lanes; lane++)
                last[lane] = some[k + lane < count ? lane : count - 1 - k];
            some = last;
        }
        use(k, locator.locate<anyImage>(some));
    }
    return locator.hasFoundAll();
}

template <bool anyImage>
SIMD_INLINE bool follow(const Placement& placement, const double* positions, const Following& shared, Run range,
                        float* largest) {
    const Following job = shared;
    Floats first{}, second{};
    const auto use = [&](int k, const Coordinates& now) __attribute__((always_inline)) {
        k += range.begin;
        const Floats tags = loadConsecutiveRecords(job.points + k).d;
        storeConsecutiveRecords(job.points + k, {(Floats) now.x, (Floats) now.y, (Floats) now.z, tags});
        const Vectors d = displacement(job.metric, now.x - load<Words>(job.listed.x + k),
                                       now.y - load<Words>(job.listed.y + k), now.z - load<Words>(job.listed.z + k));
        const Floats move = keep(firstLanes(range.end - k), squareRoot(squared(d)));
        store(job.moves + k, move);
        second = larger(second, smaller(first, move));
        first = larger(first, move);
    };
    if (!locateAll<anyImage>(placement, positions, job.particles + range.begin, range.end - range.begin, use))
        return false;
    largest[0] = largest[1] = 0;
    for (int k = 0; k < 2 * Lanes; k++)
        if (const float move = k < Lanes ? first[k] : second[k - Lanes]; move > largest[1]) {
            largest[1] = move < largest[0] ? move : largest[0];
            largest[0] = move < largest[0] ? largest[0] : move;
        }
    return true;
}

}  // namespace

bool locatePoints(const Placement& placement, const double* positions, const int* particles, int count, Point* points) {
    return locateAll<true>(placement, positions, particles, count, [&](int k, const Coordinates& now) {
        const Quad members{(Floats) now.x, (Floats) now.y, (Floats) now.z, Floats{}};
        if (k + Lanes <= count)
            return storeConsecutiveRecords(points + k, members);
        for (int lane = 0; k + lane < count; lane++)
            points[k + lane] = {now.x[lane], now.y[lane], now.z[lane], 0};
    });
}

bool followPoints(const Placement& placement, const double* positions, const Following& job, Run range,
                  float* largest) {
    return follow<false>(placement, positions, job, range, largest) ||
           follow<true>(placement, positions, job, range, largest);
}

bool hasCrossedSkin(const Metric& metric, const Point* points, const Columns& listed, const float* moves,
                    const Mover& given) {
    const Metric box = metric;
    const Mover mover = given;
    const Point now = points[mover.point], then{listed.x[mover.point], listed.y[mover.point], listed.z[mover.point], 0};
    const Vectors move =
        displacement(box, Words{} + (now.x - then.x), Words{} + (now.y - then.y), Words{} + (now.z - then.z));
    for (const Run *run = mover.runs, *last = run + mover.numRuns; run < last; run++)
        for (int k = run->begin; k < run->end; k += Lanes) {
            const Vectors before = displacement(box, load<Words>(listed.x + k) - then.x,
                                                load<Words>(listed.y + k) - then.y, load<Words>(listed.z + k) - then.z);
            const Floats before2 = squared(before);
            const Floats range = listed.radius ? mover.range + load<Floats>(listed.radius + k) : all(mover.range);
            const auto crosses = [&](Floats bound, Floats distance2, Floats slack) {
                const Floats outer = larger(bound + mover.skin, Floats{}), inner = bound + slack;
                return less(less(firstLanes(run->end - k), outer * outer, before2), distance2, inner * inner);
            };
            const auto crossesEither = [&](Floats distance2, Floats slack) {
                return any(either(crosses(range, distance2, slack), crosses(all(mover.closest), distance2, slack)));
            };
            // Where the others are now is slower to fetch, and how far they have moved rules most of them out.
            if (crossesEither(squared({before.x - move.x, before.y - move.y, before.z - move.z}),
                              load<Floats>(moves + k) * mover.shellWidth) &&
                crossesEither(squared(displacement(box, now, loadConsecutiveRecords(points + k))), Floats{}))
                return true;
        }
    return false;
}

}  // namespace Gala::GALA_SIMD
