#pragma once

// Named single-precision operations for the instruction set that GALA_SIMD selects.  Arithmetic uses the
// compiler's vector types directly.

#include "Lanes.h"

#if GALA_LANES > 4
// GCC 12 warns about its own AVX-512 header (GCC bug 105593).
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(GALA_NEON)
#include <arm_neon.h>
#endif

#define SIMD_INLINE inline __attribute__((always_inline))

namespace Gala::GALA_SIMD {

constexpr int Lanes = GALA_LANES;
/** How many types `lookUp` tells apart within registers.  Any others are rare, and need `lookUpAmong`. */
#if GALA_LANES > 4 || defined(GALA_NEON)
constexpr int CommonTypes = Lanes == 16 ? 32 : 8;
#else
constexpr int CommonTypes = INT32_MAX;
#endif
constexpr bool HasRareTypes = CommonTypes < INT32_MAX;

typedef float Floats __attribute__((vector_size(4 * Lanes)));
typedef int32_t Ints __attribute__((vector_size(4 * Lanes)));
typedef uint32_t Words __attribute__((vector_size(4 * Lanes)));
typedef float Four __attribute__((vector_size(16), may_alias));

/** Four vectors that hold the four members of as many 16-byte records. */
struct Quad {
    Floats a, b, c, d;
};

template <class Vector>
SIMD_INLINE Vector load(const void* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
}
template <class Vector>
SIMD_INLINE void store(void* to, Vector vector) {
    __builtin_memcpy(to, &vector, sizeof vector);
}
SIMD_INLINE Floats all(float value) { return value - Floats{}; }
SIMD_INLINE Floats toFloats(Words words) { return __builtin_convertvector((Ints) words, Floats); }
SIMD_INLINE Four& recordAt(const void* base, uint32_t offset) { return *(Four*) ((const char*) base + offset); }

#if GALA_LANES == 16

using Mask = __mmask16;
SIMD_INLINE Mask less(Ints a, Ints b) { return _mm512_cmplt_epi32_mask((__m512i) a, (__m512i) b); }
SIMD_INLINE Mask equal(Words a, Words b) { return _mm512_cmpeq_epi32_mask((__m512i) a, (__m512i) b); }
SIMD_INLINE Mask less(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
SIMD_INLINE Mask less(Mask among, Floats a, Floats b) { return _mm512_mask_cmp_ps_mask(among, a, b, _CMP_LT_OQ); }
SIMD_INLINE Mask notLess(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_NLT_UQ); }
SIMD_INLINE Mask isNumber(Mask among, Floats a) { return _mm512_mask_cmp_ps_mask(among, a, a, _CMP_ORD_Q); }
SIMD_INLINE Mask hasBit(Ints a, int bit) { return _mm512_test_epi32_mask((__m512i) a, _mm512_set1_epi32(1 << bit)); }
SIMD_INLINE Ints loadBytes(const uint8_t* from) { return (Ints) _mm512_cvtepu8_epi32(load<__m128i>(from)); }
SIMD_INLINE Mask either(Mask a, Mask b) { return _kor_mask16(a, b); }
SIMD_INLINE Mask without(Mask a, Mask b) { return _kandn_mask16(b, a); }
SIMD_INLINE bool any(Mask mask) { return !_kortestz_mask16_u8(mask, mask); }
SIMD_INLINE uint32_t bits(Mask mask) { return _cvtmask16_u32(mask); }
SIMD_INLINE Floats keep(Mask mask, Floats a) { return _mm512_maskz_mov_ps(mask, a); }
SIMD_INLINE Floats choose(Mask mask, Floats a, Floats b) { return _mm512_mask_blend_ps(mask, b, a); }
SIMD_INLINE Floats larger(Floats a, Floats b) { return _mm512_max_ps(a, b); }
SIMD_INLINE Floats smaller(Floats a, Floats b) { return _mm512_min_ps(a, b); }
SIMD_INLINE Floats squareRoot(Floats a) { return _mm512_sqrt_ps(a); }
SIMD_INLINE Floats roughReciprocal(Floats a) { return _mm512_rcp14_ps(a); }
SIMD_INLINE Floats roughInverseRoot(Floats a) { return _mm512_rsqrt14_ps(a); }
SIMD_INLINE Floats lowHalves(Floats a, Floats b) { return _mm512_unpacklo_ps(a, b); }
SIMD_INLINE Floats highHalves(Floats a, Floats b) { return _mm512_unpackhi_ps(a, b); }
template <int a0, int a1, int b0, int b1>
SIMD_INLINE Floats pickPairs(Floats a, Floats b) { return _mm512_shuffle_ps(a, b, _MM_SHUFFLE(b1, b0, a1, a0)); }

SIMD_INLINE Floats gather(const float* values, Ints index) { return _mm512_i32gather_ps((__m512i) index, values, 4); }
SIMD_INLINE Floats lookUp(const float* row, Ints index) {
    return _mm512_permutex2var_ps(load<Floats>(row), (__m512i) index, load<Floats>(row + Lanes));
}
SIMD_INLINE Floats lookUpInVector(const float* row, Ints index) { return _mm512_permutexvar_ps((__m512i) index, load<Floats>(row)); }
SIMD_INLINE Floats lookUpAmong(int, const float* row, Ints index) { return gather(row, index); }
SIMD_INLINE void storeSelected(uint32_t* to, Mask mask, Words values) {
    store(to, _mm512_maskz_compress_epi32(mask, (__m512i) values));
}
/** Undoes `storeSelected`.  It reads a whole vector, and the other lanes are zero. */
SIMD_INLINE Floats loadInto(Mask mask, const float* from) {
    Floats packed = load<Floats>(from);
    asm("" : "+v"(packed));  // expanding from memory is slow on some processors
    return _mm512_maskz_expand_ps(mask, packed);
}
SIMD_INLINE Floats repeatRecord(const void* record) { return _mm512_broadcast_f32x4(recordAt(record, 0)); }
SIMD_INLINE Floats loadEveryFourth(const void* base, const uint32_t* offsets) {
    // A masked broadcast from memory needs no shuffle unit, which the transposes keep busy.
    Floats records = _mm512_broadcast_f32x4(recordAt(base, offsets[0]));
    records = _mm512_mask_broadcast_f32x4(records, 0x00f0, recordAt(base, offsets[4]));
    records = _mm512_mask_broadcast_f32x4(records, 0x0f00, recordAt(base, offsets[8]));
    return _mm512_mask_broadcast_f32x4(records, 0xf000, recordAt(base, offsets[12]));
}
SIMD_INLINE void addToEveryFourth(void* base, const uint32_t* offsets, Floats records) {
    void* same = base;
    asm("" : "+r"(same));  // or the compiler spends an instruction on each address, to use it twice
    const auto add = [&](size_t offset, Four record) { recordAt(same, offset) = recordAt(base, offset) + record; };
    add(offsets[0], _mm512_castps512_ps128(records));
    add(offsets[4], _mm512_extractf32x4_ps(records, 1));
    add(offsets[8], _mm512_extractf32x4_ps(records, 2));
    add(offsets[12], _mm512_extractf32x4_ps(records, 3));
}
SIMD_INLINE void storeEveryFourth(void* first, Floats records) {
    recordAt(first, 0) = _mm512_castps512_ps128(records);
    recordAt(first, 64) = _mm512_extractf32x4_ps(records, 1);
    recordAt(first, 128) = _mm512_extractf32x4_ps(records, 2);
    recordAt(first, 192) = _mm512_extractf32x4_ps(records, 3);
}
SIMD_INLINE Four sumRecords(Floats records) {
    __m256 half = _mm512_castps512_ps256(records) + _mm512_extractf32x8_ps(records, 1);
    return _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
}

#else

using Mask = Ints;
SIMD_INLINE Mask less(Ints a, Ints b) { return a < b; }
SIMD_INLINE Mask equal(Words a, Words b) { return a == b; }
SIMD_INLINE Mask less(Floats a, Floats b) { return a < b; }
SIMD_INLINE Mask less(Mask among, Floats a, Floats b) { return among & (a < b); }
SIMD_INLINE Mask isNumber(Mask among, Floats a) { return among & (a == a); }
SIMD_INLINE Mask hasBit(Ints a, int bit) { return (Ints) ((Words) a << (31 - bit)) >> 31; }
SIMD_INLINE Mask either(Mask a, Mask b) { return a | b; }
SIMD_INLINE Mask without(Mask a, Mask b) { return a & ~b; }
SIMD_INLINE Floats keep(Mask mask, Floats a) { return (Floats) (mask & (Ints) a); }
SIMD_INLINE Floats choose(Mask mask, Floats a, Floats b) { return mask < 0 ? a : b; }

#if GALA_LANES == 8

SIMD_INLINE Ints loadBytes(const uint8_t* from) { return (Ints) _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i*) from)); }
SIMD_INLINE uint32_t bits(Mask mask) { return _mm256_movemask_ps((Floats) mask); }
SIMD_INLINE bool any(Mask mask) { return bits(mask) != 0; }
SIMD_INLINE bool allNegative(Ints a) { return _mm256_movemask_ps((Floats) a) == 0xff; }
SIMD_INLINE Floats dropIfNegative(Ints sign, Floats a) {
    Floats zero{};
    asm("" : "+x"(zero));  // or the compiler makes two instructions of one
    return _mm256_blendv_ps(a, zero, (Floats) sign);
}
SIMD_INLINE Floats larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
SIMD_INLINE Floats smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
SIMD_INLINE Floats squareRoot(Floats a) { return _mm256_sqrt_ps(a); }
SIMD_INLINE Floats roughReciprocal(Floats a) { return _mm256_rcp_ps(a); }
SIMD_INLINE Floats roughInverseRoot(Floats a) { return _mm256_rsqrt_ps(a); }
SIMD_INLINE Floats lowHalves(Floats a, Floats b) { return _mm256_unpacklo_ps(a, b); }
SIMD_INLINE Floats highHalves(Floats a, Floats b) { return _mm256_unpackhi_ps(a, b); }
template <int a0, int a1, int b0, int b1>
SIMD_INLINE Floats pickPairs(Floats a, Floats b) { return _mm256_shuffle_ps(a, b, _MM_SHUFFLE(b1, b0, a1, a0)); }

SIMD_INLINE Floats gather(const float* values, Ints index) { return _mm256_i32gather_ps(values, (__m256i) index, 4); }
SIMD_INLINE Floats lookUp(const float* row, Ints index) { return _mm256_permutevar8x32_ps(load<Floats>(row), (__m256i) index); }
SIMD_INLINE Floats lookUpAmong(int size, const float* row, Ints index) {
    return size > 16 ? gather(row, index) : _mm256_blendv_ps(lookUp(row, index), lookUp(row + 8, index), (Floats) (index << 28));
}

/** For each mask, the numbers of its set lanes, a byte each. */
struct Packings {
    uint64_t lanes[256] = {};
    constexpr Packings() {
        for (int mask = 0; mask < 256; mask++)
            for (int lane = 7; lane >= 0; lane--)
                if (mask >> lane & 1)
                    lanes[mask] = lanes[mask] << 8 | lane;
    }
};
constexpr Packings packings;

SIMD_INLINE void storeSelected(uint32_t* to, Mask mask, Words values) {
    __m256i order = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i*) &packings.lanes[bits(mask)]));
    store(to, _mm256_permutevar8x32_epi32((__m256i) values, order));
}
SIMD_INLINE Floats repeatRecord(const void* record) { return _mm256_broadcast_ps((const __m128*) record); }
SIMD_INLINE Floats loadEveryFourth(const void* base, const uint32_t* offsets) {
    return _mm256_set_m128(recordAt(base, offsets[4]), recordAt(base, offsets[0]));
}
SIMD_INLINE void addToEveryFourth(void* base, const uint32_t* offsets, Floats records) {
    void* same = base;
    asm("" : "+r"(same));  // or the compiler spends an instruction on each address, to use it twice
    const auto add = [&](size_t offset, Four record) { recordAt(same, offset) = recordAt(base, offset) + record; };
    add(offsets[0], _mm256_castps256_ps128(records));
    add(offsets[4], _mm256_extractf128_ps(records, 1));
}
SIMD_INLINE void storeEveryFourth(void* first, Floats records) {
    recordAt(first, 0) = _mm256_castps256_ps128(records);
    recordAt(first, 64) = _mm256_extractf128_ps(records, 1);
}
SIMD_INLINE Four sumRecords(Floats records) { return _mm256_castps256_ps128(records) + _mm256_extractf128_ps(records, 1); }

#else

SIMD_INLINE Floats dropIfNegative(Ints sign, Floats a) { return keep(sign >= 0, a); }
SIMD_INLINE Floats lowHalves(Floats a, Floats b) { return Floats{a[0], b[0], a[1], b[1]}; }
SIMD_INLINE Floats highHalves(Floats a, Floats b) { return Floats{a[2], b[2], a[3], b[3]}; }
/** Two members from each record of `a`, and then two from that of `b`. */
template <int a0, int a1, int b0, int b1>
SIMD_INLINE Floats pickPairs(Floats a, Floats b) { return Floats{a[a0], a[a1], b[b0], b[b1]}; }
SIMD_INLINE Floats gather(const float* values, Ints index) {
    return Floats{values[index[0]], values[index[1]], values[index[2]], values[index[3]]};
}

#ifdef GALA_NEON

SIMD_INLINE Ints loadBytes(const uint8_t* from) { return (Ints) vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(load<uint32_t>(from))))); }
SIMD_INLINE uint32_t bits(Mask mask) { return vaddvq_s32(mask & Ints{1, 2, 4, 8}); }
SIMD_INLINE bool any(Mask mask) { return vminvq_s32(mask) < 0; }
SIMD_INLINE int countLanes(Mask mask) { return -vaddvq_s32(mask); }
SIMD_INLINE Floats larger(Floats a, Floats b) { return vmaxnmq_f32(a, b); }
SIMD_INLINE Floats smaller(Floats a, Floats b) { return vminnmq_f32(a, b); }
SIMD_INLINE Floats squareRoot(Floats a) { return vsqrtq_f32(a); }
// The estimates have 8 bits, so each takes one Newton step here.
SIMD_INLINE Floats roughReciprocal(Floats a) {
    const Floats estimate = vrecpeq_f32(a);
    return estimate * vrecpsq_f32(a, estimate);
}
SIMD_INLINE Floats roughInverseRoot(Floats a) {
    const Floats estimate = vrsqrteq_f32(a);
    return estimate * vrsqrtsq_f32(a * estimate, estimate);
}

/** The numbers of the four bytes of each of these floats. */
SIMD_INLINE uint8x16_t bytesOf(Ints index) { return (uint8x16_t) ((Words) index * 0x04040404u + 0x03020100u); }
SIMD_INLINE Floats lookUp(const float* row, Ints index) { return (Floats) vqtbl2q_u8(vld1q_u8_x2((const uint8_t*) row), bytesOf(index)); }
SIMD_INLINE Floats lookUpAmong(int size, const float* row, Ints index) {
    return size > 16 ? gather(row, index) : (Floats) vqtbl4q_u8(vld1q_u8_x4((const uint8_t*) row), bytesOf(index));
}

/** For each mask, the numbers of the bytes of its set lanes. */
struct Packings {
    uint8_t bytes[16][16] = {};
    constexpr Packings() {
        for (int mask = 0; mask < 16; mask++)
            for (int byte = 0, used = 0; byte < 16; byte++)
                if (mask >> byte / 4 & 1)
                    bytes[mask][used++] = byte;
    }
};
constexpr Packings packings;

SIMD_INLINE void storeSelected(uint32_t* to, Mask mask, Words values) {
    store(to, vqtbl1q_u8((uint8x16_t) values, vld1q_u8(packings.bytes[bits(mask)])));
}

#else

SIMD_INLINE Ints loadBytes(const uint8_t* from) { return Ints{from[0], from[1], from[2], from[3]}; }
SIMD_INLINE uint32_t bits(Mask mask) {
    Ints lanes = mask & Ints{1, 2, 4, 8};
    return lanes[0] | lanes[1] | lanes[2] | lanes[3];
}
SIMD_INLINE bool any(Mask mask) { return bits(mask) != 0; }
SIMD_INLINE int countLanes(Mask mask) { return -(mask[0] + mask[1] + mask[2] + mask[3]); }
SIMD_INLINE Floats larger(Floats a, Floats b) { return a > b ? a : b; }
SIMD_INLINE Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
SIMD_INLINE Floats squareRoot(Floats a) {
    return Floats{__builtin_sqrtf(a[0]), __builtin_sqrtf(a[1]), __builtin_sqrtf(a[2]), __builtin_sqrtf(a[3])};
}
SIMD_INLINE Floats roughReciprocal(Floats a) { return 1.0f / a; }
SIMD_INLINE Floats roughInverseRoot(Floats a) { return 1.0f / squareRoot(a); }

SIMD_INLINE Floats lookUp(const float* row, Ints index) { return gather(row, index); }
SIMD_INLINE Floats lookUpAmong(int, const float* row, Ints index) { return gather(row, index); }
SIMD_INLINE void storeSelected(uint32_t* to, Mask mask, Words values) {
    for (int lane = 0; lane < Lanes; lane++) {
        *to = values[lane];
        to -= mask[lane];
    }
}

#endif

SIMD_INLINE Floats repeatRecord(const void* record) { return recordAt(record, 0); }
SIMD_INLINE Floats loadEveryFourth(const void* base, const uint32_t* offsets) { return recordAt(base, offsets[0]); }
SIMD_INLINE void addToEveryFourth(void* base, const uint32_t* offsets, Floats records) {
    recordAt(base, offsets[0]) += records;
}
SIMD_INLINE void storeEveryFourth(void* first, Floats records) { recordAt(first, 0) = records; }
SIMD_INLINE Four sumRecords(Floats records) { return records; }

#endif

#endif

#if GALA_LANES == 4
SIMD_INLINE bool allNegative(Ints a) { return !any(a >= 0); }
#endif

SIMD_INLINE Floats lowPairs(Floats a, Floats b) { return pickPairs<0, 1, 0, 1>(a, b); }
SIMD_INLINE Floats highPairs(Floats a, Floats b) { return pickPairs<2, 3, 2, 3>(a, b); }

#if GALA_LANES > 4
SIMD_INLINE int countLanes(Mask mask) { return __builtin_popcount(bits(mask)); }
#endif

SIMD_INLINE Ints laneNumbers() {
    static constexpr int32_t numbers[MaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load<Ints>(numbers);
}

SIMD_INLINE Words smaller(Words a, Words b) { return a < b ? a : b; }
SIMD_INLINE Mask firstLanes(int count) { return less(laneNumbers(), Ints{} + count); }

/** Adding 1.5 * 2^23 pushes the fraction out of a float. */
SIMD_INLINE Floats nearestInteger(Floats a) { return (a + 12582912.0f) - 12582912.0f; }

// One Newton step brings the hardware's estimate to full precision.
SIMD_INLINE Floats reciprocal(Floats a) {
    if (Lanes < 16)  // here the divider keeps up, and leaves the multipliers free
        return 1.0f / a;
    Floats estimate = roughReciprocal(a);
    return estimate + estimate * (1.0f - a * estimate);
}
SIMD_INLINE Floats inverseRoot(Floats a) {
    Floats estimate = roughInverseRoot(a);
    return estimate + (0.5f * estimate) * (1.0f - (a * estimate) * estimate);
}

/** Transposes each 4x4 block: records become members, and members become records. */
SIMD_INLINE Quad transpose(Quad in) {
    Floats lowAB = lowHalves(in.a, in.b), lowCD = lowHalves(in.c, in.d);
    Floats highAB = highHalves(in.a, in.b), highCD = highHalves(in.c, in.d);
    return {lowPairs(lowAB, lowCD), highPairs(lowAB, lowCD), lowPairs(highAB, highCD), highPairs(highAB, highCD)};
}

SIMD_INLINE Quad loadRecords(const void* base, const uint32_t* offsets) {
    return transpose({loadEveryFourth(base, offsets), loadEveryFourth(base, offsets + 1),
                      loadEveryFourth(base, offsets + 2), loadEveryFourth(base, offsets + 3)});
}

SIMD_INLINE Quad loadConsecutiveRecords(const void* first) {
    static constexpr uint32_t offsets[MaxLanes] = {0, 16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240};
    return loadRecords(first, offsets);
}

SIMD_INLINE void storeConsecutiveRecords(void* first, Quad members) {
    const Quad records = transpose(members);
    storeEveryFourth((Four*) first, records.a);
    storeEveryFourth((Four*) first + 1, records.b);
    storeEveryFourth((Four*) first + 2, records.c);
    storeEveryFourth((Four*) first + 3, records.d);
}

#if GALA_LANES == 16 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
/** In a long loop, GCC would read all offsets early and park them in vector registers. */
template <int first>
SIMD_INLINE Floats loadEveryFourthInOrder(const void* base, const uint32_t* offsets) {
    Floats low, high;
    size_t at;
    asm("mov %c[first](%[offsets]), %k[at]; vmovaps (%[base],%[at]), %x[low];"
        "mov 16+%c[first](%[offsets]), %k[at]; vinsertf32x4 $1, (%[base],%[at]), %t[low], %t[low];"
        "mov 32+%c[first](%[offsets]), %k[at]; vmovaps (%[base],%[at]), %x[high];"
        "mov 48+%c[first](%[offsets]), %k[at]; vinsertf32x4 $1, (%[base],%[at]), %t[high], %t[high];"
        "vinsertf32x8 $1, %t[high], %[low], %[low]"
        : [low] "=v"(low), [high] "=v"(high), [at] "=&r"(at)
        : [base] "r"(base), [offsets] "r"(offsets), [first] "i"(first * sizeof(uint32_t)));
    return low;
}
#else
template <int first>
SIMD_INLINE Floats loadEveryFourthInOrder(const void* base, const uint32_t* offsets) { return loadEveryFourth(base, offsets + first); }
#endif

/** For records and offsets that the calling function never writes, since the compiler may not see these reads. */
SIMD_INLINE Quad loadUnchangingRecords(const void* base, const uint32_t* offsets) {
    return transpose({loadEveryFourthInOrder<0>(base, offsets), loadEveryFourthInOrder<1>(base, offsets),
                      loadEveryFourthInOrder<2>(base, offsets), loadEveryFourthInOrder<3>(base, offsets)});
}

/** The fourth member of each record gets something meaningless. */
SIMD_INLINE void addToRecords(void* base, const uint32_t* offsets, Floats a, Floats b, Floats c) {
    const Floats low = lowHalves(a, b), high = highHalves(a, b);
    const Quad records{pickPairs<0, 1, 0, 0>(low, c), pickPairs<2, 3, 1, 1>(low, c), pickPairs<0, 1, 2, 2>(high, c), pickPairs<2, 3, 3, 3>(high, c)};
    addToEveryFourth(base, offsets, records.a);
    addToEveryFourth(base, offsets + 1, records.b);
    addToEveryFourth(base, offsets + 2, records.c);
    addToEveryFourth(base, offsets + 3, records.d);
}

/** The sum over the lanes of each of the four members. */
SIMD_INLINE Four sumLanes(Quad in) {
    Floats ab = lowHalves(in.a, in.b) + highHalves(in.a, in.b), cd = lowHalves(in.c, in.d) + highHalves(in.c, in.d);
    return sumRecords(lowPairs(ab, cd) + highPairs(ab, cd));
}

}  // namespace Gala::GALA_SIMD
