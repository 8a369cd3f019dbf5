"""Builders filled from a GALAMOST `.force_field` file."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import InputError
from ..particles import AllInfo, NeighborList
from ..readers.force_field import Row, read_section
from ..readers.text import Path
from . import bonded, ewald, lennard_jones

_Bonded = TypeVar("_Bonded", bound=bonded.BondedBuilder)
_FUNCTIONS = {"bond": (1,), "angle": (1, 2)}


def _apply(row: Row, set_params: Callable[..., None], *values: Any) -> None:
    try:
        set_params(*row.names, *values)
    except InputError as error:
        raise row.place.error(str(error)) from None


def LJCoulombShiftForce(
    all_info: AllInfo,
    nlist: NeighborList,
    r_cut: float,
    r_shift: float,
    epsilon_r: float,
    path: Path,
) -> lennard_jones.LJCoulombShiftForce:
    """Lennard-Jones and Coulomb are both shifted from r_shift to r_cut."""
    builder = lennard_jones.LJCoulombShiftForce(all_info, nlist)
    builder.setCoulomb(r_cut, r_shift, epsilon_r)
    for row in read_section(path, "pair_params"):
        _apply(row, builder.setParams, *row.values, r_cut, r_shift)
    return builder


def LJEwaldForce(
    all_info: AllInfo, nlist: NeighborList, r_cut: float, path: Path
) -> ewald.LJEwaldForce:
    builder = ewald.LJEwaldForce(all_info, nlist, r_cut)
    for row in read_section(path, "pair_params"):
        _apply(row, builder.setParams, *row.values)
    return builder


def _fill(builder: _Bonded, set_params: Callable[..., None], path: Path, function: int) -> _Bonded:
    kind, present = bonded.types_in_use(builder)
    for row in read_section(path, f"{kind}_params"):
        *values, given = row.values
        if given == function:
            _apply(row, set_params, *values)
        elif given in _FUNCTIONS[kind]:
            bonded.leave_to_others(builder, row.names[0])
        elif row.names[0] in present:
            raise row.place.error(f"{kind} function {given:g} of {row.names[0]} is not supported")
    return builder


def BondForceHarmonic(all_info: AllInfo, path: Path) -> bonded.BondForceHarmonic:
    builder = bonded.BondForceHarmonic(all_info)
    return _fill(builder, builder.setParams, path, 1)


def AngleForceHarmonic(all_info: AllInfo, path: Path) -> bonded.AngleForceHarmonic:
    """Takes the rows with function 1, and leaves those with 2 to AngleForceHarmonicCos."""
    builder = bonded.AngleForceHarmonic(all_info)
    return _fill(builder, builder.setParams, path, 1)


def AngleForceHarmonicCos(all_info: AllInfo, path: Path) -> bonded.AngleForceHarmonicCos:
    """Takes the rows with function 2, and leaves those with 1 to AngleForceHarmonic."""
    builder = bonded.AngleForceHarmonicCos(all_info)
    return _fill(builder, builder.setParams, path, 2)
