#pragma once

#include "HostTerm.h"
#include "Images.h"

namespace Gala {

/** Particles that are pulled at their weighted centre.  Without any, it is group 0, which stays at the origin. */
class PullGroup {
public:
    PullGroup() = default;
    PullGroup(const Definition& definition, int number, int numParticles);

    void addParameters(std::map<std::string, double>& values) const;
    /** Finds the centre, and clears the force. */
    void locate(const Instant& instant, const Images& images);
    /** Hands the force on to the particles. */
    void spread(Partition& partition) const;

    std::vector<int> particles;
    /** The masses times the weights. */
    std::vector<double> masses;
    Vec3 centre, force;

private:
    /** What chooses the particles' images: one of them, the centre of the step before, or a cosine along an axis. */
    enum class Reference { Particle, PreviousCentre, Cosine };
    /** Parameters of the Context, so that a checkpoint holds them. */
    enum Memory { Step = 0, Previous = 1, Latest = 4, Anchor = 7, MemorySize = 10 };

    Vec3 centreAround(const Vec3& point, const Instant& instant, const Images& images) const;
    void followCentre(const Instant& instant, const Images& images);
    void locateByCosine(const Instant& instant, const Images& images);

    Reference reference = Reference::Particle;
    int anchor = 0, cosineAxis = 0;
    /** The part of the force that each particle gets. */
    std::vector<double> fractions;
    std::vector<std::string> memory;
};

}  // namespace Gala
