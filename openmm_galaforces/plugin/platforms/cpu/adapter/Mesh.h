#pragma once

#include "Stock.h"
#include "core/Task.h"
#include "openmm/kernels.h"

namespace Gala {

/** The reciprocal part of an Ewald sum: OpenMM's PME, on the charged particles alone.  It reports no virial. */
class Mesh : public Task, OpenMM::CalcPmeReciprocalForceKernel::IO {
public:
    Mesh(OpenMM::ContextImpl& context, const std::vector<double>& charges, double alpha, const std::array<int, 3>& size);

    void getParameters(double& alpha, int& nx, int& ny, int& nz) const { kernel->getPMEParameters(alpha, nx, ny, nz); }
    /** Writes kappa, the three sizes, and each charged particle's charge at its index. */
    void describe(double* parameters, double* charges) const;
    /** False, with nothing changed, if other particles are charged now. */
    bool setCharges(const std::vector<double>& charges);

    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }
    void addTo(Vec3* total, int begin, int end) const override;

private:
    float* getPosq() override { return &posq[0].x; }
    void setForce(float* values) override;
    void setChargeDerivatives(float*) override {}

    const double alpha;
    std::vector<int> particles;
    std::vector<PointForce> posq, forces;
    double selfEnergy = 0, netCharge = 0;
    Stock<OpenMM::CalcPmeReciprocalForceKernel> kernel;
};

}  // namespace Gala
