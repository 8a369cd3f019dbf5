"""The builders of PYGAMD's `force` module."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import units
from ..errors import InputError, warn
from ..particles import AllInfo, NeighborList
from ..potentials.device_function import OF_ANGLE, OF_CHARGES, OF_DIHEDRAL, OF_DISTANCE, Signature
from ..potentials.forms import Interaction
from ..potentials.formulas import (
    COSINE_ANGLE,
    HARMONIC_ANGLE,
    HARMONIC_BOND,
    HARMONIC_REPULSION,
    LJ,
    LJ_COULOMB,
    Potential,
)
from ..potentials.user import UserFunction
from ..terms.base import Term
from ..units import Floats
from .angles import rest_angle
from .attachment import Setting
from .bonded import BondedBuilder
from .dihedrals import CosineOrImproper
from .dpd import SoftDissipativeBuilder
from .pair_base import PairBuilder, pair_key

_BOND_LENGTHS = np.geomspace(0.01, 10, 151) * 1.0007  # off the round numbers where branches meet
_ANGLES = np.linspace(0.0507, 3.0993, 200)


def _user_function(
    func: Any, built_in: Sequence[str], signature: Signature = OF_DISTANCE
) -> UserFunction | None:
    if isinstance(func, str) and func in built_in:
        return None
    if isinstance(func, str) and func.isidentifier() and func not in (*signature.variables, "p0"):
        names = " and ".join(map(repr, built_in))
        raise InputError(f"there is no built-in function {func!r}; here there is {names}")
    return UserFunction(func, signature)


def _checked(
    function: UserFunction, param: Any, owner: str, distances: Floats
) -> tuple[float, ...]:
    values = function.checked(_as_list(param), owner)
    if message := function.disagreement(values, owner, distances):
        warn(message)
    return values


def _counted(param: Any, names: str, owner: str) -> list[Any]:
    given, count = _as_list(param), len(names.split())
    if len(given) != count:
        raise InputError(
            f"{owner} needs {count} parameters ({', '.join(names.split())}), but has {len(given)}"
        )
    return given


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

    _covers = "bond"
    _name = "force.bond"

    def __init__(self, info: AllInfo, func: Any) -> None:
        super().__init__(info)
        self._function = _user_function(func, ["harmonic"])
        self._potential = self._function.potential if self._function else HARMONIC_BOND

    def setParams(self, bond_type: str, param: Sequence[float]) -> None:
        values: Sequence[float] = _as_list(param)
        if self._function:
            values = _checked(self._function, values, self._owner(bond_type), _BOND_LENGTHS)
        self._set(bond_type, values)


class angle(BondedBuilder):
    """A function of each angle. 'harmonic' and 'harmonic_cos' take [k, theta0], in degrees."""

    _covers = "angle"
    _name = "force.angle"

    def __init__(self, info: AllInfo, func: Any) -> None:
        super().__init__(info)
        built_in = {"harmonic": HARMONIC_ANGLE, "harmonic_cos": COSINE_ANGLE}
        self._function = _user_function(func, list(built_in), OF_ANGLE)
        self._potential = self._function.potential if self._function else built_in[func]
        if self._function and self._function.uses_sine:
            warn(
                f"{self._potential.name} uses its second argument. Here that is sin(theta), as "
                "PYGAMD's manual says, but PYGAMD passes 1/sin(theta)."
            )

    def setParams(self, angle_type: str, param: Sequence[float]) -> None:
        owner = self._owner(angle_type)
        if self._function:
            values = self._function.checked(_as_list(param), owner)
            message = self._function.disagreement(values, owner, _ANGLES, 1)
            if message and not self._function.uses_sine:
                self._warn_once("fp[0]", message)
            self._set(angle_type, values)
        else:
            k, theta0 = _counted(param, "k theta0", owner)
            self._set(angle_type, (k, rest_angle(theta0, owner)))


class dihedral(CosineOrImproper):
    """A function of each dihedral. 'harmonic' takes [k, delta], as `DihedralForceHarmonic` does."""

    _name = "force.dihedral"

    def __init__(self, info: AllInfo, func: Any, term: str = "proper") -> None:
        super().__init__(info)
        self._function, self._term = _user_function(func, ["harmonic"], OF_DIHEDRAL), term
        if self._function:
            self._potential = self._function.potential

    def setParams(
        self, dihedral_type: str, param: Sequence[float], term: str | None = None
    ) -> None:
        """`term` is "proper" or "improper"."""
        owner, term = self._owner(dihedral_type), term or self._term
        if term not in ("proper", "improper"):
            raise InputError(f"term must be 'proper' or 'improper', not {term!r}")
        if self._function:
            values = self._function.checked(_as_list(param), owner)
            # In PYGAMD, the angle of an improper has no sign, and its fp[0] has the other one.
            around = np.concatenate([-_ANGLES[::-1], _ANGLES])
            points, sign = (around, -1) if term == "proper" else (_ANGLES, 1)
            if message := self._function.disagreement(values, owner, points, sign):
                self._warn_once("fp[0]", message)
            self._set(dihedral_type, values)
        else:
            k, delta = _counted(param, "k delta", owner)
            self._set_harmonic(dihedral_type, k, delta, term == "improper")


class _WithOwnList(PairBuilder):
    def __init__(self, info: AllInfo, rcut: float, exclusion: Iterable[str] | None = None) -> None:
        self._r_cut = units.positive(rcut, units.LENGTH, "the cutoff rcut")
        super().__init__(info, NeighborList(info, self._r_cut))
        self.nlist.exclusion(exclusion or ())

    def _set_cut(
        self, type_i: str, type_j: str, potential: Potential, given: Sequence[Any]
    ) -> None:
        """The last of `given` is the pair's cutoff."""
        key = pair_key(type_i, type_j)
        self._set(*key, potential, given[:-1], given[-1])
        if (r_cut := self._pairs[key].r_cut) > self._r_cut * (1 + 1e-6):
            warn(
                f"{self._owner(key)} acts out to its r_cut of {r_cut:g}, but PYGAMD's list would "
                f"end at rcut = {self._r_cut:g}. Make them equal to get the same forces."
            )


class nonbonded(_WithOwnList):
    """A function of each pair's distance, out to `rcut`.

    The built-in 'lj' takes [epsilon, sigma, alpha, r_cut], and 'harmonic' [alpha, r_cut].
    `exclusion` is a list such as ['bond', 'angle'], as for `NeighborList.exclusion`.
    """

    _name = "force.nonbonded"
    _signature = OF_DISTANCE
    _built_in = {
        "lj": (LJ, "epsilon sigma alpha r_cut"),
        "harmonic": (HARMONIC_REPULSION, "alpha r_cut"),
    }

    def __init__(
        self, info: AllInfo, rcut: float, func: Any, exclusion: Iterable[str] | None = None
    ) -> None:
        super().__init__(info, rcut, exclusion)
        self._func, self._function = (
            func,
            _user_function(func, list(self._built_in), self._signature),
        )

    def setParams(self, type_i: str, type_j: str, param: Sequence[float]) -> None:
        key = pair_key(type_i, type_j)
        if self._function:
            distances = np.linspace(0.0507, 0.9993, 200) * self._r_cut
            values = _checked(self._function, param, self._owner(key), distances)
            self._pairs[key] = Interaction(self._function.potential, values, self._r_cut)
        else:
            potential, names = self._built_in[self._func]
            self._set_cut(*key, potential, _counted(param, names, self._owner(key)))
            found = self._pairs[key]
            if potential is HARMONIC_REPULSION and found.acts and found.r_cut != 1:
                self._warn_once(
                    "harmonic",
                    f"{self._owner(key)} has the force of V = alpha (1 - r/r_cut)^2 / 2, as "
                    f"PYGAMD's manual says. Its own force is r_cut = {found.r_cut:g} times that.",
                )


class nonbonded_c(nonbonded):
    """A function of each pair's distance and charges, which must not depend on their order.

    The built-in 'lj_coulomb' takes [epsilon, sigma, alpha, epsilon_r, r_cut].
    """

    _name = "force.nonbonded_c"
    _covers, _signature = "charge", OF_CHARGES
    _built_in = {"lj_coulomb": (LJ_COULOMB, "epsilon sigma alpha epsilon_r r_cut")}


class slj(_WithOwnList):
    """`SLJForce`, with PYGAMD's arguments."""

    _name = "force.slj"

    def setParams(self, type_i: str, type_j: str, params: Sequence[float]) -> None:
        """[epsilon, sigma, alpha], and optionally r_cut."""
        given = _as_list(params)
        given += [self._r_cut] * (len(given) == 3)
        owner = self._owner(pair_key(type_i, type_j))
        self._set_cut(type_i, type_j, LJ, _counted(given, "epsilon sigma alpha r_cut", owner))

    def _terms(self, setting: Setting) -> list[Term]:
        return [self._pair_term(diameters=self.all_info.diameters)]


class dpd(SoftDissipativeBuilder):
    """`DPDForce`, with PYGAMD's arguments."""

    _name = "force.dpd"

    def __init__(self, info: AllInfo, rcut: float = 1.0) -> None:
        super().__init__(info, NeighborList(info, rcut), rcut, None)

    def setParams(self, type_i: str, type_j: str, alpha: float, sigma: float) -> None:
        self._set_soft(type_i, type_j, alpha, sigma)
