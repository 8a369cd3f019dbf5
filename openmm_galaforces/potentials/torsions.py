"""Dihedrals. phi is 180 degrees when trans."""

import sympy
from openmm import unit
from sympy import Expr, cos, pi, sin

from ..units import ENERGY, NUMBER
from .algebra import Floor, Ramp, Select, Step, next_theta, phi, theta
from .formulas import Potential, k, n, theta0

phase, width, factor = sympy.symbols("phase width factor")
ks, phases = sympy.symbols("k1:6"), sympy.symbols("phase1:5")
a, c = sympy.symbols("a0:5"), sympy.symbols("c0:6")


def wrapped(angle: Expr) -> Expr:
    """The same angle, between -180 and 180 degrees."""
    return angle - 2 * pi * Floor(angle / (2 * pi) + sympy.S.Half)


PERIODIC = Potential(
    "periodic",
    k * (1 + cos(n * phi - phase)),
    {phase: unit.radian, k: ENERGY, n: NUMBER},
    phi,
    keeps_parameters=True,
)
IMPROPER = Potential(
    "improper",
    k / 2 * wrapped(phi - theta0) ** 2,
    {theta0: unit.radian, k: ENERGY / unit.radian**2},
    phi,
    keeps_parameters=True,
)
RYCKAERT_BELLEMANS = Potential(
    "Ryckaert-Bellemans",
    sum(c[i] * (-cos(phi)) ** i for i in range(6)),
    dict.fromkeys(c, ENERGY),
    phi,
)
BENDING_TORSION = Potential(
    "bending-torsion",
    k * (sin(theta) * sin(next_theta)) ** 3 * sum(a[i] * cos(phi) ** i for i in range(5)),
    {k: ENERGY} | dict.fromkeys(a, NUMBER),
    phi,
    keeps_parameters=True,
)
RESTRICTED = Potential(
    "restricted",
    k / 2 * (cos(phi) - cos(theta0)) ** 2 / sin(phi) ** 2,
    {theta0: unit.radian, k: ENERGY},
    phi,
    keeps_parameters=True,
)
RESTRAINT = Potential(
    "restraint",
    k / 2 * (Ramp(wrapped(phi - theta0) - width) ** 2 + Ramp(-wrapped(phi - theta0) - width) ** 2),
    {theta0: unit.radian, width: unit.radian, k: ENERGY / unit.radian**2},
    phi,
    keeps_parameters=True,
)
_OPLS = sympy.Add(*(ks[i] * (1 - (-1) ** i * cos(i * (phi - phase))) for i in range(1, 5)))
OPLS = Potential(
    "OPLS",
    ks[0] + _OPLS,
    dict.fromkeys(ks, ENERGY) | {phase: unit.radian},
    phi,
    keeps_parameters=True,
)
FOURIER = Potential(
    "Fourier", _OPLS.subs(phase, 0) / 2, dict.fromkeys(ks[1:], ENERGY), phi, keeps_parameters=True
)
COSINE = Potential(
    "cosine",
    k * (1 + factor * cos(phi - phase)),
    {k: ENERGY, phase: unit.radian, factor: NUMBER},
    phi,
    keeps_parameters=True,
)
AMBER = Potential(
    "Amber",
    sum(ks[i] * (1 + cos((i + 1) * phi - phases[i])) for i in range(4)),
    dict.fromkeys(ks[:4], ENERGY) | dict.fromkeys(phases, unit.radian),
    phi,
    keeps_parameters=True,
)
HALF_PERIODIC = Potential(
    "periodic",
    k / 2 * (1 + factor * cos(n * phi - phase)),
    {k: ENERGY, factor: NUMBER, n: NUMBER, phase: unit.radian},
    phi,
    keeps_parameters=True,
)
UNSIGNED_IMPROPER = Potential(
    "improper",
    k / 2 * (Select(Step(phi), phi, -phi) - theta0) ** 2,
    {k: ENERGY / unit.radian**2, theta0: unit.radian},
    phi,
    keeps_parameters=True,
)
