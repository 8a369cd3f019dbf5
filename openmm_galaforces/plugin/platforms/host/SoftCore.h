#pragma once

#include "HostTerm.h"

#include <algorithm>

namespace Gala {

/** As in GROMACS, so that an overlap with a particle that is switched off has a finite energy. */
constexpr double LeastR2 = 1e-12, GreatestInverseR6 = 1e15;

/** Two particles, of which at least one is decoupled. */
struct SolutePair {
    double r2, c6, c12;
    /** With Coulomb's constant and the dielectric. */
    double chargeProduct;
};

/** Uncharged pairs whose Lennard-Jones has no switch, at one lambda.  They are most, so they have a short form. */
struct PlainLennardJones {
    /** Of a pair of types.  `core` is what is added to r^6 when the pair has faded wholly. */
    struct Coefficients {
        double c6, c12, core, shift;
    };

    double energyAt(const Coefficients& pair, double r6) const {
        const double softened = r6 + pair.core * softness, inverse = std::min(1 / softened, GreatestInverseR6);
        const double energy = (pair.c12 * inverse - pair.c6) * inverse - pair.shift;
        return softened < cutoff6 ? weight * energy : 0;
    }

    /** Adds to the energy and to its slope by lambda, and returns the force over r. */
    double add(const Coefficients& pair, double r2, double& energy, double& slope) const {
        const double softened = r2 * r2 * r2 + pair.core * softness, exact = 1 / softened;
        const double inverse = std::min(exact, GreatestInverseR6);
        if (softened >= cutoff6)
            return 0;
        const double whole = (pair.c12 * inverse - pair.c6) * inverse - pair.shift;
        const double byR6 = weight * (2 * pair.c12 * inverse - pair.c6) * inverse * exact;
        energy += weight * whole;
        slope += weightSlope * whole - byR6 * pair.core * softnessSlope;
        return 6 * byR6 * r2 * r2;
    }

    double weight, weightSlope, softness, softnessSlope, cutoff6;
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

    /** Whether an uncharged pair with these coefficients can take the short form. */
    bool isPlain(double c6, double c12) const { return !isSwitched() && (c12 > 0 || c6 == 0) && c12 >= 0; }
    PlainLennardJones::Coefficients plainCoefficients(double c6, double c12) const;
    PlainLennardJones plainAt(double lambda) const;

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

    bool isSwitched() const { return dispersion.a != 0 || potentialSwitch < vdwCutoff; }
    double sizeOf(double c6, double c12) const;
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
