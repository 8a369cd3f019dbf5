// The structure factor of smooth PME, for a few orders along z at a time.
//
// The transform along z is done while the charges are spread, as each touches only five points.  What is
// left is a plane of vectors, which stays in the cache and is transformed without any shuffling of lanes.

#include "Loops.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

struct Complex {
    Doubles re, im;
};
SIMD_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
SIMD_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
SIMD_INLINE Complex operator*(Complex a, double b) { return {a.re * b, a.im * b}; }
SIMD_INLINE Complex timesI(Complex a) { return {-a.im, a.re}; }

SIMD_INLINE int wrapped(int index, int size) { return index < size ? index : index % size; }

/** The outputs k and radix - k share their sums, since their roots are conjugate.  roots[turn] is the first. */
template <class Get, class Put>
SIMD_INLINE void oddButterfly(size_t radix, const double* roots, size_t turn, Get get, Put put) {
    Complex total = get(0);
#pragma GCC unroll 3
    for (size_t k = 1; 2 * k < radix; k++) {
        Complex even = get(0), odd{};
#pragma GCC unroll 3
        for (size_t r = 1; 2 * r < radix; r++) {
            const double* root = roots + 2 * turn * (k * r % radix);
            even = even + (get(r) + get(radix - r)) * root[0];
            odd = odd + (get(r) - get(radix - r)) * root[1];
        }
        total = total + (get(k) + get(radix - k));
        put(k, even + timesI(odd));
        put(radix - k, even - timesI(odd));
    }
    put(0, total);
}

/** One pass of Stockham's transform, from `stride` interleaved ones to `radix` times as many, each `rest` long. */
SIMD_INLINE void pass(size_t radix, size_t rest, size_t stride, const double* __restrict roots,
                      const Complex* __restrict from, Complex* __restrict to) {
    for (size_t j = 0; j < rest; j++)
        for (size_t q = 0; q < stride; q++) {
            const auto get = [&](size_t r) { return from[q + stride * (j + rest * r)]; };
            const auto put = [&](size_t k, Complex value) {
                const double* root = roots + 2 * j * k * stride;
                to[q + stride * (radix * j + k)] = k == 0 ? value : value * root[0] + timesI(value) * root[1];
            };
            if (radix == 2) {
                put(0, get(0) + get(1));
                put(1, get(0) - get(1));
            } else if (radix == 4) {
                const Complex a = get(0) + get(2), b = get(1) + get(3), c = get(0) - get(2),
                              d = timesI(get(1) - get(3));
                put(0, a + b);
                put(1, c - d);
                put(2, a - b);
                put(3, c + d);
            } else {
                oddButterfly(radix, roots, rest * stride, get, put);
            }
        }
}

size_t radixOf(size_t length) {
    size_t radix = length % 4 == 0 ? 4 : 2;
    while (length % radix != 0)
        radix++;
    return radix;
}

/** Returns which of the two arrays holds the result. */
Complex* transform(const MeshAxis& axis, Complex* values, Complex* spare) {
    for (size_t rest = axis.size, stride = 1; rest > 1;) {
        const size_t radix = radixOf(rest);
        rest /= radix;
        switch (radix) {  // a constant gives each usual radix its own unrolled code
        case 2: pass(2, rest, stride, axis.roots, values, spare); break;
        case 3: pass(3, rest, stride, axis.roots, values, spare); break;
        case 4: pass(4, rest, stride, axis.roots, values, spare); break;
        case 5: pass(5, rest, stride, axis.roots, values, spare); break;
        case 7: pass(7, rest, stride, axis.roots, values, spare); break;
        default: pass(radix, rest, stride, axis.roots, values, spare);
        }
        stride *= radix;
        Complex* const used = values;
        values = spare;
        spare = used;
    }
    return values;
}

void transformColumns(const MeshAxis& axis, size_t numColumns, Complex* plane, Complex* spare) {
    const size_t size = axis.size;
    for (size_t column = 0; column < numColumns; column++) {
        for (size_t i = 0; i < size; i++)
            spare[i] = plane[i * numColumns + column];
        const Complex* result = transform(axis, spare, spare + size);
        for (size_t i = 0; i < size; i++)
            plane[i * numColumns + column] = result[i];
    }
}

void spread(const MeshJob& job, int firstZ, Complex* phases, Complex* plane) {
    const size_t sizeX = job.axes[0].size, sizeY = job.axes[1].size, sizeZ = job.axes[2].size;
    for (size_t z = 0; z < sizeZ; z++) {
        const auto root = [&](int lane) { return job.axes[2].roots + 2 * (z * (firstZ + lane) % sizeZ); };
        phases[z] = {byLane([&](int lane) { return root(lane)[0]; }), byLane([&](int lane) { return root(lane)[1]; })};
    }
    for (size_t i = 0; i < sizeX * sizeY; i++)
        plane[i] = Complex{};
    for (const SpreadCharge* each = job.charges; each < job.charges + job.numCharges; each++) {
        const auto point = [&](int axis, int k) { return wrapped(each->first[axis] + k, job.axes[axis].size); };
        Complex wave{};
        for (int k = 0; k < MeshOrder; k++)
            wave = wave + phases[point(2, k)] * (each->charge * each->weights[2][k]);
        for (int i = 0; i < MeshOrder; i++) {
            Complex* row = plane + point(0, i) * sizeY;
            const Complex onRow = wave * each->weights[0][i];
            for (int j = 0; j < MeshOrder; j++)
                row[point(1, j)] = row[point(1, j)] + onRow * each->weights[1][j];
        }
    }
}

SIMD_INLINE double signedOrder(int k, int size) { return 2 * k < size ? k : k - size; }

/** The energy and the virial of some waves.  The lanes differ in their order along z. */
struct WaveSums {
    const MeshJob& job;
    Doubles orderZ;
    Doubles energy{}, stiffness[6] = {};

    SIMD_INLINE void add(double orderX, double orderY, Doubles strength) {
        const auto along = [&](int axis) {
            return orderX * job.reciprocal[0][axis] + orderY * job.reciprocal[1][axis] +
                   orderZ * job.reciprocal[2][axis];
        };
        const Triples m{along(0), along(1), along(2)};
        const Doubles square = dot(m, m), inverse = where(square > 0, 1 / square), exponent = job.width * square;
        const Doubles term = strength * inverse * exponential(exponent < 600 ? -exponent : every(-600));
        const Triples pull = m * (2 * term * (job.width + inverse));
        energy += term;
        stiffness[0] += pull.x * m.x, stiffness[1] += pull.x * m.y, stiffness[2] += pull.x * m.z;
        stiffness[3] += pull.y * m.y, stiffness[4] += pull.y * m.z, stiffness[5] += pull.z * m.z;
    }
};

}  // namespace

void sumWaves(const MeshJob& job, int firstZ, void* scratch, double* sums) {
    const MeshAxis &x = job.axes[0], &y = job.axes[1], &z = job.axes[2];
    Complex *rows = static_cast<Complex*>(scratch), *spare = rows + static_cast<size_t>(x.size) * y.size;
    spread(job, firstZ, spare, rows);
    transformColumns(x, y.size, rows, spare);

    // The charges are real, so a wave stands for its mirror image too, unless that is in the same plane.
    const Doubles mirrored =
        byLane([&](int lane) { return firstZ + lane == 0 || 2 * (firstZ + lane) == z.size ? 0.0 : 1.0; });
    const Doubles weightZ =
        byLane([&](int lane) { return 2 * (firstZ + lane) > z.size ? 0.0 : z.inverseModuli[firstZ + lane]; });
    WaveSums waves{job, byLane([&](int lane) { return signedOrder(firstZ + lane, z.size); })};
    for (int i = 0; i < x.size; i++, rows += y.size) {
        const Complex* row = transform(y, rows, spare);
        for (int j = 0; j < y.size; j++) {
            const Doubles strength =
                (row[j].re * row[j].re + row[j].im * row[j].im) * weightZ * (x.inverseModuli[i] * y.inverseModuli[j]);
            const double orderX = signedOrder(i, x.size), orderY = signedOrder(j, y.size);
            const bool edgeX = 2 * i == x.size, edgeY = 2 * j == y.size;
            if (edgeX || edgeY) {  // the highest order keeps its sign in the mirror
                waves.add(orderX, orderY, strength);
                waves.add(edgeX ? -orderX : orderX, edgeY ? -orderY : orderY, strength * mirrored);
            } else {
                waves.add(orderX, orderY, strength * (1 + mirrored));
            }
        }
    }
    for (int lane = 0; lane < DoubleLanes; lane++) {
        sums[0] += waves.energy[lane];
        for (int k = 0; k < 6; k++)
            sums[1 + k] += (k == 0 || k == 3 || k == 5 ? waves.energy[lane] : 0) - waves.stiffness[k][lane];
    }
}

}  // namespace Gala::GALA_SIMD
