"""ForceShiftedLJ, with HOOMD's ways of setting parameters."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from typing import Any

from .. import units
from ..errors import InputError
from ..particles import AllInfo, NeighborList
from ..particles.neighbor_list import checked_kinds, excluded_pairs
from ..potentials import cutoffs
from ..potentials.forms import Interaction
from ..potentials.formulas import LJ
from .pair_base import PairBuilder, TypePair, pair_key

_MODES = {
    "none": cutoffs.force_shift,
    "shift": cutoffs.force_and_energy_shift,
    "xplor": cutoffs.force_shift_xplor,
}


class Cell:
    """HOOMD's neighbour list, which learns its particles when its force joins an Application.

    As in HOOMD, bonded pairs are excluded by default. Only `exclusions` changes anything.
    """

    def __init__(
        self,
        buffer: float = 0.4,
        exclusions: Iterable[str] = ("bond",),
        rebuild_check_delay: int = 1,
        check_dist: bool = True,
        deterministic: bool = False,
    ) -> None:
        self.buffer = units.non_negative(buffer, units.LENGTH, "buffer")
        self.exclusions = checked_kinds(exclusions)


class Tree(Cell):
    """The same list under HOOMD's other name."""


class Stencil(Cell):
    """The same list under HOOMD's other name. `cell_width` changes nothing."""

    def __init__(self, cell_width: float = 1.0, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)


class TypeParameter(MutableMapping[Any, Any]):
    """Values by pair of types. (A, B) is (B, A), and either half of a key may be a list."""

    def __init__(self, check: Callable[[Any, str], Any], default: Any = None) -> None:
        self._check = check
        self._values: dict[TypePair, Any] = {}
        self.default = default

    @property
    def default(self) -> Any:
        """The value of every pair that has none of its own."""
        return self._default

    @default.setter
    def default(self, value: Any) -> None:
        self._default = None if value is None else self._check(value, "the default")

    @staticmethod
    def _keys(key: Any) -> list[TypePair]:
        if isinstance(key, list):
            return [pair for each in key for pair in TypeParameter._keys(each)]
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"a key must be a pair of type names, such as ('A', 'B'), not {key!r}")
        halves = (half if isinstance(half, list | tuple | set) else [half] for half in key)
        return [pair_key(a, b) for a, b in itertools.product(*halves)]

    def __setitem__(self, key: Any, value: Any) -> None:
        checked = {}
        for pair in self._keys(key):
            known = self._values.get(pair, self._default)
            merged = (
                {**known, **value}
                if isinstance(known, dict) and isinstance(value, Mapping)
                else value
            )
            checked[pair] = self._check(merged, f"the pair ({pair[0]}, {pair[1]})")
        self._values |= checked

    def __getitem__(self, key: Any) -> Any:
        found = {pair: self._values.get(pair, self._default) for pair in self._keys(key)}
        if None in found.values():
            raise KeyError(key)
        single = isinstance(key, tuple) and all(isinstance(half, str) for half in key)
        return found.popitem()[1] if single else found

    def __delitem__(self, key: Any) -> None:
        for pair in set(self._keys(key)):
            del self._values[pair]

    def __iter__(self) -> Iterator[TypePair]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def _checked_params(value: Any, owner: str) -> dict[str, float]:
    if not isinstance(value, Mapping) or set(value) != {"epsilon", "sigma"}:
        raise InputError(f"params of {owner} must be dict(epsilon=..., sigma=...), not {value!r}")
    epsilon, sigma, _ = LJ.checked((value["epsilon"], value["sigma"], 1.0), owner)
    return {"epsilon": epsilon, "sigma": sigma}


def _length_check(name: str) -> Callable[[Any, str], float]:
    return lambda value, owner: units.non_negative(value, units.LENGTH, f"{name} of {owner}")


def _by_pair(name: str, doc: str) -> Any:
    """A property whose assignment sets pairs, and so cannot replace the checks."""
    return property(
        lambda self: self._by_pair[name],
        lambda self, values: self._by_pair[name].update(values),
        doc=doc,
    )


class ForceShiftedLJ(PairBuilder):
    """V = LJ(r) - (r - r_cut) LJ'(r_cut), whose force reaches zero at the cutoff.

    `mode` "shift" also subtracts LJ(r_cut), and "xplor" switches V off from r_on.

    >>> fslj = ForceShiftedLJ(nlist=Cell(), default_r_cut=1.5)
    >>> fslj.params[("A", ["A", "B"])] = dict(epsilon=1.0, sigma=1.0)
    >>> fslj.params[("B", "A")]
    {'epsilon': 1.0, 'sigma': 1.0}
    """

    params = _by_pair("params", "dict(epsilon, sigma) by pair of types.")
    r_cut = _by_pair("r_cut", "The cutoff by pair of types. Zero turns a pair off.")
    r_on = _by_pair("r_on", "Where the XPLOR switch starts, by pair of types.")

    def __init__(
        self,
        nlist: NeighborList | Cell,
        default_r_cut: float | None = None,
        mode: str = "none",
        default_r_on: float = 0.0,
    ) -> None:
        if not isinstance(nlist, NeighborList | Cell):
            raise InputError(f"nlist must be a NeighborList or a Cell, not {type(nlist).__name__}")
        super().__init__(nlist.all_info if isinstance(nlist, NeighborList) else None, nlist)
        self.mode = mode
        self._by_pair = {
            "params": TypeParameter(_checked_params),
            "r_cut": TypeParameter(_length_check("the cutoff r_cut"), default_r_cut),
            "r_on": TypeParameter(_length_check("r_on"), default_r_on),
        }

    @property
    def mode(self) -> str:
        return self._mode

    @mode.setter
    def mode(self, value: str) -> None:
        if not isinstance(value, str) or value not in _MODES:
            raise InputError(f"mode must be one of {', '.join(_MODES)}, not {value!r}")
        self._mode = value

    def _join(self, all_info: AllInfo) -> None:
        if self._all_info is None:
            self._all_info = all_info
        super()._join(all_info)

    def _exclusions(self) -> units.Ints:
        if isinstance(self._nlist, NeighborList):
            return super()._exclusions()
        bound = NeighborList(self.all_info, 0.0)
        bound.exclusion(self._nlist.exclusions)
        return excluded_pairs(bound)

    def _named_types(self) -> set[str]:
        return set(itertools.chain(*self.params))

    def _interaction(self, key: TypePair) -> Interaction | None:
        r_cut, params = self.r_cut.get(key), self.params.get(key)
        if r_cut == 0:
            return Interaction(LJ, (0.0, 0.0, 1.0))
        if r_cut is None or params is None:
            return None
        # Checked again, because the dict that `params` hands out can be changed in place.
        values = (*_checked_params(params, self._owner(key)).values(), 1.0)
        r_on = self.r_on.get(key, 0.0)
        if self._mode == "xplor" and r_on < r_cut:
            return Interaction(LJ, values, r_cut, _MODES["xplor"], r_on)
        return Interaction(LJ, values, r_cut, _MODES["none" if self._mode == "none" else "shift"])

    def _missing(self, keys: list[TypePair]) -> InputError:
        error = super()._missing(keys)
        if any(key not in self.r_cut for key in keys):
            return InputError(f"{error} Each pair needs both params and r_cut (or default_r_cut).")
        return error
