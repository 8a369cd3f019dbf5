#include "SoftCore.h"

#include "PluginForce.h"

namespace Gala {

namespace {

double cube(double value) { return value * value * value; }
double sixthRoot(double value) { return std::sqrt(std::cbrt(value)); }

}  // namespace

SoftCore::Ending::Ending(const Definition& definition, const std::string& name) {
    const std::vector<double> numbers = definition.numbers(name, 4);
    start = numbers[0];
    a = numbers[1];
    b = numbers[2];
    shift = numbers[3];
}

SoftCore::Radial SoftCore::Ending::at(double r) const {
    const double beyond = std::max(r - start, 0.0);
    return {cube(beyond) * (a + b * beyond) - shift, -r * beyond * beyond * (3 * a + 4 * b * beyond)};
}

SoftCore::SoftCore(const Definition& definition)
    : lennardJones(definition, "lennardJones"), charges(definition, "coulomb"), vdwCutoff(definition.number("rvdw")),
      coulombCutoff(definition.number("rcoulomb")), potentialSwitch(definition.number("potentialSwitch")),
      reactionField(definition.number("reactionField")), ewaldAlpha(definition.number("ewaldAlpha")),
      dispersion(definition, "ending6"), repulsion(definition, "ending12"), coulomb(definition, "ending1"),
      alpha(lennardJones.slope() != 0 || charges.slope() != 0 ? definition.number("alpha") : 0),
      power(definition.number("power")), sigma6(std::pow(definition.number("sigma"), 6)),
      softensCoulomb(definition.flag("softensCoulomb")), hasExcludedPart(coulomb.a == 0) {
    if (vdwCutoff <= 0 || coulombCutoff <= 0)
        definition.fail("rvdw", "and rcoulomb must be positive");
}

void SoftCore::requireInRange(const Lambdas& lambdas) const {
    for (const LambdaKind kind : {Coul, Vdw})
        if (alpha != 0 && std::abs(lambdas[kind] - 0.5) > 0.5 + 1e-9)
            throw OpenMM::OpenMMException(std::string("With a soft core, ") + LambdaNames[kind] +
                                          " must lie between 0 and 1, not " + describe(lambdas[kind]));
}

/** The sixth power of the core's radius. */
double SoftCore::sizeOf(double c6, double c12) const {
    return c6 > 0 && c12 > 0 ? std::max(c12 / c6, softensCoulomb ? sigma6 : 0) : sigma6;
}

PlainLennardJones::Coefficients SoftCore::plainCoefficients(double c6, double c12) const {
    return {c6, c12, lennardJones.slope() != 0 ? alpha * sizeOf(c6, c12) : 0,
            c12 * repulsion.shift - c6 * dispersion.shift};
}

PlainLennardJones SoftCore::plainAt(double lambda) const {
    const double weight = lennardJones.weightAt(lambda), slope = lennardJones.slope(), faded = 1 - weight;
    return {weight, slope, power == 2 ? faded * faded : faded, -slope * (power == 2 ? 2 * faded : 1),
            cube(vdwCutoff * vdwCutoff)};
}

SoftCore::Radial SoftCore::lennardJonesAt(const SolutePair& pair, double r6) const {
    if (r6 >= cube(vdwCutoff * vdwCutoff))
        return {};
    const double inverse = std::min(1 / r6, GreatestInverseR6), r = isSwitched() ? sixthRoot(r6) : 0;
    const Radial end6 = dispersion.at(r), end12 = repulsion.at(r);
    const double energy = pair.c12 * (inverse * inverse + end12.energy) - pair.c6 * (inverse + end6.energy);
    const double virial = pair.c12 * (12 * inverse * inverse + end12.virial) - pair.c6 * (6 * inverse + end6.virial);
    if (r <= potentialSwitch)
        return {energy, virial};
    const double width = vdwCutoff - potentialSwitch, t = (r - potentialSwitch) / width;
    const double factor = 1 - cube(t) * (10 - 15 * t + 6 * t * t), fall = 30 * t * t * (1 - t) * (1 - t) / width;
    return {energy * factor, virial * factor + energy * fall * r};
}

/** With a mesh, the true distance decides what is within the cutoff, and `smoothPart` is taken off. */
SoftCore::Radial SoftCore::coulombAt(const SolutePair& pair, double r6) const {
    const double r = sixthRoot(r6);
    if ((ewaldAlpha > 0 ? pair.r2 : r * r) >= coulombCutoff * coulombCutoff)
        return {};
    const Radial end = coulomb.at(r);
    return {pair.chargeProduct * (1 / r + reactionField * r * r + end.energy),
            pair.chargeProduct * (1 / r - 2 * reactionField * r * r + end.virial)};
}

SoftCore::Radial SoftCore::smoothPart(double r2) const {
    const double x2 = ewaldAlpha * ewaldAlpha * r2, atZero = M_2_SQRTPI * ewaldAlpha;
    if (x2 < 1e-6)
        return {atZero * (1 - x2 / 3), atZero * 2 * x2 / 3};
    const double energy = std::erf(std::sqrt(x2)) / std::sqrt(r2);
    return {energy, energy - atZero * std::exp(-x2)};
}

void SoftCore::addLinearCoulomb(PairEnergy& sum, const Radial& radial, double r2, double lambda) const {
    sum.coulomb += charges.weightAt(lambda) * radial.energy;
    sum.forceOverR += charges.weightAt(lambda) * radial.virial / std::max(r2, LeastR2);
    sum.slopes[Coul] += charges.slope() * radial.energy;
}

PairEnergy SoftCore::interacting(const SolutePair& pair, const Lambdas& lambdas) const {
    const double r2 = std::max(pair.r2, LeastR2), r6 = cube(r2);
    const bool alwaysRepels = lennardJones.isOn[0] && lennardJones.isOn[1] && pair.c12 > 0;
    PairEnergy sum;
    for (int state = 0; state < 2; state++) {
        const double size6 = lennardJones.isOn[state] ? sizeOf(pair.c6, pair.c12) : sigma6;
        const auto add = [&](LambdaKind kind, bool isSoft, auto potential, double& energy) {
            const double sign = state == 0 ? -1 : 1, faded = state == 0 ? lambdas[kind] : 1 - lambdas[kind];
            const double core = isSoft && !alwaysRepels ? alpha * size6 : 0;
            const double softened = r6 + core * (power == 2 ? faded * faded : faded);
            const Radial radial = (this->*potential)(pair, softened);
            const double byR6 = (1 - faded) * radial.virial / softened;  // -6 times the derivative by the softened r^6
            energy += (1 - faded) * radial.energy;
            sum.forceOverR += byR6 * r2 * r2;
            sum.slopes[kind] += sign * (radial.energy + byR6 * core * (power == 2 ? 2 * faded : 1) / 6);
        };
        if (lennardJones.isOn[state])
            add(Vdw, true, &SoftCore::lennardJonesAt, sum.lennardJones);
        if (charges.isOn[state] && pair.chargeProduct != 0)
            add(Coul, softensCoulomb, &SoftCore::coulombAt, sum.coulomb);
    }
    if (ewaldAlpha > 0 && pair.chargeProduct != 0 && r2 < coulombCutoff * coulombCutoff) {
        const Radial smooth = smoothPart(r2);
        addLinearCoulomb(sum, {-pair.chargeProduct * smooth.energy, -pair.chargeProduct * smooth.virial}, r2,
                         lambdas[Coul]);
    }
    return sum;
}

PairEnergy SoftCore::excluded(const SolutePair& pair, const Lambdas& lambdas) const {
    PairEnergy sum;
    const double q = pair.chargeProduct;
    if (ewaldAlpha > 0) {
        const Radial smooth = smoothPart(pair.r2);
        addLinearCoulomb(sum, {-q * smooth.energy, -q * smooth.virial}, pair.r2, lambdas[Coul]);
    } else if (hasExcludedPart && pair.r2 < coulombCutoff * coulombCutoff) {
        const double medium = reactionField * pair.r2;
        addLinearCoulomb(sum, {q * (medium - coulomb.shift), -2 * q * medium}, pair.r2, lambdas[Coul]);
    }
    return sum;
}

/**
 * Charged, such a pair has the Coulomb energy of any other, and uncharged it has 1/r.  Beyond the cutoff, which GROMACS
 * refuses, the same rule leaves no step in the energy.
 */
PairEnergy SoftCore::internal(const SolutePair& pair, const Lambdas& lambdas) const {
    const double r2 = std::max(pair.r2, LeastR2), inverse6 = 1 / cube(r2);
    PairEnergy sum;
    if (pair.chargeProduct != 0) {
        const double plain = pair.chargeProduct / std::sqrt(r2);
        if (ewaldAlpha > 0) {
            sum = excluded(pair, lambdas);
        } else {
            const Radial usual = coulombAt(pair, cube(r2));
            addLinearCoulomb(sum, {usual.energy - plain, usual.virial - plain}, r2, lambdas[Coul]);
        }
        sum.coulomb += plain;
        sum.forceOverR += plain / r2;
    }
    sum.lennardJones = (pair.c12 * inverse6 - pair.c6) * inverse6;
    sum.forceOverR += (12 * pair.c12 * inverse6 - 6 * pair.c6) * inverse6 / r2;
    return sum;
}

}  // namespace Gala
