#include "GroupView.h"
#include "simd/Random.h"

namespace Gala::GALA_SIMD {

namespace {

/** Calls work(number, k) along a range, with a vector for `number` while one fits. */
template <class Work>
SIMD_INLINE void along(size_t begin, size_t end, Work work) {
    size_t k = begin;
    for (; k + DoubleLanes <= end; k += DoubleLanes)
        work(Doubles{}, k);
    for (; k < end; k++)
        work(0.0, k);
}

SIMD_INLINE double widened(double, const float* from) { return *from; }
SIMD_INLINE Doubles widened(Doubles, const float* from) { return __builtin_convertvector(load<HalfFloats>(from), Doubles); }

template <class Number>
SIMD_INLINE Number kicked(const Motion& motion, size_t k, double time) {
    Number velocity = load<Number>(motion.velocities + k), inverseMass = load<Number>(motion.inverseMasses + k);
    return time == 0 ? velocity : inverseMass != 0 ? velocity + time * inverseMass * load<Number>(motion.forces + k) : velocity;
}

template <class Number>
SIMD_INLINE void move(const Motion& motion, size_t k, Number velocity, Number by) {
    auto free = load<Number>(motion.inverseMasses + k) != 0;
    store(motion.positions + k, load<Number>(motion.positions + k) + (free ? by : Number{}));
    store(motion.velocities + k, free ? velocity : load<Number>(motion.velocities + k));
}

constexpr int PairsAtOnce = 256, Strands = 4;

/** A pair's impulse along its direction is drag times the speed at which it parts, plus the push. */
struct Couplings {
    float x[PairsAtOnce], y[PairsAtOnce], z[PairsAtOnce], drag[PairsAtOnce], push[PairsAtOnce];
};

SIMD_INLINE void weigh(const FrictionJob& job, const uint32_t* firsts, const uint32_t* seconds, int k, Couplings& out) {
    const Quad first = loadRecords(job.points, firsts + k), second = loadRecords(job.points, seconds + k);
    Vectors d = displacement(job.metric, (Words) second.a - (Words) first.a, (Words) second.b - (Words) first.b,
                             (Words) second.c - (Words) first.c);
    const Ints types = (Ints) first.d * job.numTypes + (Ints) second.d;
    auto ofTypes = [&](const float* table) { return job.numTypes == 1 ? all(*table) : gather(table, types); };
    auto inverseMass = [&](const uint32_t* offsets) { return gather(job.inverseMasses, (Ints) (load<Words>(offsets + k) / uint32_t(sizeof(Point)))); };

    Floats r = squareRoot(squared(d)), weight = larger(1 - r * ofTypes(job.inverseCutoffs), Floats{});
    Floats inverse = keep(less(Floats{}, r), 1 / r), mobility = inverseMass(firsts) + inverseMass(seconds);
    Floats mass = keep(less(Floats{}, mobility), 1 / mobility);
    // 1 - exp(-x) from an eighth of x, in a form that keeps its digits when x is small.
    Floats eighth = smaller(ofTypes(job.rates) * weight * weight / 8, all(100));
    Floats grown = eighth * series<5>(eighth, [](int n) { return float(factorials.inverse[n + 1]); }), loss = grown / (1 + grown);
    for (int doubling = 0; doubling < 3; doubling++)
        loss *= 2 - loss;
    store(out.x + k, d.x * inverse);
    store(out.y + k, d.y * inverse);
    store(out.z + k, d.z * inverse);
    store(out.drag + k, mass * loss);
    store(out.push + k, load<Floats>(out.push + k) * squareRoot(job.kT * mass * loss * (2 - loss)));
}

}  // namespace

void kick(const Motion& shared, double time) {
    const Motion motion = shared;
    along(0, motion.count, [&](auto number, size_t k) { store(motion.velocities + k, kicked<decltype(number)>(motion, k, time)); });
}

void drift(const Motion& shared, double kickTime, double time, const Langevin* langevin) {
    const Motion motion = shared;
    const Langevin bath = langevin ? *langevin : Langevin{};
    constexpr size_t Block = 256;
    float normals[Block];
    for (size_t begin = 0; begin < motion.count; begin += Block) {
        const size_t end = begin + Block < motion.count ? begin + Block : motion.count;
        prefetchToWrite(motion.positions + end, sizeof(double) * (end + Block < motion.count ? Block : motion.count - end));
        if (langevin == nullptr) {
            along(begin, end, [&](auto number, size_t k) {
                auto velocity = kicked<decltype(number)>(motion, k, kickTime);
                move(motion, k, velocity, velocity * time);
            });
            continue;
        }
        for (size_t k = begin; k < end; k += NormalsAtOnce)
            drawNormals(bath.key, bath.stream, k, normals + (k - begin));
        along(begin, end, [&](auto number, size_t k) {
            using Number = decltype(number);
            Number before = kicked<Number>(motion, k, kickTime);
            Number after = bath.damping * before + bath.noise * widened(number, motion.inverseRootMasses + k) * widened(number, normals + (k - begin));
            move(motion, k, after, (before + after) * (time / 2));
        });
    }
}

void exchangeMomentum(const FrictionJob& shared, const uint32_t* firsts, const uint32_t* seconds, int count, uint32_t stream,
                      uint64_t& position) {
    const FrictionJob job = shared;
    Couplings couplings;
    for (; count > 0; count -= PairsAtOnce, firsts += PairsAtOnce, seconds += PairsAtOnce) {
        const int size = count < PairsAtOnce ? count : PairsAtOnce, strandLength = (size + Strands - 1) / Strands;
        for (int k = 0; k < size; k += NormalsAtOnce)
            drawNormals(job.key, stream, position++, couplings.push + k);
        for (int k = 0; k < size; k += Lanes)
            weigh(job, firsts, seconds, k, couplings);
        // Neighbours in the list share a particle and would wait for each other, so distant ones take turns.
        for (int start = 0; start < strandLength; start++)
            for (int k = start; k < size; k += strandLength) {
                MovingPoint &a = job.velocities[firsts[k] / sizeof(Point)], &b = job.velocities[seconds[k] / sizeof(Point)];
                const double x = couplings.x[k], y = couplings.y[k], z = couplings.z[k];
                const double impulse = couplings.drag[k] * ((b.x - a.x) * x + (b.y - a.y) * y + (b.z - a.z) * z) + couplings.push[k];
                const double onA = impulse * a.inverseMass, onB = impulse * b.inverseMass;
                a.x += onA * x, a.y += onA * y, a.z += onA * z;
                b.x -= onB * x, b.y -= onB * y, b.z -= onB * z;
            }
    }
}

}  // namespace Gala::GALA_SIMD
