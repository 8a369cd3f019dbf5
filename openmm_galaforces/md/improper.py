"""Stands in for `hoomd.md.improper`, for the impropers of any file. Angles are in radians.

chi is the dihedral angle of the four particles, in the order of their row.
"""

from ..builders.hoomd.base import integer_key
from ..builders.hoomd.bonded import Bonded
from ..potentials import torsions

__all__ = ["Harmonic", "Periodic"]


class Harmonic(Bonded):
    """V = k (abs(chi) - chi0)^2 / 2. As in HOOMD, the angle has no sign."""

    _covers, _potential, _spelling = "improper", torsions.UNSIGNED_IMPROPER, {"theta0": "chi0"}


class Periodic(Bonded):
    """V = k (1 + d cos(n chi - chi0)) / 2, which is what HOOMD computes.

    HOOMD's manual has no factor of a half.
    """

    _covers, _potential = "improper", torsions.HALF_PERIODIC
    _spelling, _own_keys = {"factor": "d", "phase": "chi0"}, {"n": integer_key(0)}
