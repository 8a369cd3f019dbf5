#pragma once

// Double-precision vectors and their elementary functions, which are good to a few units in the last place.

#include "Floats.h"

namespace Gala::GALA_SIMD {

constexpr int DoubleLanes = Lanes / 2;
typedef double Doubles __attribute__((vector_size(8 * DoubleLanes)));
typedef int64_t Longs __attribute__((vector_size(8 * DoubleLanes)));
typedef uint64_t LongWords __attribute__((vector_size(8 * DoubleLanes)));
typedef double Two __attribute__((vector_size(16)));
typedef float HalfFloats __attribute__((vector_size(4 * DoubleLanes)));

constexpr double Pi = 3.14159265358979323846, Ln2High = 0.693147180369123816490, Ln2Low = 1.90821492927058770002e-10;
/** Adding this pushes the fraction out of a double, and leaves the integer in its low bits. */
constexpr double Shifter = 6755399441055744.0;

SIMD_INLINE Doubles every(double value) { return value - Doubles{}; }
SIMD_INLINE Doubles magnitude(Doubles a) { return (Doubles) ((Longs) a & INT64_MAX); }
SIMD_INLINE Doubles withSignOf(Doubles a, Doubles sign) { return (Doubles) ((Longs) a | ((Longs) sign & INT64_MIN)); }
SIMD_INLINE Doubles where(Longs mask, Doubles a) { return (Doubles) (mask & (Longs) a); }
/** For magnitudes below 2^51. */
SIMD_INLINE Doubles nearestInteger(Doubles a) { return (a + Shifter) - Shifter; }

SIMD_INLINE bool inAllLanes(Longs mask) {
    int64_t all = -1;
    for (int lane = 0; lane < DoubleLanes; lane++)
        all &= mask[lane];
    return all != 0;
}

/** The vector of valueOf(lane). */
template <class Function>
SIMD_INLINE Doubles byLane(Function valueOf) {
#if GALA_LANES == 16
    return Doubles{valueOf(0), valueOf(1), valueOf(2), valueOf(3), valueOf(4), valueOf(5), valueOf(6), valueOf(7)};
#elif GALA_LANES == 8
    return Doubles{valueOf(0), valueOf(1), valueOf(2), valueOf(3)};
#else
    return Doubles{valueOf(0), valueOf(1)};
#endif
}

SIMD_INLINE Doubles squareRoot(Doubles a) {
#if GALA_LANES == 16
    return _mm512_sqrt_pd(a);
#elif GALA_LANES == 8
    return _mm256_sqrt_pd(a);
#elif defined(GALA_NEON)
    return vsqrtq_f64(a);
#else
    return Doubles{__builtin_sqrt(a[0]), __builtin_sqrt(a[1])};
#endif
}

SIMD_INLINE Doubles roundDown(Doubles a) {
    Doubles nearest = nearestInteger(a);
    return magnitude(a) < 2e15 ? nearest - where(nearest > a, every(1)) : a;
}

struct Triples {
    Doubles x, y, z;
};
SIMD_INLINE Triples operator+(Triples a, Triples b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
SIMD_INLINE Triples operator-(Triples a, Triples b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
SIMD_INLINE Triples operator*(Triples a, Doubles b) { return {a.x * b, a.y * b, a.z * b}; }
SIMD_INLINE Doubles dot(Triples a, Triples b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

#if GALA_LANES == 16
SIMD_INLINE Triples loadTriples(const double* base, const int* indices) {
    auto tripleAt = [&](int lane) { return _mm256_maskz_loadu_pd(7, base + 3 * size_t(indices[lane])); };
    auto twoOf = [&](int lane) { return _mm512_insertf64x4(_mm512_castpd256_pd512(tripleAt(lane)), tripleAt(lane + 2), 1); };
    const Doubles a = twoOf(0), b = twoOf(1), c = twoOf(4), d = twoOf(5);
    // In quarters: x and z of the lanes 0 and 1, and then of 2 and 3.
    const Doubles low = _mm512_unpacklo_pd(a, b), high = _mm512_unpacklo_pd(c, d);
    constexpr int Even = _MM_SHUFFLE(2, 0, 2, 0), Odd = _MM_SHUFFLE(3, 1, 3, 1);
    return {_mm512_shuffle_f64x2(low, high, Even), _mm512_shuffle_f64x2(_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d), Even),
            _mm512_shuffle_f64x2(low, high, Odd)};
}
#elif GALA_LANES == 8
SIMD_INLINE Triples loadTriples(const double* base, const int* indices) {
    auto twoOf = [&](int lane, int axis) {
        return _mm256_loadu2_m128d(base + 3 * size_t(indices[lane + 2]) + axis, base + 3 * size_t(indices[lane]) + axis);
    };
    const Doubles even = twoOf(0, 0), odd = twoOf(1, 0);
    return {_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd), _mm256_unpackhi_pd(twoOf(0, 1), twoOf(1, 1))};
}
#else
SIMD_INLINE Triples loadTriples(const double* base, const int* indices) {
    auto along = [&](int axis) { return byLane([&](int lane) { return base[3 * size_t(indices[lane]) + axis]; }); };
    return {along(0), along(1), along(2)};
}
#endif

/** Adds or subtracts one lane after another, so two of them may have the same index. */
template <int sign>
SIMD_INLINE void addToTriples(double* base, const int* indices, const Triples& values) {
#if GALA_LANES == 8
    const __m256d even = _mm256_unpacklo_pd(values.x, values.y), odd = _mm256_unpackhi_pd(values.x, values.y);
    const Two pairs[] = {_mm256_castpd256_pd128(even), _mm256_castpd256_pd128(odd), _mm256_extractf128_pd(even, 1), _mm256_extractf128_pd(odd, 1)};
#else
    Two pairs[DoubleLanes];
    for (int lane = 0; lane < DoubleLanes; lane++)
        pairs[lane] = Two{values.x[lane], values.y[lane]};
#endif
#pragma GCC unroll 8
    for (int lane = 0; lane < DoubleLanes; lane++) {
        double* to = base + 3 * size_t(indices[lane]);
        store(to, load<Two>(to) + double(sign) * pairs[lane]);
        to[2] += sign * values.z[lane];
    }
}

/** The sum of coefficient(n) x^n for n below `terms`. */
template <int terms, class Vector, class Function>
SIMD_INLINE Vector series(Vector x, Function coefficient) {
    Vector sum = coefficient(terms - 1) - Vector{};
#pragma GCC unroll 20
    for (int n = terms - 2; n >= 0; n--)
        sum = sum * x + coefficient(n);
    return sum;
}

struct Factorials {
    double inverse[20] = {1};
    constexpr Factorials() {
        for (int n = 1; n < 20; n++)
            inverse[n] = inverse[n - 1] / n;
    }
};
constexpr Factorials factorials;
constexpr double TanhSeries[] = {1, -1.0 / 3, 2.0 / 15, -17.0 / 315, 62.0 / 2835, -1382.0 / 155925, 21844.0 / 6081075, -929569.0 / 638512875};

// Each function leaves a vector with an unusual argument to the C library.

SIMD_INLINE Doubles exponential(Doubles a) {
    if (!inAllLanes(magnitude(a) < 700))
        return byLane([&](int lane) { return __builtin_exp(a[lane]); });
    Doubles shifted = a * 1.44269504088896340736 + Shifter, twos = shifted - Shifter;
    Doubles rest = a - twos * Ln2High - twos * Ln2Low;
    return series<14>(rest, [](int n) { return factorials.inverse[n]; }) * (Doubles) (((LongWords) shifted + 1023) << 52);
}

SIMD_INLINE Doubles hyperbolicTangent(Doubles a) {
    const Doubles size = magnitude(a) > 20 ? every(20) : magnitude(a), grown = exponential(2 * size);
    const Doubles nearZero = size * series<8>(size * size, [](int n) { return TanhSeries[n]; });
    return withSignOf(size < 0.15 ? nearZero : (grown - 1) / (grown + 1), a);
}

SIMD_INLINE Doubles logarithm(Doubles a) {
    if (!inAllLanes((a > 1e-300) & (a < 1e300)))
        return byLane([&](int lane) { return __builtin_log(a[lane]); });
    LongWords exponent = (LongWords) (a * 1.41421356237309504880) >> 52;
    Doubles mantissa = (Doubles) ((LongWords) a - ((exponent - 1023) << 52));
    Doubles twos = (Doubles) (exponent + (LongWords) every(Shifter)) - (Shifter + 1023);
    Doubles s = (mantissa - 1) / (mantissa + 1);
    return twos * Ln2High + (s * series<11>(s * s, [](int n) { return 2.0 / (2 * n + 1); }) + twos * Ln2Low);
}

/** sin(a + quarters * 90 degrees). */
template <int quarters>
SIMD_INLINE Doubles sine(Doubles a) {
    if (!inAllLanes(magnitude(a) < 1e5))
        return byLane([&](int lane) { return quarters ? __builtin_cos(a[lane]) : __builtin_sin(a[lane]); });
    Doubles shifted = a * (2 / Pi) + Shifter, turns = shifted - Shifter;
    Doubles rest = a - turns * 1.57079632673412561417 - turns * 6.07710050650619224932e-11, minus2 = -rest * rest;
    LongWords quadrant = (LongWords) shifted + quarters;
    Doubles odd = rest * series<8>(minus2, [](int n) { return factorials.inverse[2 * n + 1]; });
    Doubles even = series<9>(minus2, [](int n) { return factorials.inverse[2 * n]; });
    return (Doubles) ((LongWords) ((quadrant & 1) == 0 ? odd : even) ^ (quadrant >> 1 << 63));
}

SIMD_INLINE Doubles arcTangent(Doubles y, Doubles x) {
    Doubles up = magnitude(y), across = magnitude(x);
    if (!inAllLanes((up + across > 1e-300) & (up + across < 1e300)))
        return byLane([&](int lane) { return __builtin_atan2(y[lane], x[lane]); });
    Longs steep = up > across;
    Doubles low = steep ? across : up, high = steep ? up : across;
    // Turning by 22.5 or 45 degrees leaves at most 11.25, for which the series is short.
    Longs far = low > 0.66817863791929892 * high, beyond = low > 0.19891236737965801 * high;
    Doubles tangent = far ? every(1) : where(beyond, every(0.41421356237309504880));
    Doubles t = (low - tangent * high) / (high + tangent * low);
    Doubles angle = t * series<11>(-t * t, [](int n) { return 1.0 / (2 * n + 1); }) + (far ? every(Pi / 4) : where(beyond, every(Pi / 8)));
    angle = steep ? Pi / 2 - angle : angle;
    return withSignOf(x < 0 ? Pi - angle : angle, y);
}

}  // namespace Gala::GALA_SIMD
