"""The bases of HOOMD's oriented pair forces."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from openmm import unit

from ... import units
from ...errors import InputError, listing
from ...particles import NeighborList
from ...particles.geometry import lengths
from ...potentials import formulas, patches
from ...potentials.forms import Interaction
from ...potentials.oriented import OrientedInteraction
from ...units import Floats
from ..oriented import OrientedBuilder
from ..pair_base import TypePair
from .base import Key, by_type, checked_keys, keys_in_words, number_key
from .nlist import Cell
from .pair import Pair, modes
from .type_parameter import TypeParameter


class AnisotropicPair(Pair, OrientedBuilder):
    """What the forces of `md.pair.aniso` share. Their modes are "none" and "shift".

    Args:
        nlist: A list from `md.nlist`, or a `NeighborList`.
        default_r_cut: The cutoff of the pairs that have none of their own, in nm.
        mode: How the potential ends at its cutoff, which `md.pair.Pair` explains.
    """

    _modes = modes("none", "shift")

    def __init__(
        self, nlist: NeighborList | Cell, default_r_cut: float | None = None, mode: str = "none"
    ) -> None:
        super().__init__(nlist, default_r_cut, mode=mode)

    @abstractmethod
    def _oriented_pair(
        self, key: TypePair, params: Mapping[str, Any], r_cut: float
    ) -> Interaction: ...

    def _off(self) -> Interaction:
        return Interaction(formulas.GAUSS, (0.0, 0.0))

    def _interaction(self, key: TypePair) -> Interaction | None:
        r_cut, params = self.r_cut.get(key), self._params_of(key, self._owner(key))
        if r_cut == 0:
            return self._off()
        return None if r_cut is None or params is None else self._oriented_pair(key, params, r_cut)

    def _require_each_type(self, name: str, nothing: str) -> None:
        if missing := [
            each for each in self._structure.type_names if each not in self._by_type[name]
        ]:
            raise InputError(
                f"{self._name} is missing {name} for the types {listing(missing)}. "
                f"A type without any needs {nothing}."
            )


def _checked_angle(value: Any, name: str) -> float:
    angle = units.number(value, unit.radian, name)
    if not 0 <= angle <= math.pi:
        raise InputError(f"{name} must be from 0 to pi radians, not {angle:g}")
    return angle


def _checked_directors(value: Any, owner: str) -> list[tuple[float, ...]]:
    rows = units.array(value, units.NUMBER, f"directors of {owner}", None)
    if rows.shape == (0,):
        return []
    if rows.ndim != 2 or rows.shape[1] != 3 or not rows.any(axis=1).all():
        raise InputError(
            f"directors of {owner} must be a list of vectors that are not zero, such as "
            f"[(1, 0, 0)], not {value!r}"
        )
    return list(map(tuple, (rows / lengths(rows)[:, None]).tolist()))


def _nested_key(keys: Mapping[str, Key]) -> Key:
    return Key(partial(checked_keys, keys), f"a dict of {keys_in_words(keys)}")


_ENVELOPE = {
    "alpha": Key(_checked_angle, "the half angle, in radians"),
    "omega": number_key(patches.omega, units.NUMBER),
}


class Patchy(AnisotropicPair):
    """What the forces between patches share.

    The potential is multiplied by f(theta_i) f(theta_j), and summed over the patches of both
    particles. Each theta is the angle between a patch and the way to the other particle. f is
    1 / (1 + exp(-omega (cos theta - cos alpha))), scaled so that it runs from 0 to 1.

    Particles need an ordinary pair force besides, or they pass through each other.

    Args:
        nlist: A list from `md.nlist`, or a `NeighborList`.
        default_r_cut: The cutoff of the pairs that have none of their own, in nm.
        mode: "none", or "shift" to subtract the potential's value at the cutoff.
    """

    directors = by_type(
        "directors", "Each type's patches, as a list of directions in its own frame."
    )

    def __init__(
        self, nlist: NeighborList | Cell, default_r_cut: float | None = None, mode: str = "none"
    ) -> None:
        super().__init__(nlist, default_r_cut, mode)
        self._by_type["directors"] = TypeParameter(_checked_directors)

    @classmethod
    def _all_keys(cls) -> dict[str, Key]:
        radial = super()._all_keys()
        return {"pair_params": _nested_key(radial), "envelope_params": _nested_key(_ENVELOPE)}

    def _directions_of(self, name: str) -> Floats:
        """Checked again, because the list that `directors` hands out can be changed in place."""
        rows = _checked_directors(self.directors.get(name, []), f"the type {name}")
        return np.array(rows).reshape(-1, 3)

    def _axes_of(self, name: str) -> Floats:
        return patches.spanning_axes(self._directions_of(name))

    def _is_idle(self, name: str) -> bool:
        return not len(self._directions_of(name))

    def _oriented_pair(self, key: TypePair, params: Mapping[str, Any], r_cut: float) -> Interaction:
        treatment, directions = self._modes[self.mode], list(map(self._directions_of, key))
        radial = Interaction(self._potential, self._parameters(params["pair_params"]), r_cut)
        if not radial.acts or any(map(self._is_idle, key)):
            return self._off()
        layouts = (patches.Layout(len(patches.spanning_axes(x)), (len(x),)) for x in directions)
        first, second = map(patches.components, directions)
        values = (*radial.parameters, *params["envelope_params"].values(), *first, *second)
        potential = patches.patchy(self._potential, treatment, *layouts)
        return OrientedInteraction(potential, values, r_cut, treatment)

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        self._require_each_type("directors", "[]")
        return super()._acting_pairs()
