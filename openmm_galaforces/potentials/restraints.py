"""Potentials that tie a particle to an anchor, from which it is r, or (dx, dy, dz), away."""

import sympy

from ..units import ENERGY, LENGTH, NUMBER
from .algebra import Ramp, Select, Step, dx, dy, dz, r
from .formulas import Potential, k

kx, ky, kz = sympy.symbols("kx ky kz")
_STIFFNESSES = dict.fromkeys((kx, ky, kz), ENERGY / LENGTH**2)

BY_AXIS = Potential(
    "restraint", (kx * dx**2 + ky * dy**2 + kz * dz**2) / 2, _STIFFNESSES, dx, keeps_parameters=True
)
# The same where all three are equal, for a sixth of OpenMM's work.
ISOTROPIC = Potential("restraint", kx * r**2 / 2, _STIFFNESSES, keeps_parameters=True)

# The axes with a weight of 1 count. A negative radius keeps the particle out, and not in.
wx, wy, wz, radius = sympy.symbols("wx wy wz radius")
_DISTANCE = sympy.sqrt(wx * dx**2 + wy * dy**2 + wz * dz**2 + 1e-24)  # which so has a slope at 0
FLAT_BOTTOMED = Potential(
    "flat-bottomed restraint",
    k / 2 * Ramp(Select(Step(radius), _DISTANCE - radius, -radius - _DISTANCE)) ** 2,
    dict.fromkeys((wx, wy, wz), NUMBER) | {radius: LENGTH, k: ENERGY / LENGTH**2},
    dx,
    keeps_parameters=True,
)
