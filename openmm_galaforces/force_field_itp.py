"""Builders filled from GROMACS's `ffnonbonded.itp` and `ffbonded.itp`.

The name of a bond, angle or dihedral lists its atom types, as in `CT-OH`. That of a dihedral ends
in its function: `_F9` for a proper one, and `_F4` for an improper one. The files mean what they do
to GROMACS, and a warning says where PYGAMD would read them otherwise.
"""

import itertools
import os
import re
from collections.abc import Callable
from typing import TypeVar

from .builders import angles, bonded, bonds, dihedrals, ewald
from .errors import InputError, warn
from .martini.force_field import ForceField
from .particles import AllInfo, NeighborList
from .readers.gromacs.preprocess import Passage, Preprocessor
from .readers.gromacs.top import Row, TopologyText, sort_sections
from .readers.text import Path, Place
from .running.counterparts import explain_absences

__all__ = ["AngleForceHarmonic", "BondForceHarmonic", "DihedralForceAmberCosine", "LJEwaldForce"]

_Bonded = TypeVar("_Bonded", bound=bonded.BondedBuilder)
_WIDTHS = {"bond": 2, "angle": 3, "dihedral": 4}


def _sections(path: Path) -> TopologyText:
    return sort_sections(os.fspath(path), Preprocessor([], {}).passages(os.fspath(path)))


def _read(path: Path) -> TopologyText:
    """These files seldom have [ defaults ], and PYGAMD then takes combination rule 2."""
    text = _sections(path)
    if next(text.rows("defaults"), None) is None:
        defaults = Passage(Place(text.path, 0), "\n[ defaults ]\n1 2 yes")
        text.sections += sort_sections(text.path, [defaults]).sections
    return text


def _require_rule_two(path: Path) -> None:
    parent = os.path.join(os.path.dirname(path), "forcefield.itp")
    if os.path.isfile(parent) and next(_sections(path).rows("defaults"), None) is None:
        for place, words in _sections(parent).rows("defaults"):
            if words[1:2] != ["2"]:
                raise place.error(
                    f"this combination rule is not 2, and {path} does not give it. "
                    f"Pass {parent} in its place."
                )


def _lennard_jones(c6: float, c12: float) -> tuple[float, float, float]:
    """epsilon, sigma and alpha."""
    if c12 == 0 == c6:
        return 0.0, 0.0, 1.0
    if c12 <= 0:
        raise InputError("its Lennard-Jones potential has no repulsion")
    if c6 == 0:
        return 1.0, (c12 / 4) ** (1 / 12), 0.0
    return c6**2 / (4 * c12), (c12 / abs(c6)) ** (1 / 6), c6 / abs(c6)


def LJEwaldForce(
    all_info: AllInfo, nlist: NeighborList, r_cut: float, path: Path
) -> ewald.LJEwaldForce:
    """An `LJEwaldForce` from `[ atomtypes ]` and `[ nonbond_params ]`.

    A file without `[ defaults ]` has sigma and epsilon, which mix by Lorentz and Berthelot's rule.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        r_cut: The cutoff, in nm.
        path: Such as "ffnonbonded.itp".
    """
    builder = ewald.LJEwaldForce(all_info, nlist, r_cut)
    _require_rule_two(path)
    text, names = _read(path), sorted(set(all_info.types))
    force_field = ForceField(text)
    known = {row.words[0]: row.place for row in text.rows("atomtypes")}
    for name in names:
        if name not in known:
            raise InputError(f"{path} has no atom type {name!r} under [ atomtypes ]")
        force_field.atom_type(name, known[name])
    force_field.read_overrides()
    for a, b in itertools.combinations_with_replacement(names, 2):
        try:
            builder.setParams(a, b, *_lennard_jones(*force_field.lennard_jones(a, b)))
        except InputError as error:
            raise InputError(f"{path}, the pair ({a}, {b}): {error}") from None
    for place, words in text.rows("pairtypes"):
        if set(words[:2]) <= set(names):
            warn(
                f"{place}: [ pairtypes ] is not used. LJCoulombPair scales the ordinary "
                "parameters, and PYGAMD would take these rows for all pairs."
            )
            break
    return builder


def _warn_of_earlier_row(
    text: TopologyText, kind: str, types: list[str], function: int, taken: list[Row]
) -> None:
    """PYGAMD takes the first row that fits, and GROMACS the last of the most specific."""
    width, wildcard = len(types), "X" * (kind == "dihedral")
    for place, words in text.rows(f"{kind}types"):
        fits = any(
            all(word in (name, wildcard) for word, name in zip(words, ordered, strict=False))
            for ordered in (types, types[::-1])
        )
        if fits and words[width : width + 1] == [str(function)]:
            if all(row.words != words[width + 1 :] for row in taken):
                warn(
                    f"{taken[0].place}: as in GROMACS, this row holds for {' '.join(types)}. "
                    f"PYGAMD would take line {place.line}."
                )
            return


def _fill(
    builder: _Bonded,
    path: Path,
    functions: tuple[int, ...],
    set_params: Callable[[str, int, list[tuple[Place, list[float]]]], None],
) -> _Bonded:
    """The first of `functions` is that of a name which ends in none."""
    text, (kind, present) = _read(path), bonded.types_in_use(builder)
    force_field, width = ForceField(text), _WIDTHS[kind]
    for name in sorted(present):
        ending = re.search(r"_F(\d+)$", name)
        function = int(ending[1]) if ending else functions[0]
        types = name[: ending and ending.start()].split("-")
        if function not in functions:
            bonded.leave_to_others(builder, name)
            continue
        if len(types) != width:
            raise InputError(
                f"the {kind} type {name!r} must name {width} atom types, joined by '-'"
            )
        rows = force_field.rows_for(f"{kind}types", function, types)
        if rows is None:
            raise InputError(
                f"{path} has no row under [ {kind}types ] for {name}, with function {function}"
            )
        _warn_of_earlier_row(text, kind, types, function, rows)
        count = 3 if kind == "dihedral" else 2
        numbers = [(row.place, force_field.numbers(row, count, f"a {kind}")) for row in rows]
        try:
            set_params(name, function, numbers)
        except InputError as error:
            raise rows[0].place.error(str(error)) from None
    return builder


def BondForceHarmonic(all_info: AllInfo, path: Path) -> bonds.BondForceHarmonic:
    """A `BondForceHarmonic` from the rows of `[ bondtypes ]` with function 1.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
    """
    builder = bonds.BondForceHarmonic(all_info)
    return _fill(
        builder, path, (1,), lambda name, _, rows: builder.setParams(name, *rows[0][1][::-1])
    )


def AngleForceHarmonic(all_info: AllInfo, path: Path) -> angles.AngleForceHarmonic:
    """An `AngleForceHarmonic` from the rows of `[ angletypes ]` with function 1.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
    """
    builder = angles.AngleForceHarmonic(all_info)
    return _fill(
        builder, path, (1,), lambda name, _, rows: builder.setParams(name, *rows[0][1][::-1])
    )


def DihedralForceAmberCosine(all_info: AllInfo, path: Path) -> dihedrals.DihedralForceAmberCosine:
    """A `DihedralForceAmberCosine` from the rows of `[ dihedraltypes ]` with function 9, 1 or 4.

    Their multiplicities must be from 1 to 4.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
    """
    builder = dihedrals.DihedralForceAmberCosine(all_info)

    def set_params(name: str, function: int, rows: list[tuple[Place, list[float]]]) -> None:
        terms = [numbers for _, numbers in rows]
        dihedrals.set_amber_terms(builder, name, terms)
        if function == 4 and any(k and n != 2 for _, k, n in terms):
            warn(f"{rows[0][0]}: this multiplicity holds, where PYGAMD would take 2")

    return _fill(builder, path, (9, 1, 4), set_params)


explain_absences(__name__)
