#pragma once

// The vector layer behind plain arrays, one vector at a time.  The tests themselves are compiled only once,
// since code that is shared with another instruction set might hold instructions that this processor lacks.

#include "simd/Lanes.h"

namespace Gala {

enum class DoubleFunction {
    Exponential,
    HyperbolicTangent,
    Logarithm,
    Sine,
    Cosine,
    ArcTangent,
    SquareRoot,
    RoundDown,
    NearestInteger
};
enum class FloatFunction { Reciprocal, InverseRoot, SquareRoot, Larger, Smaller, NearestInteger, KeepIfLess };
enum class Fetch { Gather, LookUp, LookUpAmong };

struct Probes {
    void (*ofDoubles)(DoubleFunction function, const double* a, const double* b, double* out);
    void (*ofFloats)(FloatFunction function, const float* a, const float* b, float* out);
    void (*fetch)(Fetch how, const float* table, int size, const int* indices, float* out);
    /** Packs the values whose byte has the bit.  Writes the mask's bits, and returns its count of lanes. */
    int (*select)(const uint8_t* bytes, int bit, const uint32_t* values, uint32_t* out, uint32_t* maskBits);
    /** Writes the four vectors of members and the sum of each, and adds the first three members to those of `target`.
     */
    void (*moveRecords)(const float* records, const uint32_t* offsets, float* members, float* sums, float* target);
    void (*scramble)(uint32_t* fourVectors, const RandomKey& key);
    void (*drawNormals)(const RandomKey& key, uint32_t stream, uint64_t position, float* fourVectors);
};

namespace Portable {
extern const Probes probes;
}
namespace Neon {
extern const Probes probes;
}
namespace Avx2 {
extern const Probes probes;
}
namespace Avx512 {
extern const Probes probes;
}

}  // namespace Gala
