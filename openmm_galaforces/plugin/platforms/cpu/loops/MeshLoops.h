#pragma once

#include <cstddef>

namespace Gala {

/** The order of the B-splines, as in OpenMM's PME. */
constexpr int MeshOrder = 5;

/** Waves that are damped by more than exp(-this) are left out.  Together they hold about 1e-8 of the energy. */
constexpr float LastWaveExponent = 17;

/** Along each axis: the first point of the mesh that a charge touches, and its weights from there on. */
struct SpreadCharge {
    float charge;
    float weights[3][MeshOrder];
    int first[3];
};

struct MeshAxis {
    int size;
    /** The real and imaginary part of exp(-2 pi i k / size), for each k below the size. */
    const float* roots;
    /** One over the squared Fourier transform of the B-spline. */
    const float* inverseModuli;
};

struct MeshJob {
    const SpreadCharge* charges;
    size_t numCharges;
    MeshAxis axes[3];
    /** The wave with the orders k has the vector k[0] reciprocal[0] + k[1] reciprocal[1] + k[2] reciprocal[2]. */
    float reciprocal[3][3];
    /** (pi / alpha)^2. */
    float width;
};

constexpr size_t meshScratchVectors(size_t sizeX, size_t sizeY, size_t sizeZ) {
    return 2 * (sizeX * sizeY + 2 * sizeX + sizeY + sizeZ);
}

/**
 * Sums |S(m)|^2 exp(-width m^2) / m^2 over the waves whose order along z is `firstZ` or one of the next, a lane
 * for each, and over their mirror images.  Adds that to sums[0], and its virial to the next six.
 */
using SumWaves = void(const MeshJob& job, int firstZ, void* scratch, double* sums);

}  // namespace Gala
