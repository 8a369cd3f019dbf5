"""Bonds."""

import numpy as np

from .. import units
from ..errors import InputError
from ..potentials import bonds
from ..potentials.forms import Interaction
from ..potentials.formulas import HARMONIC_BOND
from ..units import Floats, Ints
from .bonded import BondedBuilder


class BondForceHarmonic(BondedBuilder):
    """V = k (r - r0)^2 / 2."""

    _covers, _potential = "bond", HARMONIC_BOND

    def setParams(self, type: str, k: float, r0: float) -> None:
        self._set(type, (k, r0))


class BondForcePolynomial(BondedBuilder):
    """V = k1 (r - r0)^2 + k2 (r - r0)^4."""

    _covers, _potential = "bond", bonds.POLYNOMIAL

    def setParams(self, type: str, k1: float, k2: float, r0: float) -> None:
        self._set(type, (k1, k2, r0))


class BondForceMorse(BondedBuilder):
    """V = k (1 - exp(-alpha (r - r0)))^2, and zero from rm on."""

    _covers, _potential = "bond", bonds.BREAKING_MORSE

    def setParams(self, type: str, k: float, alpha: float, r0: float, rm: float) -> None:
        self._set(
            type, (k, alpha, r0, units.positive(rm, units.LENGTH, f"rm of {self._owner(type)}"))
        )


class BondForceFENE(BondedBuilder):
    """V = -k rm^2 ln(1 - (r - r0 - Delta)^2 / rm^2) / 2, plus LJ(r - Delta) up to its well."""

    _covers, _potential = "bond", bonds.FENE
    _uses_diameters = False

    def setParams(self, type: str, k: float, rm: float, *more: float, **named: float) -> None:
        """After k and rm come nothing, or `r0`, or `epsilon` and `sigma`."""
        names = ("r0",) if len(more) + len(named) == 1 else ("epsilon", "sigma")
        given = dict(zip(names, more, strict=False)) | named
        if (more or named) and (set(given) != set(names) or len(more) + len(named) > 2):
            raise InputError(
                f"{self._owner(type)} takes (k, rm), (k, rm, r0) or (k, rm, epsilon, sigma)"
            )
        rm = units.positive(rm, units.LENGTH, f"rm of {self._owner(type)}")
        self._set(type, (k, rm, *(given.get(name, 0) for name in ("r0", "epsilon", "sigma")), 0))

    def setConsiderDiameter(self, consider: bool) -> None:
        """Delta is then (d_i + d_j)/2 - 1, and otherwise 0."""
        self._uses_diameters = bool(consider)

    def _rows(self, types: dict[str, Interaction], width: int) -> tuple[Ints, Floats]:
        members, values = super()._rows(types, width)
        if self._uses_diameters:
            values[:, 5] = self.all_info.diameters[members].mean(axis=1) - 1
        return members, values

    def _warn(self) -> None:
        super()._warn()
        members, values = self._rows(self._types, len(bonds.FENE.parameters) + 2)
        distances = self._lengths(members)
        rest, rm = values[:, 2] + values[:, 5], values[:, 1]
        for k in np.flatnonzero(np.abs(distances - rest) >= rm):
            raise InputError(
                f"{self._name}: the bond between particles {members[k, 0]} and {members[k, 1]} is "
                f"overstretched. It is {distances[k]:.4g} long, but must stay within rm = "
                f"{rm[k]:g} of {rest[k]:g}."
            )
