// A uniform field.  In a periodic box it has no energy and no virial, as in GROMACS.

#include "HostTerm.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

namespace Gala {

namespace {

class ElectricField : public HostTerm {
public:
    ElectricField(const Definition& definition, const OpenMM::System& system)
        : particles(definition.indices("particles", system.getNumParticles())),
          charges(definition.numbers("charges", particles.size())), amplitude(definition.vector("amplitude")),
          frequency(definition.vector("frequency")), peak(definition.vector("peak")),
          width(definition.vector("width")) {}

    Sums prepare(const Instant& instant) override {
        for (int axis = 0; axis < 3; axis++) {
            const bool isPulse = width[axis] > 0;
            const double time = isPulse ? instant.time - peak[axis] : instant.time;
            const double envelope = isPulse ? std::exp(-std::pow(time / width[axis], 2) / 2) : 1;
            field[axis] = amplitude[axis] * envelope * std::cos(frequency[axis] * time);
        }
        return {};
    }

    Sums compute(const Instant&, Partition& partition) const override {
        const Vec3 perCharge = field * (FARADAY / KILO);  // from V/nm to kJ/mol/nm
        for (int k = partition.begin(particles.size()), end = partition.end(particles.size()); k < end; k++)
            partition.addForce(particles[k], perCharge * charges[k]);
        return {};
    }

    std::vector<double> details() const override { return {field[0], field[1], field[2]}; }

private:
    const std::vector<int> particles;
    const std::vector<double> charges;
    const Vec3 amplitude, frequency, peak, width;
    Vec3 field;
};

}  // namespace

std::unique_ptr<HostTerm> createElectricField(const Definition& definition, const OpenMM::System& system) {
    return std::make_unique<ElectricField>(definition, system);
}

}  // namespace Gala
