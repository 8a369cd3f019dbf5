#include "Bodies.h"

#include "DefinedForce.h"
#include "openmm/internal/ContextImpl.h"

#include <algorithm>

using OpenMM::Vec3;

namespace Gala {

Bodies::Bodies(const OpenMM::System& system) : starts{0} {
    std::vector<std::vector<int>> partners(system.getNumParticles());
    for (int k = 0; k < system.getNumConstraints(); k++) {
        int a = 0, b = 0;
        double distance = 0;
        system.getConstraintParameters(k, a, b, distance);
        partners.at(a).push_back(b);
        partners.at(b).push_back(a);
    }
    const std::vector<int> frozen = frozenCoordinates(system);
    for (const std::vector<int>& cluster : OpenMM::ContextImpl::findMolecules(system.getNumParticles(), partners)) {
        if (system.getParticleMass(cluster[0]) == 0)  // and so are the others, or OpenMM refuses the System
            continue;
        double mass = 0;
        for (const int particle : cluster) {
            particles.push_back(particle);
            mass += masses.emplace_back(system.getParticleMass(particle));
        }
        starts.push_back(static_cast<int>(particles.size()));
        inverseMasses.push_back(1 / mass);
        if (frozen.empty())
            continue;
        Vec3& mobile = mobility.emplace_back(1, 1, 1);
        for (const int particle : cluster)
            for (int axis = 0; axis < 3; axis++)
                mobile[axis] *= !std::binary_search(frozen.begin(), frozen.end(), 3 * particle + axis);
    }
}

Vec3 Bodies::meanOver(int body, const Vectors& values) const {
    Vec3 sum;
    for (int k = starts[body]; k < starts[body + 1]; k++)
        sum += values[particles[k]] * masses[k];
    return sum * inverseMasses[body];
}

Tensor Bodies::stress(const Vectors& positions, const Vectors& velocities, const Vectors& forces, int begin,
                      int end) const {
    Tensor sum;
    for (int body = begin; body < end; body++) {
        const int first = starts[body];
        if (starts[body + 1] == first + 1) {
            const Vec3& velocity = velocities[particles[first]];
            sum = sum + Tensor::outer(velocity * masses[first], velocity);
            continue;
        }
        const Vec3 centre = meanOver(body, positions), velocity = meanOver(body, velocities);
        sum = sum + Tensor::outer(velocity / inverseMasses[body], velocity);
        for (int k = first; k < starts[body + 1]; k++)
            sum = sum + Tensor::outer(forces[particles[k]], centre - positions[particles[k]]);
    }
    return sum;
}

void Bodies::deform(const Deformation& deformation, Vectors& positions, Vectors& velocities, int begin, int end) const {
    for (int body = begin; body < end; body++) {
        const int first = starts[body];
        if (starts[body + 1] == first + 1 && mobility.empty()) {
            positions[particles[first]] = deformation.ofPosition(positions[particles[first]]);
            velocities[particles[first]] = deformation.ofVelocity(velocities[particles[first]]);
            continue;
        }
        const Vec3 centre = meanOver(body, positions), velocity = meanOver(body, velocities);
        Vec3 shift = deformation.ofPosition(centre) - centre;
        for (int axis = 0; axis < 3 && !mobility.empty(); axis++)
            shift[axis] *= mobility[body][axis];
        const Vec3 gain = deformation.ofVelocity(velocity) - velocity;
        for (int k = first; k < starts[body + 1]; k++) {
            positions[particles[k]] += shift;
            velocities[particles[k]] += gain;
        }
    }
}

}  // namespace Gala
