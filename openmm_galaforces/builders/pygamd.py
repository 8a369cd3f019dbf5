"""The builders of PYGAMD's `force` module."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import units
from ..errors import InputError
from ..particles import AllInfo, NeighborList
from ..potentials.forms import Interaction
from ..potentials.formulas import HARMONIC_BOND, LJ
from ..potentials.user import UserFunction
from .bonded import BondedBuilder
from .pair_base import PairBuilder, pair_key

_BOND_LENGTHS = np.geomspace(0.01, 10, 151) * 1.0007  # off the round numbers where branches meet


def _user_function(func: Any, built_in: str) -> UserFunction | None:
    if isinstance(func, str) and func == built_in:
        return None
    if isinstance(func, str) and func.isidentifier() and func not in ("r", "p0"):
        raise InputError(f"there is no built-in function {func!r}; the one here is {built_in!r}")
    return UserFunction(func)


def _as_list(param: Any) -> list[Any]:
    if isinstance(param, str) or not isinstance(param, Iterable):
        raise InputError(f"param must be a list of numbers, not {param!r}")
    return list(param)


class bond(BondedBuilder):
    """A function of each bond's length. The built-in 'harmonic' takes [k, r0].

    >>> dimer = AllInfo(types=["A", "A"], positions=[[0, 0, 0], [2, 0, 0]], bonds=[("b", 0, 1)])
    >>> quartic = bond(dimer, "p0*(r-p1)^4")
    >>> quartic.setParams("b", [3.0, 1.0])
    >>> quartic.compute().energy
    3.0
    """

    _kind = "bond"
    _name = "force.bond"

    def __init__(self, info: AllInfo, func: Any) -> None:
        super().__init__(info)
        self._function = _user_function(func, "harmonic")
        self._potential = self._function.potential if self._function else HARMONIC_BOND

    def setParams(self, bond_type: str, param: Sequence[float]) -> None:
        values: Sequence[float] = _as_list(param)
        if self._function:
            values = self._function.checked(values, self._owner(bond_type), _BOND_LENGTHS)
        self._set(bond_type, values)


class nonbonded(PairBuilder):
    """A function of each pair's distance, out to `rcut`.

    The built-in 'lj' takes [epsilon, sigma, alpha, r_cut]. `exclusion` is a list such as
    ['bond', 'angle'], as for `NeighborList.exclusion`.
    """

    _name = "force.nonbonded"

    def __init__(
        self, info: AllInfo, rcut: float, func: Any, exclusion: Iterable[str] | None = None
    ) -> None:
        self._r_cut = units.positive(rcut, units.LENGTH, "the cutoff rcut")
        super().__init__(info, NeighborList(info, self._r_cut))
        self.nlist.exclusion(exclusion or ())
        self._function = _user_function(func, "lj")

    def setParams(self, type_i: str, type_j: str, param: Sequence[float]) -> None:
        key, given = pair_key(type_i, type_j), _as_list(param)
        if self._function:
            distances = np.linspace(0.0507, 0.9993, 200) * self._r_cut
            values = self._function.checked(given, self._owner(key), distances)
            self._pairs[key] = Interaction(self._function.potential, values, self._r_cut)
        elif len(given) == 4:
            self._set(type_i, type_j, LJ, given[:3], given[3])
        else:
            raise InputError(
                f"{self._owner(key)} needs 4 parameters (epsilon, sigma, alpha, r_cut), "
                f"but has {len(given)}"
            )
