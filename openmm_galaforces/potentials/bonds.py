"""Bonds and angles beyond the harmonic ones."""

import sympy
from openmm import unit
from sympy import Rational, cos, exp, log

from ..units import ENERGY, LENGTH, NUMBER
from .algebra import Ramp, Select, Step, r, theta
from .formulas import Potential, alpha, epsilon, k, r0, sigma, theta0

k1, k2, rm, r1, r2, delta = sympy.symbols("k1 k2 rm r1 r2 delta")
theta1, theta2, A, B = sympy.symbols("theta1 theta2 A B")
c = sympy.symbols("c0:5")
_STIFFNESS = ENERGY / LENGTH**2

# The root makes the force of an overstretched bond NaN, where it would push on in silence.
_SPRING = -k * rm**2 * log(sympy.sqrt(1 - (r - r0 - delta) ** 2 / rm**2))
_CORE = 4 * epsilon * ((sigma / (r - delta)) ** 12 - (sigma / (r - delta)) ** 6) + epsilon
FENE = Potential(
    "FENE",
    _SPRING + Select(sigma * Step(2 ** Rational(1, 6) * sigma - (r - delta)), _CORE, 0),
    {k: _STIFFNESS, rm: LENGTH, r0: LENGTH, epsilon: ENERGY, sigma: LENGTH, delta: LENGTH},
    keeps_parameters=True,
)
PLAIN_FENE = Potential("FENE", _SPRING.subs({r0: 0, delta: 0}), {k: _STIFFNESS, rm: LENGTH})
POLYNOMIAL = Potential(
    "polynomial",
    k1 * (r - r0) ** 2 + k2 * (r - r0) ** 4,
    {k1: _STIFFNESS, k2: ENERGY / LENGTH**4, r0: LENGTH},
)
MORSE = Potential(
    "Morse", k * (1 - exp(-alpha * (r - r0))) ** 2, {k: ENERGY, alpha: LENGTH**-1, r0: LENGTH}
)
BREAKING_MORSE = Potential(
    "Morse", Select(Step(r - rm), 0, MORSE.energy), MORSE.parameters | {rm: LENGTH}
)
CUBIC = Potential(
    "cubic", k * (r - r0) ** 2 * (1 + k1 * (r - r0)), {r0: LENGTH, k: _STIFFNESS, k1: LENGTH**-1}
)
# Flat from r0 to r1, and straight beyond r2.
FLAT_BOTTOMED = Potential(
    "restraint",
    k / 2 * (Ramp(r0 - r) ** 2 + Ramp(r - r1) ** 2 - Ramp(r - r2) ** 2),
    {r0: LENGTH, r1: LENGTH, r2: LENGTH, k: _STIFFNESS},
)

SHIFTED_COSINE_ANGLE = Potential(
    "cosine", k * (1 - cos(theta - theta0)), {k: ENERGY, theta0: unit.radian}, theta
)
QUARTIC_ANGLE = Potential(
    "quartic",
    sum(c[i] * (theta - theta0) ** i for i in range(5)),
    {theta0: unit.radian} | dict.fromkeys(c),
    theta,
    keeps_parameters=True,
)

# The logarithm of a sum of exponentials, with the larger taken out so that neither underflows.
_FIRST, _SECOND = log(A) - k1 * (theta - theta1) ** 2, log(B) - k2 * (theta - theta2) ** 2
_FIRST_LEADS = Step(_FIRST - _SECOND)
_LEADING = Select(_FIRST_LEADS, _FIRST, _SECOND)
_LAG = Select(_FIRST_LEADS, _SECOND - _FIRST, _FIRST - _SECOND)
LOG_EXP_ANGLE = Potential(
    "log-exponential",
    -k / 2 * (_LEADING + log(1 + exp(_LAG))),
    {k: ENERGY, k1: unit.radian**-2, k2: unit.radian**-2, theta1: unit.radian, theta2: unit.radian}
    | {A: NUMBER, B: NUMBER},
    theta,
)
