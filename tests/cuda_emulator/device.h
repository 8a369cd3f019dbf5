// Enough of CUDA C++ for OpenMM's kernels and ours to compile as plain C++. Add here what a new kernel needs.
#pragma once
#include <math.h>
#include <string.h>

#include <type_traits>
#include <utility>

#include "threads.h"

#undef FLT_MAX  // the kernels define their own

#define __CUDA_ARCH__ 900  // as the driver reports
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) alignas(bytes)
#define __shared__ static  // blocks run one after another

#define threadIdx emulator::launch.thread
#define blockIdx emulator::launch.block
#define blockDim emulator::launch.blockSize
#define gridDim emulator::launch.gridSize

inline void __syncthreads() { emulator::syncBlock(); }
inline void __syncwarp(unsigned = ~0u) { emulator::syncWarp(); }
inline void __threadfence() {}
inline void __threadfence_block() {}

#define EMULATOR_VECTORS(T, name)                                                                                      \
    struct name##2 { T x, y; };                                                                                        \
    struct name##3 { T x, y, z; };                                                                                     \
    struct name##4 { T x, y, z, w; };                                                                                  \
    inline name##2 make_##name##2(T x, T y) { return {x, y}; }                                                         \
    inline name##3 make_##name##3(T x, T y, T z) { return {x, y, z}; }                                                 \
    inline name##4 make_##name##4(T x, T y, T z, T w) { return {x, y, z, w}; }
EMULATOR_VECTORS(short, short)
EMULATOR_VECTORS(int, int)
EMULATOR_VECTORS(unsigned, uint)
EMULATOR_VECTORS(float, float)
EMULATOR_VECTORS(double, double)

namespace emulator {

template <class To, class From>
inline To bitsAs(From value) {
    To result{};
    memcpy(&result, &value, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return result;
}

/** Shows a value to the warp, waits for the other threads to do so, and returns what they all show. */
template <class T>
inline const Offer* exchange(T value) {
    Offer* row = launch.offers[launch.pass % 2];
    row[launch.lane] = {bitsAs<uint64_t>(value), launch.pass};
    syncWarp();
    return row;
}

/** No other thread runs between the load and the store. */
template <class T, class V>
inline T replace(T* place, V value) {
    const T old = *place;
    *place = value;
    return old;
}

// These stand in for the inline PTX in OpenMM's kernels.
inline void splitWords(uint64_t bits, int& low, int& high) { low = int(bits), high = int(bits >> 32); }

using FourFloats = float __attribute__((vector_size(16)));
constexpr int RoundUp = 2;
inline unsigned short halfRoundedUp(float x) { return __builtin_ia32_vcvtps2ph(FourFloats{x}, RoundUp)[0]; }
inline float fromHalf(unsigned short bits) {
    const int exponent = (bits >> 10) & 31, mantissa = bits & 1023;
    const float size = exponent == 0 ? ldexpf(mantissa, -24) : ldexpf(1024 + mantissa, exponent - 25);
    return (bits >> 15 ? -1 : 1) * (exponent == 31 ? INFINITY : size);
}

/** Calls a kernel with the array of pointers that cuLaunchKernel takes. */
template <class... A, size_t... I>
inline void call(void (*kernel)(A...), void** values, std::index_sequence<I...>) {
    kernel(*static_cast<A*>(values[I])...);
}
template <class... A>
inline void call(void (*kernel)(A...), void** values) {
    call(kernel, values, std::index_sequence_for<A...>());
}

}  // namespace emulator

// As on a GPU, a NaN loses against a number.
template <class A, class B>
inline std::common_type_t<A, B> min(A a, B b) {
    return b < a || a != a ? b : a;
}
template <class A, class B>
inline std::common_type_t<A, B> max(A a, B b) {
    return b > a || a != a ? b : a;
}

inline float rsqrtf(float x) { return 1 / sqrtf(x); }
inline float rsqrt(float x) { return 1 / sqrtf(x); }
inline double rsqrt(double x) { return 1 / sqrt(x); }
inline float __fdividef(float a, float b) { return a / b; }
template <class T>
inline T __ldg(const T* place) {
    return *place;
}

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(unsigned x) { return x ? __builtin_clz(x) : 32; }
inline int __float_as_int(float x) { return emulator::bitsAs<int>(x); }
inline float __int_as_float(int x) { return emulator::bitsAs<float>(x); }
inline double __hiloint2double(int high, int low) { return emulator::bitsAs<double>(int2{low, high}); }

template <class T, class V>
inline T atomicAdd(T* place, V value) {
    return emulator::replace(place, *place + value);
}
template <class T, class V>
inline T atomicOr(T* place, V value) {
    return emulator::replace(place, *place | value);
}
template <class T, class V>
inline T atomicExch(T* place, V value) {
    return emulator::replace(place, value);
}
template <class T, class V>
inline T atomicMin(T* place, V v) {
    return emulator::replace(place, min(*place, T(v)));
}
template <class T, class V>
inline T atomicMax(T* place, V v) {
    return emulator::replace(place, max(*place, T(v)));
}

// The masks are not read: all threads of a warp that still run must reach the same shuffle or vote.
template <class T>
inline T __shfl_sync(unsigned, T value, unsigned from, unsigned width = 32) {
    const unsigned first = emulator::launch.lane & -width;
    return emulator::bitsAs<T>(emulator::exchange(value)[first + (from & (width - 1))].bits);
}
template <class T>
inline T __shfl_up_sync(unsigned mask, T value, unsigned by, unsigned width = 32) {
    const unsigned own = emulator::launch.lane & (width - 1);
    return __shfl_sync(mask, value, own >= by ? own - by : own, width);
}
template <class T>
inline T __shfl_down_sync(unsigned mask, T value, unsigned by, unsigned width = 32) {
    const unsigned own = emulator::launch.lane & (width - 1);
    return __shfl_sync(mask, value, own + by < width ? own + by : own, width);
}
template <class T>
inline T __shfl_xor_sync(unsigned mask, T value, unsigned flipped) {
    return __shfl_sync(mask, value, emulator::launch.lane ^ flipped);
}

inline unsigned __ballot_sync(unsigned, bool vote) {
    const uint64_t pass = emulator::launch.pass;  // an offer from an earlier pass is that of a thread that has ended
    const emulator::Offer* offers = emulator::exchange(vote);
    unsigned votes = 0;
    for (unsigned lane = 0; lane < emulator::WarpSize; lane++)
        votes |= unsigned(offers[lane].pass == pass && offers[lane].bits) << lane;
    return votes;
}
inline int __any_sync(unsigned mask, bool vote) { return __ballot_sync(mask, vote) != 0; }
inline int __all_sync(unsigned mask, bool vote) { return __ballot_sync(mask, !vote) == 0; }
