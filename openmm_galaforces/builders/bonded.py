"""Bonds and angles, with parameters by their type name."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from openmm import unit

from .. import units
from ..errors import InputError, listing, warn
from ..particles import AllInfo
from ..particles.particle_set import require_all_info
from ..potentials.cutoffs import truncated
from ..potentials.forms import Interaction, form_of
from ..potentials.formulas import COSINE_ANGLE, HARMONIC_ANGLE, HARMONIC_BOND, Potential
from ..terms.base import Term
from ..terms.bonded import BondedTerm
from .attachment import Setting
from .base import Builder, type_name


class BondedBuilder(Builder):
    _kind: str
    _potential: Potential

    def __init__(self, all_info: AllInfo) -> None:
        super().__init__(require_all_info(all_info))
        self._types: dict[str, Interaction] = {}
        self._left_to_others: set[str] = set()  # types that a file gives another function

    def _owner(self, name: str) -> str:
        return f"{self._name} type {type_name(name)}"

    def _set(self, name: str, parameters: Sequence[Any]) -> None:
        values = self._potential.checked(parameters, self._owner(name))
        self._types[name] = Interaction(self._potential, values)

    def _present(self) -> list[str]:
        return sorted(set(self._structure.connections[self._kind].names))

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        return ((name, self._types[name]) for name in self._present() if name in self._types)

    def _terms(self, setting: Setting) -> list[Term]:
        known = self._types.keys() | self._left_to_others
        if missing := [name for name in self._present() if name not in known]:
            raise InputError(
                f"{self._name} is missing parameters for the {self._kind} types "
                f"{listing(missing)}. It has them for: {listing(self._types) or 'none'}."
            )
        names, members = self._structure.connections[self._kind]
        numbers = {name: number for number, name in enumerate(self._types)}
        chosen = np.array([numbers.get(name, -1) for name in names], dtype=np.int64)
        form = form_of(self._potential, truncated)
        values = np.array([each.values for each in self._types.values()]).reshape(
            -1, len(form.symbols)
        )
        members, values = members[chosen >= 0], values[chosen[chosen >= 0]]
        return [BondedTerm(self._name, form, members, values, self._structure.box is not None)]

    def _warn(self) -> None:
        if not self._present():
            warn(f"{self._name} does nothing: there are no {self._kind}s")

    def _check_peers(self, peers: Sequence[Builder]) -> None:
        alike = [p for p in peers if isinstance(p, BondedBuilder) and p._kind == self._kind]
        if uncovered := set(self._present()).difference(*(peer._types for peer in alike)):
            warn(
                f"{self._name} leaves out the {self._kind} types {listing(sorted(uncovered))}: its "
                "file gives them another function, for which no builder was added"
            )


def types_in_use(builder: BondedBuilder) -> tuple[str, set[str]]:
    """What the builder acts on, such as "bond", and the type names that the particles have."""
    return builder._kind, set(builder._present())


def leave_to_others(builder: BondedBuilder, name: str) -> None:
    builder._left_to_others.add(name)


class BondForceHarmonic(BondedBuilder):
    """V = k (r - r0)^2 / 2."""

    _kind, _potential = "bond", HARMONIC_BOND

    def setParams(self, type: str, k: float, r0: float) -> None:
        self._set(type, (k, r0))


class _AngleBuilder(BondedBuilder):
    _kind = "angle"

    def setParams(self, type: str, k: float, theta0: float) -> None:
        """`theta0` is in degrees."""
        degrees = units.number(theta0, unit.degree, f"theta0 of {self._owner(type)}")
        if not 0 <= degrees <= 180 + 1e-9:
            raise InputError(
                f"theta0 of {self._owner(type)} must be 0 to 180 degrees, not {degrees:g}"
            )
        self._set(type, (k, min(math.radians(degrees), math.pi)))

    def _notes(self) -> list[str]:
        return ["theta0 is shown in radians"]


class AngleForceHarmonic(_AngleBuilder):
    """V = k (theta - theta0)^2 / 2, with k per square radian."""

    _potential = HARMONIC_ANGLE


class AngleForceHarmonicCos(_AngleBuilder):
    """V = k (cos theta - cos theta0)^2 / 2."""

    _potential = COSINE_ANGLE
