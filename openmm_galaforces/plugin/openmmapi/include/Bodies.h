#pragma once

#include "Strain.h"
#include "openmm/System.h"

#include <vector>

namespace Gala {

/**
 * What a barostat moves: each cluster of constrained particles as a whole, and each other particle that has a mass.
 * A body stays where it is along an axis on which one of its particles is frozen.
 * No constraint is disturbed that way, and none has a part in the pressure.  The methods act on a range of bodies.
 */
class Bodies {
public:
    using Vectors = std::vector<OpenMM::Vec3>;

    explicit Bodies(const OpenMM::System& system);

    int size() const { return static_cast<int>(inverseMasses.size()); }
    bool hasClusters() const { return particles.size() > inverseMasses.size(); }
    std::vector<int> particlesOf(int body) const {
        return {particles.begin() + starts[body], particles.begin() + starts[body + 1]};
    }
    /** 1 for each axis that the body may move along, and else 0. */
    OpenMM::Vec3 mobilityOf(int body) const { return mobility.empty() ? OpenMM::Vec3(1, 1, 1) : mobility[body]; }

    /** What the virial of the particles lacks to be the pressure times the volume.  Only clusters need forces. */
    Tensor stress(const Vectors& positions, const Vectors& velocities, const Vectors& forces, int begin, int end) const;
    void deform(const Deformation& deformation, Vectors& positions, Vectors& velocities, int begin, int end) const;

private:
    OpenMM::Vec3 meanOver(int body, const Vectors& values) const;

    /** By body, 1 for each axis that it may move along.  Empty if nothing is frozen. */
    Vectors mobility;
    std::vector<int> starts, particles;
    std::vector<double> masses, inverseMasses;  // of the entries of `particles`, and of the bodies
};

}  // namespace Gala
