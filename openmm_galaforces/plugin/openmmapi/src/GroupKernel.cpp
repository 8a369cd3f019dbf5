#include "GroupKernel.h"

#include "CarriedBodies.h"
#include "PluginForce.h"

#include <cmath>

using OpenMM::Vec3;

namespace Gala {

ParticleGroup::ParticleGroup(const OpenMM::System& system, const std::vector<int>& given) {
    const std::vector<int> indices = withCarriers(system, given);
    for (size_t k = 0; k < (indices.empty() ? system.getNumParticles() : indices.size()); k++) {
        const int particle = indices.empty() ? static_cast<int>(k) : indices[k];
        requireIndex(particle, system.getNumParticles(), "Group particle");
        if (system.getParticleMass(particle) != 0) {
            particles.push_back(particle);
            mass += masses.emplace_back(system.getParticleMass(particle));
        }
    }
}

GroupSums ParticleGroup::sum(const std::vector<Vec3>& velocities, int begin, int end) const {
    GroupSums sums;
    for (int k = begin; k < end; k++) {
        const Vec3 momentum = velocities[particles[k]] * masses[k];
        sums = sums + GroupSums{momentum, momentum.dot(velocities[particles[k]]) / 2};
    }
    return sums;
}

void ParticleGroup::change(std::vector<Vec3>& velocities, int begin, int end, double scale, const Vec3& shift) const {
    for (int k = begin; k < end; k++)
        velocities[particles[k]] = velocities[particles[k]] * scale + shift;
}

double Rescaling::factor(double kineticEnergy) const {
    return std::sqrt(std::pow(kept + noiseAlong / std::sqrt(kineticEnergy), 2) + noiseAcross / kineticEnergy);
}

OpenMM::Kernel GroupKernel::create(OpenMM::ContextImpl& context) {
    const OpenMM::Platform& platform = context.getPlatform();
    return platform.supportsKernels({Name()}) ? platform.createKernel(Name(), context) : OpenMM::Kernel(new GroupKernel(platform));
}

GroupSums GroupKernel::sum(OpenMM::ContextImpl& context) {
    context.getVelocities(fetched);
    return group.sum(fetched, 0, group.size());
}

void GroupKernel::change(OpenMM::ContextImpl& context, double scale, const Vec3& shift) {
    group.change(fetched, 0, group.size(), scale, shift);
    context.setVelocities(fetched);
}

void GroupKernel::rescale(OpenMM::ContextImpl& context, const Rescaling& rescaling) {
    if (const double kinetic = sum(context).kineticEnergy; kinetic > 0)
        change(context, rescaling.factor(kinetic), Vec3());
}

void GroupKernel::removeMotion(OpenMM::ContextImpl& context, bool alongZ) {
    if (group.size() == 0)
        return;
    const Vec3 velocity = sum(context).momentum / group.mass;
    change(context, 1, -Vec3(velocity[0], velocity[1], alongZ ? velocity[2] : 0));
}

}  // namespace Gala
