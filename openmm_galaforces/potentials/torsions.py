"""Dihedrals. phi is 180 degrees when trans."""

import sympy
from openmm import unit
from sympy import Expr, cos, pi, sin

from ..units import ENERGY, NUMBER
from .algebra import Floor, next_theta, phi, theta
from .formulas import Potential, k, n, theta0

phase = sympy.Symbol("phase")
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
