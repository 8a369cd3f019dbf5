// Stands in for the three-dimensional transforms of cuFFT, so that PME runs. They are plain sums, one axis after
// another and in double precision, which is quick enough for the meshes of tests.
#include <algorithm>
#include <array>
#include <complex>
#include <mutex>
#include <vector>

#include "trace.h"

namespace {

using Complex = std::complex<double>;
using Sizes = std::array<int, 3>;

constexpr int Success = 0, Forward = -1, Backward = 1;

std::mutex planLock;
std::vector<Sizes> plans;

/** A mesh with z running fastest. A real mesh's transform is stored only up to half of z. */
struct Mesh {
    Sizes sizes;
    std::vector<Complex> values;

    explicit Mesh(int plan) {
        std::lock_guard guard(planLock);
        sizes = plans.at(plan);
        values.resize(size_t(sizes[0]) * sizes[1] * sizes[2]);
    }

    Complex& at(int x, int y, int z) { return values[(size_t(x) * sizes[1] + y) * sizes[2] + z]; }

    Complex& opposite(int x, int y, int z) {
        return at((sizes[0] - x) % sizes[0], (sizes[1] - y) % sizes[1], (sizes[2] - z) % sizes[2]);
    }

    template <class Visit>
    void forStoredHalf(Visit visit) {
        for (int x = 0; x < sizes[0]; x++)
            for (int y = 0; y < sizes[1]; y++)
                for (int z = 0; z <= sizes[2] / 2; z++)
                    visit(x, y, z);
    }

    void transformAxis(int length, size_t stride, int sign) {
        std::vector<Complex> roots(length), line(length);
        for (int k = 0; k < length; k++)
            roots[k] = std::polar(1.0, sign * 2 * M_PI * k / length);
        for (size_t first = 0; first < values.size(); first++) {
            if (first / stride % length != 0)
                continue;
            for (int j = 0; j < length; j++)
                line[j] = values[first + j * stride];
            for (int k = 0; k < length; k++) {
                Complex sum = 0;
                for (int j = 0; j < length; j++)
                    sum += line[j] * roots[j * k % length];
                values[first + k * stride] = sum;
            }
        }
    }

    void transform(int sign) {
        emulator::trace("LAUNCH", "cufft");  // the real library launches several kernels
        if (!emulator::runsKernels())
            return;
        transformAxis(sizes[2], 1, sign);
        transformAxis(sizes[1], sizes[2], sign);
        transformAxis(sizes[0], size_t(sizes[1]) * sizes[2], sign);
    }
};

template <class Real>
int complexToComplex(int plan, const std::complex<Real>* in, std::complex<Real>* out, int sign) {
    Mesh mesh(plan);
    std::copy_n(in, mesh.values.size(), mesh.values.begin());
    mesh.transform(sign);
    for (const Complex& value : mesh.values)
        *out++ = std::complex<Real>(value);
    return Success;
}

template <class Real>
int realToComplex(int plan, const Real* in, std::complex<Real>* out) {
    Mesh mesh(plan);
    std::copy_n(in, mesh.values.size(), mesh.values.begin());
    mesh.transform(Forward);
    mesh.forStoredHalf([&](int x, int y, int z) { *out++ = std::complex<Real>(mesh.at(x, y, z)); });
    return Success;
}

template <class Real>
int complexToReal(int plan, const std::complex<Real>* in, Real* out) {
    Mesh mesh(plan);
    mesh.forStoredHalf([&](int x, int y, int z) {
        mesh.opposite(x, y, z) = std::conj(*in);
        mesh.at(x, y, z) = *in++;
    });
    mesh.transform(Backward);
    for (const Complex& value : mesh.values)
        *out++ = value.real();
    return Success;
}

using Single = std::complex<float>;

}  // namespace

// The loader prefers these definitions because OpenMM's library names libcuda before libcufft.
extern "C" {

int cufftPlan3d(int* plan, int x, int y, int z, int) {
    std::lock_guard guard(planLock);
    *plan = plans.size();
    plans.push_back({x, y, z});
    return Success;
}

int cufftDestroy(int) { return Success; }
int cufftSetStream(int, void*) { return Success; }
int cufftExecC2C(int plan, Single* in, Single* out, int sign) { return complexToComplex(plan, in, out, sign); }
int cufftExecZ2Z(int plan, Complex* in, Complex* out, int sign) { return complexToComplex(plan, in, out, sign); }
int cufftExecR2C(int plan, float* in, Single* out) { return realToComplex(plan, in, out); }
int cufftExecD2Z(int plan, double* in, Complex* out) { return realToComplex(plan, in, out); }
int cufftExecC2R(int plan, Single* in, float* out) { return complexToReal(plan, in, out); }
int cufftExecZ2D(int plan, Complex* in, double* out) { return complexToReal(plan, in, out); }

}  // extern "C"
