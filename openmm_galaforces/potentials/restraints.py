"""Potentials that tie a particle to an anchor, from which it is r, or (dx, dy, dz), away."""

import sympy

from ..units import ENERGY, LENGTH
from .algebra import dx, dy, dz, r
from .formulas import Potential

kx, ky, kz = sympy.symbols("kx ky kz")
_STIFFNESSES = dict.fromkeys((kx, ky, kz), ENERGY / LENGTH**2)

BY_AXIS = Potential(
    "restraint", (kx * dx**2 + ky * dy**2 + kz * dz**2) / 2, _STIFFNESSES, dx, keeps_parameters=True
)
# The same where all three are equal, for a sixth of OpenMM's work.
ISOTROPIC = Potential("restraint", kx * r**2 / 2, _STIFFNESSES, keeps_parameters=True)
