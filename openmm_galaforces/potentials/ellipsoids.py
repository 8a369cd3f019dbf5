"""The Gay-Berne potentials of HOOMD, GALAMOST and LAMMPS, and HOOMD's dipoles."""

import itertools
from collections.abc import Sequence
from functools import cache

import sympy
from sympy import Expr, Max, Min, Rational, Symbol, exp, sqrt

from ..units import ENERGY, LENGTH, NUMBER
from .algebra import Delta, Select, Step, qi, qj, r, r_cut
from .formulas import LJ, alpha, epsilon, kappa, sigma
from .oriented import A, B, C, OrientedPotential, Steps, numbered

a, b, c = A[0], B[0], C[0][0]
mu, nu, gamma = sympy.symbols("mu nu gamma")
lperp, lpar = sympy.symbols("lperp lpar", nonnegative=True)


def _well(x: Expr) -> Expr:
    return 4 * (x**12 - x**6)


def _anisotropy(long: Expr, short: Expr) -> Expr:
    return (long - short) / (long + short)


def _overlap(steps: Steps, chi: Expr) -> Expr:
    """Berne and Pechukas's function of two axes, which is 1 for parallel ones side by side."""
    tilt = steps.let("tilt", chi * c)
    return steps.let("g", 1 - chi * (a**2 + b**2 - 2 * a * b * tilt) / (1 - tilt**2))


@cache
def hoomd_gay_berne(shifted: bool) -> OrientedPotential:
    steps, least, most = Steps(), 2 * Min(lperp, lpar), 2 * Max(lperp, lpar)
    contact = 2 * lperp / sqrt(_overlap(steps, _anisotropy(lpar**2, lperp**2)))
    zeta, last = steps.let("zeta", (r - contact) / least + 1), r_cut / most
    energy = epsilon * (_well(steps.let("inverse", 1 / zeta)) - int(shifted) * _well(1 / last))
    return OrientedPotential(
        "Gay-Berne",
        Select(Step(last**2 - zeta**2), energy, 0),
        {epsilon: ENERGY, lperp: LENGTH, lpar: LENGTH},
        steps=steps,
        reach=Min(r_cut, most + least * (last - 1)),
    )


epsilon0 = Symbol("epsilon0")
sigma0, sigma_e, sigma_s, epsilon_e, epsilon_s, Ps = sympy.symbols(
    "sigma0 sigma_e sigma_s epsilon_e epsilon_s Ps", nonnegative=True
)


def _galamost_gay_berne() -> OrientedPotential:
    steps, chi = Steps(), _anisotropy(sigma_e**2, sigma_s**2)
    shift = sigma_s / sqrt(_overlap(steps, chi)) - sigma0 * Ps ** Rational(1, 6)
    R = steps.let("R", sigma0 / (r - (1 - Delta(sigma_e - sigma_s)) * shift))
    wells = _overlap(steps, Select(mu, _anisotropy(1, (epsilon_e / epsilon_s) ** (1 / mu)), 0))
    depth = steps.let("E", (1 - chi**2 * c**2) ** (-nu / 2) * wells**mu)
    return OrientedPotential(
        "Gay-Berne",
        4 * epsilon0 * epsilon_s * depth * (R**12 - Ps * R**6),
        {epsilon0: ENERGY, sigma0: LENGTH, nu: NUMBER, mu: NUMBER, sigma_e: LENGTH}
        | {sigma_s: LENGTH, epsilon_e: NUMBER, epsilon_s: NUMBER, Ps: NUMBER},
        steps=steps,
    )


GALAMOST_GAY_BERNE = _galamost_gay_berne()


def _sum_of_tensors(
    steps: Steps, first: Sequence[Expr], second: Sequence[Expr]
) -> tuple[Expr, Expr]:
    """e.M^-1.e and the determinant of M, which is the sum of a tensor of each particle.

    A tensor is given by its value across the particle's axes, and then by those along them. The
    second particle's axes join one at a time, by the formula of Sherman and Morrison.
    """
    base = first[0] + second[0]
    own = [value + second[0] for value in first[1:]]
    along = {k: value - second[0] for k, value in enumerate(second[1:], 1)}
    # Vector 0 is e, and the others are the second particle's axes.
    parts = [A, *zip(*C, strict=True)]
    products = {}
    for x, y in itertools.combinations_with_replacement([0, *along], 2):
        plain = 1 if x == y else B[y - 1] if x == 0 else 0
        turned = sum(
            (1 / value - 1 / base) * parts[x][k] * parts[y][k] for k, value in enumerate(own)
        )
        products[x, y] = steps.let("product", plain / base + turned)
    determinant = base ** (3 - len(own)) * sympy.prod(own)
    for z in reversed(along):
        factor = steps.let("factor", 1 + along[z] * products[z, z])
        determinant *= factor
        for x, y in itertools.combinations_with_replacement(range(z), 2):
            lost = along[z] * products[x, z] * products[y, z] / factor
            products[x, y] = steps.let("product", products[x, y] - lost)
    return products[0, 0], determinant


@cache
def biaxial_gay_berne(*num_axes: int) -> OrientedPotential:
    """Everaers and Ejtehadi, Phys. Rev. E 67, 041710 (2003), as LAMMPS has it.

    After the pair's own parameters each particle has its `roundness`, its radii and its well
    depths. Those across its axes come first.
    """
    shapes = [
        (Symbol(f"s_{end}"), *(numbered(f"{name}_{end}", count + 1) for name in ("l", "e")))
        for end, count in zip("ij", num_axes, strict=True)
    ]
    parameters = {epsilon: ENERGY, sigma: LENGTH, gamma: NUMBER, nu: NUMBER, mu: NUMBER}
    parameters |= {each: None for size, radii, wells in shapes for each in (size, *radii, *wells)}
    if not any(num_axes):
        return OrientedPotential("Lennard-Jones", LJ.energy.subs(alpha, 1), parameters)
    steps, (sizes, radii, wells) = Steps(), zip(*shapes, strict=True)
    nearness, volume = _sum_of_tensors(steps, *([x**2 for x in each] for each in radii))
    strength, _ = _sum_of_tensors(steps, *([x ** (-1 / mu) for x in each] for each in wells))
    rho = steps.let("rho", sigma / (r - sqrt(2 / nearness) + gamma * sigma))
    eta = steps.let("eta", (2 * sympy.prod(sizes) / volume) ** (nu / 2))
    chi = steps.let("chi", (2 * strength) ** mu)
    return OrientedPotential("Gay-Berne", epsilon * _well(rho) * eta * chi, parameters, steps=steps)


def roundness(x: float, y: float, z: float) -> float:
    """Of an ellipsoid with these radii."""
    return float((x * y + z * z) * (x * y) ** 0.5)


@cache
def dipoles(first: bool, second: bool, charged: bool) -> OrientedPotential:
    """For particles that each have a dipole or none. The last parameters are the two moments."""
    strength, mu_i, mu_j = sympy.symbols("A mu_i mu_j")
    u, v, q, p = mu_i * int(first), mu_j * int(second), qi * int(charged), qj * int(charged)
    multipoles = u * v * (c - 3 * a * b) / r**3 + (u * a * p - v * b * q) / r**2 + q * p / r
    return OrientedPotential(
        "dipole",
        strength * exp(-kappa * r) * multipoles,
        {strength: NUMBER, kappa: LENGTH**-1, mu_i: None, mu_j: None},
    )
