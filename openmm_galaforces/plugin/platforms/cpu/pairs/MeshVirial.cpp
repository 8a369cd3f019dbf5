#include "MeshVirial.h"

#include <cmath>
#include <complex>

namespace Gala {

namespace {

/** The weights of the points of the mesh, for a charge this far beyond the first of them. */
void fillSpline(double fraction, double (&weights)[MeshOrder]) {
    std::fill_n(weights, MeshOrder, 0.0);
    weights[0] = 1;
    for (int order = 2; order <= MeshOrder; order++)
        for (int k = order - 1; k >= 0; k--) {
            const double before = k > 0 ? weights[k - 1] : 0;
            weights[k] = ((fraction + order - 1 - k) * before + (k + 1 - fraction) * weights[k]) / (order - 1);
        }
}

}  // namespace

MeshVirial::Axis::Axis(int size) {
    double weights[MeshOrder];
    fillSpline(0, weights);
    std::vector<double> moduli;
    for (int k = 0; k < size; k++) {
        const double angle = -2 * M_PI * k / size;
        roots.insert(roots.end(), {std::cos(angle), std::sin(angle)});
        std::complex<double> sum;
        for (int point = 0; point < MeshOrder; point++)
            sum += weights[point] * std::polar(1.0, angle * point);
        moduli.push_back(std::norm(sum));
    }
    // A spline of odd order has a zero at the highest wave.  As in OpenMM, its neighbours stand in.
    for (int k = 0; k < size; k++)
        inverseModuli.push_back(moduli[k] < 1e-7 ? 2 / (moduli[(k + size - 1) % size] + moduli[(k + 1) % size])
                                                 : 1 / moduli[k]);
}

MeshVirial::MeshVirial(Engine& engine, double alpha, const std::array<int, 3>& size)
    : engine(engine), alpha(alpha), size(size), axes{Axis(size[0]), Axis(size[1]), Axis(size[2])},
      scratch(engine.pool.size()) {}

Tally MeshVirial::sum(const std::vector<Charge>& charges, const Evaluation& evaluation) {
    const std::array<Vec3, 3> reciprocal = evaluation.box.reciprocal();
    spread.resize(charges.size());
    engine.pool.split(static_cast<int>(charges.size()), [&](int, int begin, int end) {
        for (int i = begin; i < end; i++) {
            spread[i].charge = charges[i].value;
            for (int axis = 0; axis < 3; axis++) {
                const double turns = evaluation.positions[charges[i].particle].dot(reciprocal[axis]);
                const double place = (turns - std::floor(turns)) * size[axis];
                spread[i].first[axis] = place >= 0 ? static_cast<int>(place) : 0;  // NaN must not become an index
                fillSpline(place - spread[i].first[axis], spread[i].weights[axis]);
            }
        }
    });

    MeshJob job{spread.data(), spread.size(), {}, {}, M_PI * M_PI / (alpha * alpha)};
    for (int axis = 0; axis < 3; axis++) {
        job.axes[axis] = {size[axis], axes[axis].roots.data(), axes[axis].inverseModuli.data()};
        for (int k = 0; k < 3; k++)
            job.reciprocal[axis][k] = reciprocal[axis][k];
    }
    const int lanes = engine.loops.lanes / 2, numBlocks = size[2] / 2 / lanes + 1;
    std::vector<std::array<double, 7>> blocks(numBlocks);
    engine.pool.run([&](int share) {
        for (int block = engine.pool.boundary(numBlocks, share); block < engine.pool.boundary(numBlocks, share + 1);
             block++) {
            scratch[share].resize(meshScratchVectors(size[0], size[1], size[2]));
            engine.loops.sumWaves(job, block * lanes, scratch[share].data(), blocks[block].data());
        }
    });

    const double factor = 1 / (2 * M_PI * evaluation.box.volume());
    Tally tally;
    for (const std::array<double, 7>& sums : blocks) {
        tally.energy += factor * sums[0];
        for (int k = 0; k < 6; k++)
            tally.virial[k] += factor * sums[1 + k];
    }
    return tally;
}

}  // namespace Gala
