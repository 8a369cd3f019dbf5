"""Pair potentials that more than one of HOOMD's and PYGAMD's forces has."""

import sympy
from sympy import exp

from ..units import ENERGY, LENGTH, NUMBER
from .algebra import r
from .formulas import GAUSS, LJ, Potential, alpha, epsilon, kappa, n, r0, sigma

_SCALES = {epsilon: ENERGY, sigma: LENGTH}

m, D0, delta = sympy.symbols("m D0 delta")
MIE = Potential(
    "Mie",
    n / (n - m) * (n / m) ** (m / (n - m)) * epsilon * ((sigma / r) ** n - (sigma / r) ** m),
    _SCALES | {n: NUMBER, m: NUMBER},
)
YUKAWA = Potential(
    "Yukawa", epsilon * exp(-kappa * r) / r, {epsilon: ENERGY * LENGTH, kappa: LENGTH**-1}
)
MORSE_WELL = Potential(
    "Morse",
    D0 * (exp(-2 * alpha * (r - r0)) - 2 * exp(-alpha * (r - r0))),
    {D0: ENERGY, alpha: LENGTH**-1, r0: LENGTH},
)
R, mu, nu = sympy.symbols("R mu nu")
_RATIO = (R / sigma) ** (2 * mu)
WANG_FRENKEL = Potential(
    "Wang-Frenkel",
    epsilon
    * (2 * nu * _RATIO * ((2 * nu + 1) / (2 * nu * (_RATIO - 1))) ** (2 * nu + 1))
    * ((sigma / r) ** (2 * mu) - 1)
    * ((R / r) ** (2 * mu) - 1) ** (2 * nu),
    _SCALES | {R: LENGTH, mu: NUMBER, nu: NUMBER},
)


def _expanded(potential: Potential, **fixed: int) -> Potential:
    energy = potential.energy.subs(r, r - delta).subs(fixed)
    kept = {s: expected for s, expected in potential.parameters.items() if str(s) not in fixed}
    return Potential(f"expanded {potential.name}", energy, kept | {delta: LENGTH})


EXPANDED_LJ, EXPANDED_GAUSS, EXPANDED_MIE = _expanded(LJ, alpha=1), _expanded(GAUSS), _expanded(MIE)
