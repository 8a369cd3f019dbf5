// The structure factor of smooth PME, for a few orders along z at a time.
//
// The transform along z is done while the charges are spread, as each touches only five points.  What is
// left is a plane of vectors, which stays in the cache and is transformed without any shuffling of lanes.
// It is in single precision, as the mesh of the forces is.

#include "Loops.h"
#include "simd/Doubles.h"

namespace Gala::GALA_SIMD {

namespace {

struct Complex {
    Floats re, im;
};
SIMD_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
SIMD_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
SIMD_INLINE Complex operator*(Complex a, float b) { return {a.re * b, a.im * b}; }
SIMD_INLINE Complex timesI(Complex a) { return {-a.im, a.re}; }

SIMD_INLINE int wrapped(int index, int size) { return index < size ? index : index % size; }

/** The outputs k and radix - k share their sums, since their roots are conjugate.  roots[turn] is the first. */
template <class Get, class Put>
SIMD_INLINE void oddButterfly(size_t radix, const float* roots, size_t turn, Get get, Put put) {
    Complex total = get(0);
#pragma GCC unroll 3
    for (size_t k = 1; 2 * k < radix; k++) {
        Complex even = get(0), odd{};
#pragma GCC unroll 3
        for (size_t r = 1; 2 * r < radix; r++) {
            const float* root = roots + 2 * turn * (k * r % radix);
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
SIMD_INLINE void pass(size_t radix, size_t rest, size_t stride, const float* __restrict roots,
                      const Complex* __restrict from, Complex* __restrict to) {
    for (size_t j = 0; j < rest; j++)
        for (size_t q = 0; q < stride; q++) {
            const auto get = [&](size_t r) { return from[q + stride * (j + rest * r)]; };
            const auto put = [&](size_t k, Complex value) {
                const float* root = roots + 2 * j * k * stride;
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
    for (size_t z = 0; z < sizeZ; z++)
        for (int lane = 0; lane < Lanes; lane++) {
            const float* root = job.axes[2].roots + 2 * (z * (firstZ + lane) % sizeZ);
            phases[z].re[lane] = root[0], phases[z].im[lane] = root[1];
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

SIMD_INLINE float signedOrder(int k, int size) { return static_cast<float>(2 * k < size ? k : k - size); }

/** exp(-a), for a from 0 to 80. */
SIMD_INLINE Floats decay(Floats a) {
    const Floats twos = nearestInteger(a * 1.44269504f);
    const Floats rest = twos * 0.693359375f - a - twos * 2.12194440e-4f;  // ln 2 in two parts
    return series<8>(rest, [](int n) { return static_cast<float>(factorials.inverse[n]); }) *
           (Floats) ((127 - __builtin_convertvector(twos, Ints)) << 23);
}

/** The energy and the virial of waves with one order along x.  The lanes differ in their order along z. */
class WaveRow {
public:
    SIMD_INLINE WaveRow(const MeshJob& job, float orderX, Floats orderZ) : width(job.width) {
        for (int axis = 0; axis < 3; axis++) {
            origin[axis] = orderX * job.reciprocal[0][axis] + orderZ * job.reciprocal[2][axis];
            step[axis] = job.reciprocal[1][axis];
        }
    }

    /** By the point of the row that is nearest to the wave vector zero. */
    SIMD_INLINE bool counts() const {
        const Floats along = origin[0] * step[0] + origin[1] * step[1] + origin[2] * step[2];
        const Floats square = origin[0] * origin[0] + origin[1] * origin[1] + origin[2] * origin[2];
        const float stride = step[0] * step[0] + step[1] * step[1] + step[2] * step[2];
        return any(less(width * (square - along * along / stride), all(LastWaveExponent)));
    }

    SIMD_INLINE void add(float orderY, Floats strength) {
        const Floats x = origin[0] + orderY * step[0], y = origin[1] + orderY * step[1],
                     z = origin[2] + orderY * step[2];
        const Floats square = x * x + y * y + z * z, exponent = width * square;
        const Mask counted = less(less(Floats{}, square), exponent, all(LastWaveExponent));
        if (!any(counted))
            return;
        const Floats inverse = keep(counted, 1 / square), term = strength * inverse * decay(keep(counted, exponent));
        const Floats pull = 2 * term * (width + inverse);
        energy += term;
        stiffness[0] += pull * x * x, stiffness[1] += pull * x * y, stiffness[2] += pull * x * z;
        stiffness[3] += pull * y * y, stiffness[4] += pull * y * z, stiffness[5] += pull * z * z;
    }

    SIMD_INLINE void addTo(double* sums) const {
        for (int lane = 0; lane < Lanes; lane++) {
            const double own = energy[lane];
            sums[0] += own;
            for (int k = 0; k < 6; k++)
                sums[1 + k] += (k == 0 || k == 3 || k == 5 ? own : 0) - stiffness[k][lane];
        }
    }

private:
    float width, step[3];
    Floats origin[3], energy{}, stiffness[6] = {};
};

}  // namespace

void sumWaves(const MeshJob& job, int firstZ, void* scratch, double* sums) {
    const MeshAxis &x = job.axes[0], &y = job.axes[1], &z = job.axes[2];
    Complex *rows = static_cast<Complex*>(scratch), *spare = rows + static_cast<size_t>(x.size) * y.size;
    spread(job, firstZ, spare, rows);
    transformColumns(x, y.size, rows, spare);

    // The charges are real, so a wave stands for its mirror image too, unless that is in the same plane.
    Floats orderZ{}, weightZ{}, mirrored{};
    for (int lane = 0, k = firstZ; lane < Lanes; lane++, k++) {
        orderZ[lane] = 2 * k == z.size ? signedOrder(k, z.size) : static_cast<float>(k);
        weightZ[lane] = 2 * k > z.size ? 0 : z.inverseModuli[k];
        mirrored[lane] = k == 0 || 2 * k == z.size ? 0 : 1;
    }
    for (int i = 0; i < x.size; i++, rows += y.size) {
        // The highest order keeps its sign in the mirror.
        const float orderX = signedOrder(i, x.size);
        const bool edgeX = 2 * i == x.size;
        WaveRow waves(job, orderX, orderZ), images(job, edgeX ? -orderX : orderX, orderZ);
        if (!waves.counts() && !images.counts())
            continue;
        const Complex* row = transform(y, rows, spare);
        for (int j = 0; j < y.size; j++) {
            const Floats strength =
                (row[j].re * row[j].re + row[j].im * row[j].im) * weightZ * (x.inverseModuli[i] * y.inverseModuli[j]);
            const float orderY = signedOrder(j, y.size);
            const bool edgeY = 2 * j == y.size;
            waves.add(orderY, edgeX || edgeY ? strength : strength * (1 + mirrored));
            if (edgeX || edgeY)
                images.add(edgeY ? -orderY : orderY, strength * mirrored);
        }
        waves.addTo(sums);
        images.addTo(sums);
    }
}

}  // namespace Gala::GALA_SIMD
