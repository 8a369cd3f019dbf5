#include "Loops.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

struct Operands {
    double* out;
    const double *a, *b, *c;
    int count;

    template <class Function>
    SIMD_INLINE void apply(Function function) const {
#pragma GCC unroll 2
        for (int k = 0; k < count; k += DoubleLanes)
            store(out + k, function(load<Doubles>(a + k), load<Doubles>(b + k), load<Doubles>(c + k)));
    }
};

SIMD_INLINE Doubles power(Doubles a, Doubles b) {
    if (inAllLanes(a > 0))
        return exponential(b * logarithm(a));
    return byLane([&](int lane) { return __builtin_pow(a[lane], b[lane]); });
}

}  // namespace

#define OPERATION(name, ...)                                                                                          \
    case Op::name:                                                                                                    \
        operands.apply([]([[maybe_unused]] Doubles a, [[maybe_unused]] Doubles b, [[maybe_unused]] Doubles c)         \
                           __attribute__((always_inline)) -> Doubles { return __VA_ARGS__; });                        \
        break

void interpret(const Instruction* begin, const Instruction* end, double* const* slots, int count) {
    for (const Instruction* step = begin; step < end; step++) {
        const Operands operands{slots[step->out], slots[step->a], slots[step->b], slots[step->c], count};
        switch (step->op) {
            OPERATION(Add, a + b);
            OPERATION(Subtract, a - b);
            OPERATION(Multiply, a * b);
            OPERATION(MultiplyAdd, a * b + c);
            OPERATION(MultiplySubtract, a * b - c);
            OPERATION(SubtractProduct, c - a * b);
            OPERATION(Product, where((a != 0) & (b != 0), a * b));
            OPERATION(Divide, a / b);
            OPERATION(Inverse, where(a != 0, 1 / a));
            OPERATION(Negate, -a);
            OPERATION(Sqrt, squareRoot(a));
            OPERATION(Length, squareRoot(a));
            OPERATION(Exp, exponential(a));
            OPERATION(Log, logarithm(a));
            OPERATION(Sin, sine<0>(a));
            OPERATION(Cos, sine<1>(a));
            OPERATION(Atan2, arcTangent(a, b));
            OPERATION(Angle, arcTangent(a, b));
            OPERATION(Power, power(a, b));
            OPERATION(Tanh, hyperbolicTangent(a));
            OPERATION(Step, where(a >= 0, every(1)));
            OPERATION(Delta, where(a == 0, every(1)));
            OPERATION(Min, b < a ? b : a);
            OPERATION(Max, a < b ? b : a);
            OPERATION(Abs, magnitude(a));
            OPERATION(Floor, roundDown(a));
            OPERATION(Round, nearestInteger(a));
            OPERATION(Select, a != 0 ? b : c);
            OPERATION(Gate, a);
        case Op::Call:
            // Lanes beyond the count hold stale numbers, for which a table might throw.
            for (int k = 0; k < count; k++) {
                const double arguments[3] = {operands.a[k], operands.b[k], operands.c[k]};
                operands.out[k] = step->callback.function(step->callback.self, arguments);
            }
            break;
        case Op::Constant:
        case Op::Input:
            break;
        }
    }
}

}  // namespace Gala::GALA_SIMD
