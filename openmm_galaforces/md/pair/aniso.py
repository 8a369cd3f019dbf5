"""Stands in for `hoomd.md.pair.aniso`: pair forces that depend on the particles' orientations.

A particle turns if it has a moment of inertia, and keeps its orientation if it has none.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import units
from ...builders.hoomd.aniso import AnisotropicPair, Patchy
from ...builders.hoomd.base import by_type, number_key, triple_key
from ...builders.hoomd.nlist import Cell
from ...builders.hoomd.pair import modes
from ...builders.hoomd.type_parameter import TypeParameter
from ...builders.oriented import NO_AXES
from ...builders.pair_base import TypePair
from ...particles import NeighborList
from ...potentials import ellipsoids, formulas, wells
from ...potentials.oriented import OrientedInteraction
from ...simulation.counterparts import explain_absences
from ...units import LENGTH, NUMBER, Floats


class GayBerne(AnisotropicPair):
    """Ellipsoids with the radius lpar along their z, and lperp across it.

    zeta is 1 + (r - sigma) / sigma_min, where sigma is the distance at which the two touch, and
    sigma_min and sigma_max are the least and the greatest diameter. As in HOOMD, the energy ends
    where zeta reaches r_cut / sigma_max. It never reaches beyond r_cut.

    >>> from openmm_galaforces import AllInfo, Application
    >>> gay_berne = GayBerne(nlist=Cell(), default_r_cut=4.5)
    >>> gay_berne.params[("A", "A")] = dict(epsilon=1.0, lperp=0.5, lpar=1.5)
    >>> end_to_end = AllInfo(types=["A", "A"], positions=[[0, 0, 0], [0, 0, 2 + 2 ** (1 / 6)]])
    >>> Application(end_to_end).add(gay_berne)
    >>> round(gay_berne.compute().energy, 9)
    -1.0
    """

    _potential = ellipsoids.hoomd_gay_berne(False)

    def _oriented_pair(
        self, key: TypePair, params: Mapping[str, Any], r_cut: float
    ) -> OrientedInteraction:
        potential = ellipsoids.hoomd_gay_berne(self.mode == "shift")
        values = self._parameters(params)
        return OrientedInteraction(potential, values, r_cut, self._modes[self.mode])


class Dipole(AnisotropicPair):
    """Screened dipoles and charges. Its only mode is "none".

    mu_i and mu_j are the sizes of the two dipoles. a and b are the cosines of their angles with the
    way from i to j, and c is that of the angle between them.
    """

    _potential, _modes, _covers = ellipsoids.dipoles(True, True, True), modes("none"), "charge"
    _keys_follow_formula = False
    _own_keys = {
        "A": number_key(formulas.alpha, NUMBER),
        "kappa": number_key(formulas.kappa, LENGTH**-1),
    }

    mu = by_type(
        "mu",
        "Each type's dipole in its own frame, as three numbers in HOOMD's units. "
        "That is its value in e nm times the square root of f.",
    )

    def __init__(self, nlist: NeighborList | Cell, default_r_cut: float | None = None) -> None:
        super().__init__(nlist, default_r_cut)
        self._by_type["mu"] = TypeParameter(_checked_dipole)

    def _moment_of(self, name: str) -> float:
        return math.hypot(*self.mu.get(name, (0,)))

    def _axes_of(self, name: str) -> Floats:
        moment = self._moment_of(name)
        return np.array([self.mu[name]]) / moment if moment else NO_AXES

    def _scalars(self) -> Floats:
        return self.all_info.charges * math.sqrt(units.COULOMB)

    def _oriented_pair(
        self, key: TypePair, params: Mapping[str, Any], r_cut: float
    ) -> OrientedInteraction:
        first, second = map(self._moment_of, key)
        is_charged = self._all_info is None or bool(self.all_info.charges.any())
        potential = ellipsoids.dipoles(first > 0, second > 0, is_charged)
        return OrientedInteraction(potential, (params["A"], params["kappa"], first, second), r_cut)

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        self._require_each_type("mu", "(0, 0, 0)")
        return super()._acting_pairs()


def _checked_dipole(value: Any, owner: str) -> Any:
    return triple_key(NUMBER).check(value, f"mu of {owner}")


class PatchyLJ(Patchy):
    """Patches with the potential of `md.pair.LJ`."""

    _potential, _fixed = formulas.LJ, {"alpha": 1.0}


class PatchyExpandedLJ(Patchy):
    """Patches with the potential of `md.pair.ExpandedLJ`."""

    _potential = wells.EXPANDED_LJ


class PatchyGaussian(Patchy):
    """Patches with the potential of `md.pair.Gaussian`."""

    _potential = formulas.GAUSS


class PatchyExpandedGaussian(Patchy):
    """Patches with the potential of `md.pair.ExpandedGaussian`."""

    _potential = wells.EXPANDED_GAUSS


class PatchyMie(Patchy):
    """Patches with the potential of `md.pair.Mie`."""

    _potential = wells.MIE


class PatchyExpandedMie(Patchy):
    """Patches with the potential of `md.pair.ExpandedMie`."""

    _potential = wells.EXPANDED_MIE


class PatchyYukawa(Patchy):
    """Patches with the potential of `md.pair.Yukawa`."""

    _potential = wells.YUKAWA


__all__ = [
    "AnisotropicPair",
    "Dipole",
    "GayBerne",
    "Patchy",
    "PatchyExpandedGaussian",
    "PatchyExpandedLJ",
    "PatchyExpandedMie",
    "PatchyGaussian",
    "PatchyLJ",
    "PatchyMie",
    "PatchyYukawa",
]

explain_absences(__name__)
