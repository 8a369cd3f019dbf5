#include "Probes.h"

#include "simd/Random.h"

namespace Gala::GALA_SIMD {

namespace {

Doubles valueOf(DoubleFunction function, Doubles a, Doubles b) {
    switch (function) {
    case DoubleFunction::Exponential: return exponential(a);
    case DoubleFunction::Logarithm: return logarithm(a);
    case DoubleFunction::HyperbolicTangent: return hyperbolicTangent(a);
    case DoubleFunction::Sine: return sine<0>(a);
    case DoubleFunction::Cosine: return sine<1>(a);
    case DoubleFunction::ArcTangent: return arcTangent(a, b);
    case DoubleFunction::SquareRoot: return squareRoot(a);
    case DoubleFunction::RoundDown: return roundDown(a);
    default: return nearestInteger(a);
    }
}

Floats valueOf(FloatFunction function, Floats a, Floats b) {
    switch (function) {
    case FloatFunction::Reciprocal: return reciprocal(a);
    case FloatFunction::InverseRoot: return inverseRoot(a);
    case FloatFunction::SquareRoot: return squareRoot(a);
    case FloatFunction::Larger: return larger(a, b);
    case FloatFunction::Smaller: return smaller(a, b);
    case FloatFunction::NearestInteger: return nearestInteger(a);
    default: return keep(less(a, b), a);
    }
}

void ofDoubles(DoubleFunction function, const double* a, const double* b, double* out) {
    store(out, valueOf(function, load<Doubles>(a), load<Doubles>(b)));
}

void ofFloats(FloatFunction function, const float* a, const float* b, float* out) {
    store(out, valueOf(function, load<Floats>(a), load<Floats>(b)));
}

void fetch(Fetch how, const float* table, int size, const int* indices, float* out) {
    const Ints index = load<Ints>(indices);
    if (how == Fetch::Gather)
        store(out, gather(table, index));
    else
        store(out, how == Fetch::LookUp ? lookUp(table, index) : lookUpAmong(size, table, index));
}

int select(const uint8_t* bytes, int bit, const uint32_t* values, uint32_t* out, uint32_t* maskBits) {
    const Mask mask = hasBit(loadBytes(bytes), bit);
    storeSelected(out, mask, load<Words>(values));
    *maskBits = bits(mask);
    return countLanes(mask);
}

void moveRecords(const float* records, const uint32_t* offsets, float* members, float* sums, float* target) {
    const Quad quad = loadRecords(records, offsets);
    store(members, quad);
    store(sums, sumLanes(quad));
    addToRecords(target, offsets, quad.a, quad.b, quad.c);
}

void scrambleVectors(uint32_t* fourVectors, const RandomKey& key) {
    Words x[4];
    __builtin_memcpy(x, fourVectors, sizeof x);
    scramble(x, key);
    __builtin_memcpy(fourVectors, x, sizeof x);
}

void drawBlock(const RandomKey& key, uint32_t stream, uint64_t position, float* fourVectors) {
    drawNormals(key, stream, position, fourVectors);
}

}  // namespace

const Probes probes = {ofDoubles, ofFloats, fetch, select, moveRecords, scrambleVectors, drawBlock};

}  // namespace Gala::GALA_SIMD
