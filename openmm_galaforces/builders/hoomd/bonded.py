"""The bases of HOOMD's bonds, angles, dihedrals, impropers and special pairs."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...potentials.forms import Interaction
from ..bonded import BondedBuilder
from .base import HoomdForce, by_type, length_check
from .type_parameter import TypeParameter


class Bonded(HoomdForce, BondedBuilder):
    """What the bonded forces of `md` share. They learn their particles from `Application.add`."""

    params = by_type("params", "A dict of the parameters, by type.")

    def __init__(self) -> None:
        super().__init__(None)
        self._by_type = {"params": TypeParameter(self._checked)}

    def _present(self) -> list[str]:
        return super()._present() if self._all_info else sorted(self.params)

    def _given(self) -> dict[str, dict[str, Any]]:
        """The params of the types that are present or named."""
        names = sorted({*self._present(), *self.params})
        found = {name: self._params_of(name, self._owner(name)) for name in names}
        return {name: params for name, params in found.items() if params is not None}

    def _interactions(self) -> dict[str, Interaction]:
        return {
            name: Interaction(self._potential, self._parameters(params))
            for name, params in self._given().items()
        }

    def _warn(self) -> None:
        super()._warn()
        largest = (math.pi if self._covers == "angle" else 2 * math.pi) + 0.01
        angles = [name for name, key in self._keys.items() if key.description == "rad"]
        for (name, params), key in itertools.product(self._given().items(), angles):
            if abs(params[key]) > largest:
                warn(
                    f"{key} of {self._owner(name)} is {params[key]:g}, which looks like degrees. "
                    "As in HOOMD, it is taken in radians."
                )


class LimitedBond(Bonded):
    """A bond that has no energy outside a range of lengths, where HOOMD stops."""

    _covers = "bond"

    @abstractmethod
    def _limits(self, params: Mapping[str, Any]) -> tuple[float, float]: ...

    def _warn(self) -> None:
        super()._warn()
        limits = {name: self._limits(params) for name, params in self._given().items()}
        names, members = self._structure.connections["bond"]
        low, high = np.reshape([limits.get(name, (0, np.inf)) for name in names], (-1, 2)).T
        lengths = self._lengths(members)
        for k in np.flatnonzero((lengths < low) | (lengths >= high)):
            raise InputError(
                f"{self._owner(names[k])}: the bond between particles {members[k, 0]} and "
                f"{members[k, 1]} is {'overstretched' if lengths[k] > low[k] else 'too short'}. It "
                f"is {lengths[k]:.4g} long, but must stay between {low[k]:g} and {high[k]:g}."
            )


class SpecialPair(Bonded):
    """What the special pairs share. A type needs both `params` and `r_cut`."""

    _covers = "pair"

    r_cut = by_type("r_cut", "The cutoff in nm, by type.")

    def __init__(self) -> None:
        super().__init__()
        self._by_type["r_cut"] = TypeParameter(length_check("the cutoff r_cut"))

    def _interactions(self) -> dict[str, Interaction]:
        found = super()._interactions()
        for name in self._present():
            if name in found and name not in self.r_cut:
                raise InputError(f"{self._owner(name)} needs r_cut as well as params")
        return {name: each._replace(r_cut=self.r_cut.get(name, 0)) for name, each in found.items()}
