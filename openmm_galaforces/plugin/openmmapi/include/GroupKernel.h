#pragma once

#include "openmm/KernelImpl.h"
#include "openmm/System.h"
#include "openmm/internal/ContextImpl.h"

namespace Gala {

struct GroupSums {
    OpenMM::Vec3 momentum;
    double kineticEnergy = 0;

    GroupSums operator+(const GroupSums& other) const { return {momentum + other.momentum, kineticEnergy + other.kineticEnergy}; }
};

/** The particles of a group that can move.  Its methods act on a range of them. */
struct ParticleGroup {
    /** No indices stand for all. */
    ParticleGroup(const OpenMM::System& system, const std::vector<int>& indices);

    int size() const { return static_cast<int>(particles.size()); }
    GroupSums sum(const std::vector<OpenMM::Vec3>& velocities, int begin, int end) const;
    void change(std::vector<OpenMM::Vec3>& velocities, int begin, int end, double scale, const OpenMM::Vec3& shift) const;

    std::vector<int> particles;
    std::vector<double> masses;
    double mass = 0;
};

/** Reaches the velocities through the Context, which works on any platform.  One may offer a faster way. */
class GroupKernel : public OpenMM::KernelImpl {
public:
    static std::string Name() { return "ChangeGalaGroupVelocities"; }
    static OpenMM::Kernel create(OpenMM::ContextImpl& context);
    explicit GroupKernel(const OpenMM::Platform& platform) : KernelImpl(Name(), platform) {}

    /** Whether the Context's integrator heeds `frozenCoordinates`. */
    virtual bool holdsFrozenAxes() const { return false; }
    virtual GroupSums sum(OpenMM::ContextImpl& context, const ParticleGroup& group);
    /** Must follow `sum`. */
    virtual void change(OpenMM::ContextImpl& context, const ParticleGroup& group, double scale, const OpenMM::Vec3& shift);
    void removeMotion(OpenMM::ContextImpl& context, const ParticleGroup& group, bool alongZ = true);

private:
    std::vector<OpenMM::Vec3> fetched;
};

}  // namespace Gala
