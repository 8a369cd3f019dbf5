#pragma once

#include <cstdint>

namespace Gala {

/** Expressions run on this many sets of values at a time, which hides the cost of interpreting them. */
constexpr int BatchSize = 64;

enum class Op : uint8_t {
    Constant, Input, Add, Subtract, Multiply, Divide, Negate, Sqrt, Exp, Log, Sin, Cos, Atan2, Power, Tanh,
    Step, Delta, Min, Max, Abs, Floor, Round, Select,
    Call,         // a scalar function
    Product,      // a * b, but zero if either is, so that a branch not taken cannot give NaN
    Length,       // a square root whose slope at zero is zero
    Inverse,      // 1 / a, or zero for zero
    Angle,        // the angle with sine a and cosine b
    Gate,         // a, with no slope where b is zero
    MultiplyAdd, MultiplySubtract, SubtractProduct  // a b + c, a b - c, c - a b
};

struct Callback {
    double (*function)(const void* self, const double* arguments);
    const void* self;
};

struct Instruction {
    Op op;
    int out, a, b, c;
    Callback callback;
};

/** Each slot points to BatchSize values, of which `count` matter.  Whole vectors are computed. */
using Interpret = void(const Instruction* begin, const Instruction* end, double* const* slots, int count);

}  // namespace Gala
