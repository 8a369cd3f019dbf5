// DPD in plain loops and double precision, with one pair after another.

#include "BarostatKernel.h"
#include "Dissipation.h"
#include "NearbyPairs.h"
#include "PairExchange.h"
#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferencePlatform.h"
#include "openmm/reference/ReferenceVirtualSites.h"
#include "openmm/reference/SimTKOpenMMUtilities.h"

#include <optional>

using namespace OpenMM;

namespace Gala {

namespace {

class HostDpdKernel : public IntegrateDPDStepKernel {
public:
    explicit HostDpdKernel(ContextImpl& context)
        : IntegrateDPDStepKernel(Name(), context.getPlatform()),
          data(*static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData())) {}

    void initialize(const System& system, const DPDIntegrator& integrator) override {
        tables = std::make_unique<FrictionTables>(system, integrator);
        for (int i = 0; i < system.getNumParticles(); i++)
            mobilities.push_back(system.getParticleMass(i) == 0 ? 0 : 1 / system.getParticleMass(i));
        SimTKOpenMMUtilities::setRandomNumberSeed(static_cast<unsigned>(integrator.getRandomNumberSeed()));
    }

    void execute(ContextImpl& context, const DPDIntegrator& integrator) override {
        const Deformation::Box box = boxOf(context);
        tables->requireRoom(box);
        const double step = integrator.getStepSize(), tolerance = integrator.getConstraintTolerance();
        std::vector<Vec3>&positions = *data.positions, &velocities = *data.velocities;
        for (size_t i = 0; i < positions.size(); i++)
            if (mobilities[i] != 0)
                velocities[i] += (*data.forces)[i] * (step * mobilities[i]);
        data.constraints->applyToVelocities(positions, velocities, mobilities, tolerance);

        std::vector<Vec3> moved = positions;
        drift(moved, step / 2);
        if (!tables->carried.bodies.empty())
            data.virtualSites->computePositions(context.getSystem(), moved, data.periodicBoxVectors);
        exchangeMomentum(moved, {box[0], box[1], box[2], tables->periodic}, step, BOLTZ * integrator.getTemperature());
        drift(moved, step / 2);

        std::vector<Vec3> held = moved;
        data.constraints->apply(positions, held, mobilities, tolerance);
        for (size_t i = 0; i < positions.size(); i++)
            velocities[i] += (held[i] - moved[i]) / step;
        std::copy(held.begin(), held.end(), positions.begin());
        data.virtualSites->computePositions(context.getSystem(), positions, data.periodicBoxVectors);
        data.time += step;
        data.stepCount++;
    }

    double computeKineticEnergy(ContextImpl&, const DPDIntegrator&) override {
        double sum = 0;
        for (size_t i = 0; i < mobilities.size(); i++)
            if (mobilities[i] != 0)
                sum += (*data.velocities)[i].dot((*data.velocities)[i]) / (2 * mobilities[i]);
        return sum;
    }

private:
    void drift(std::vector<Vec3>& positions, double time) const {
        for (size_t i = 0; i < positions.size(); i++)
            if (mobilities[i] != 0)
                positions[i] += (*data.velocities)[i] * time;
    }

    void exchangeMomentum(const std::vector<Vec3>& positions, const Box& box, double step, double kT) const {
        if (tables->reach == 0)
            return;
        requireFinitePositions(positions);
        PairExchange pairs(*tables, positions, *data.velocities, step, kT);
        forNearbyPairs(positions, box, tables->reach, [&](int i, int j) {
            pairs.exchange(i, j, box.nearestImage(positions[j] - positions[i]),
                           SimTKOpenMMUtilities::getNormallyDistributedRandomNumber);
        });
        pairs.finish();
    }

    ReferencePlatform::PlatformData& data;
    std::unique_ptr<FrictionTables> tables;
    std::vector<double> mobilities;
};

}  // namespace

KernelImpl* createHostDpdKernel(ContextImpl& context) { return new HostDpdKernel(context); }

}  // namespace Gala
