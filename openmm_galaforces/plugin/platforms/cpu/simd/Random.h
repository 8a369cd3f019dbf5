#pragma once

// Counter-based random numbers: each depends on a key and its own number alone, so threads share no state.

#include "Doubles.h"

namespace Gala::GALA_SIMD {

/** Threefry-4x32 with 12 rounds (Salmon, Moraes, Dror and Shaw, SC11). */
SIMD_INLINE void scramble(Words (&x)[4], const RandomKey& key) {
    constexpr int rotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}};
    const uint32_t* k = key.words;
    const uint32_t schedule[5] = {k[0], k[1], k[2], k[3], 0x1BD11BDAu ^ k[0] ^ k[1] ^ k[2] ^ k[3]};
    auto mix = [](Words& a, Words& b, int by) {
        a += b;
        b = (b << by | b >> (32 - by)) ^ a;
    };
#pragma GCC unroll 13
    for (int round = 0; round <= 12; round++) {
        if (round % 4 == 0) {
#pragma GCC unroll 4
            for (int i = 0; i < 4; i++)
                x[i] += schedule[(round / 4 + i) % 5] + (i == 3 ? round / 4 : 0);
        }
        if (round < 12) {
            mix(x[0], x[round % 2 ? 3 : 1], rotations[round % 8][0]);
            mix(x[2], x[round % 2 ? 1 : 3], rotations[round % 8][1]);
        }
    }
}

/** Box and Muller's two normal numbers from two uniform ones. */
SIMD_INLINE void toNormals(Words forRadius, Words forAngle, float* out) {
    Floats uniform = toFloats(forRadius >> 1) + 0.5f;  // times 2^31
    Words exponent = (Words) (uniform * 1.41421356f) >> 23;
    Floats mantissa = (Floats) ((Words) uniform - ((exponent - 127) << 23)), s = (mantissa - 1) / (mantissa + 1);
    Floats log = toFloats(exponent - (127 + 31)) * 0.69314718f + s * series<4>(s * s, [](int n) { return 2.0f / (2 * n + 1); });
    Floats radius = squareRoot(larger(-2 * log, Floats{}));

    // An angle within 45 degrees of zero.  Two more bits mirror it into the other quadrants.
    Floats angle = toFloats(forAngle & ~3u) * float(Pi / 4 / 2147483648.0), minus2 = -angle * angle;
    Floats odd = radius * angle * series<5>(minus2, [](int n) { return float(factorials.inverse[2 * n + 1]); });
    Floats even = radius * series<5>(minus2, [](int n) { return float(factorials.inverse[2 * n]); });
    even = (Floats) ((Words) even ^ forAngle << 31);
    Ints swapped = (forAngle & 2) == 0;
    store(out, swapped ? odd : even);
    store(out + Lanes, swapped ? even : odd);
}

constexpr int NormalsAtOnce = 4 * Lanes;

/** The block of normal numbers that starts at `position` in one of a key's streams. */
SIMD_INLINE void drawNormals(const RandomKey& key, uint32_t stream, uint64_t position, float* out) {
    Words x[4] = {(Words) laneNumbers(), Words{} + uint32_t(position), Words{} + uint32_t(position >> 32), Words{} + stream};
    scramble(x, key);
    toNormals(x[0], x[1], out);
    toNormals(x[2], x[3], out + 2 * Lanes);
}

}  // namespace Gala::GALA_SIMD
