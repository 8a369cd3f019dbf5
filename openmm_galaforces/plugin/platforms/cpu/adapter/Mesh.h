#pragma once

#include "ContextEngine.h"
#include "Stock.h"
#include "openmm/kernels.h"
#include "pairs/MeshVirial.h"

#include <optional>

namespace Gala {

/** The reciprocal part of an Ewald sum: OpenMM's PME, on the charged particles alone.  The virial is our own. */
class Mesh : public Task, OpenMM::CalcPmeReciprocalForceKernel::IO {
public:
    /** It also takes the particles of an `earlier` mesh, since a charge that comes and goes would need many new ones. */
    Mesh(ContextEngine& engine, const std::vector<double>& charges, double alpha, const std::array<int, 3>& size, const Mesh* earlier = nullptr);

    void getParameters(double& alpha, int& nx, int& ny, int& nz) const { kernel->getPMEParameters(alpha, nx, ny, nz); }
    double getSelfEnergy() const { return selfEnergy; }
    /** False, with nothing changed, if a particle that it lacks is charged now. */
    bool setCharges(const std::vector<double>& charges);
    bool holdsUncharged() const { return hasSpares; }

    Part partOfEnergy() const override { return EwaldMesh; }
    Tally prepare(const Evaluation& evaluation) override;
    Tally compute(const Evaluation&, int, ShareForces&) override { return {}; }
    void addTo(Vec3* total, int begin, int end) const override;

private:
    Tally sumVirial(const Evaluation& evaluation);
    float* getPosq() override { return &posq[0].x; }
    void setForce(float* values) override;
    void setChargeDerivatives(float*) override {}

    Engine& engine;
    const double alpha;
    std::optional<MeshVirial> virial;
    std::vector<MeshVirial::Charge> exactCharges;
    std::vector<int> particles;
    std::vector<PointForce> posq, forces;
    bool hasSpares = false;
    double selfEnergy = 0, netCharge = 0;
    Stock<OpenMM::CalcPmeReciprocalForceKernel> kernel;
};

}  // namespace Gala
