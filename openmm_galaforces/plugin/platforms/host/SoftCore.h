#pragma once

#include "HostTerm.h"

namespace Gala {

/** Two particles, of which at least one is decoupled. */
struct SolutePair {
    double r2, c6, c12;
    /** With Coulomb's constant and the dielectric. */
    double chargeProduct;
};

/** The energy of a pair, and the force on one particle over the vector from the other. */
struct PairEnergy {
    double lennardJones = 0, coulomb = 0, forceOverR = 0;
    Lambdas slopes{};
};

/**
 * The potentials of a molecule that is being decoupled: the mean of two end states, each at a distance that is softened
 * as that state fades.  See Beutler, Mark, van Schaik, Gerber and van Gunsteren, Chem. Phys. Lett. 222, 529 (1994).
 */
class SoftCore {
public:
    explicit SoftCore(const Definition& definition);

    double reach() const { return std::max(vdwCutoff, coulombCutoff); }
    void requireInRange(const Lambdas& lambdas) const;

    /** Within the reach, and not excluded. */
    PairEnergy interacting(const SolutePair& pair, const Lambdas& lambdas) const;
    /** What the reaction field or the mesh leaves of an excluded pair, or of twice a charge with itself. */
    PairEnergy excluded(const SolutePair& pair, const Lambdas& lambdas) const;
    /** A pair within a molecule that keeps its own interactions, as in vacuum. */
    PairEnergy internal(const SolutePair& pair, const Lambdas& lambdas) const;

    const EndStates lennardJones, charges;

private:
    /** An energy, and r times minus its slope. */
    struct Radial {
        double energy, virial;
    };
    /** What a force switch and a shift add to a power of r: beyond^3 (a + b beyond) - shift. */
    struct Ending {
        Ending(const Definition& definition, const std::string& name);
        Radial at(double r) const;

        double start, a, b, shift;
    };

    Radial lennardJonesAt(const SolutePair& pair, double r6) const;
    Radial coulombAt(const SolutePair& pair, double r6) const;
    /** The part of 1/r that the mesh holds. */
    Radial smoothPart(double r2) const;
    void addLinearCoulomb(PairEnergy& sum, const Radial& radial, double r2, double lambda) const;

    const double vdwCutoff, coulombCutoff, potentialSwitch, reactionField, ewaldAlpha;
    const Ending dispersion, repulsion, coulomb;
    const double alpha, power, sigma6;
    const bool softensCoulomb, hasExcludedPart;
};

}  // namespace Gala
