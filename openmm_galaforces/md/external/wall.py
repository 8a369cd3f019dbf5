"""Stands in for `hoomd.md.external.wall`. The shapes are in `openmm_galaforces.wall`."""

from ...builders.hoomd.external import WallPotential
from ...potentials import cutoffs, formulas, wells

__all__ = ["LJ", "ForceShiftedLJ", "Gaussian", "Mie", "Morse", "WallPotential", "Yukawa"]


class LJ(WallPotential):
    """V = 4 epsilon [(sigma/r)^12 - (sigma/r)^6]."""

    _potential, _fixed = formulas.LJ, {"alpha": 1.0}


class ForceShiftedLJ(WallPotential):
    """V = LJ(r) - (r - r_cut) LJ'(r_cut), where LJ is the potential of `LJ`."""

    _potential, _fixed = formulas.LJ, {"alpha": 1.0}
    _treatment = staticmethod(cutoffs.force_shifted_wall)


class Gaussian(WallPotential):
    """V = epsilon exp(-(r/sigma)^2 / 2)."""

    _potential = formulas.GAUSS


class Yukawa(WallPotential):
    """V = epsilon exp(-kappa r) / r."""

    _potential = wells.YUKAWA


class Morse(WallPotential):
    """V = D0 [exp(-2 alpha (r - r0)) - 2 exp(-alpha (r - r0))]."""

    _potential = wells.MORSE_WELL


class Mie(WallPotential):
    """V = n/(n - m) (n/m)^(m/(n - m)) epsilon [(sigma/r)^n - (sigma/r)^m]."""

    _potential = wells.MIE
