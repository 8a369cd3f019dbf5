"""Builders filled from GROMACS's `ffnonbonded.itp` and `ffbonded.itp`.

The name of a bond, angle or dihedral lists its atom types, as in `CT-OH`. That of a dihedral ends
in its function: `_F9` for a proper one, and `_F4` for an improper one. Where PYGAMD and GROMACS
would read a file differently, an error asks which is meant.
"""

import itertools
import os
import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from .builders import bonded
from .builders.galamost import angles, bonds, dihedrals, ewald
from .errors import InputError
from .files.text import Path, Place
from .gromacs.formats.preprocess import Passage, Preprocessor
from .gromacs.formats.top import Row, TopologyText, sort_sections
from .gromacs.topology.force_field import ForceField
from .particles import AllInfo, NeighborList
from .simulation.counterparts import explain_absences

__all__ = ["AngleForceHarmonic", "BondForceHarmonic", "DihedralForceAmberCosine", "LJEwaldForce"]

_Bonded = TypeVar("_Bonded", bound=bonded.BondedBuilder)
_Numbers = list[list[float]]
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
    all_info: AllInfo, nlist: NeighborList, r_cut: float, path: Path, ignorePairTypes: bool = False
) -> ewald.LJEwaldForce:
    """An `LJEwaldForce` from `[ atomtypes ]` and `[ nonbond_params ]`.

    A file without `[ defaults ]` has sigma and epsilon, which mix by Lorentz and Berthelot's rule.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        r_cut: The cutoff, in nm.
        path: Such as "ffnonbonded.itp".
        ignorePairTypes: Whether to pass over `[ pairtypes ]`. Otherwise a row of it for the types
            in use is an error.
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
    force_field.read_overrides(text)
    for a, b in itertools.combinations_with_replacement(names, 2):
        try:
            builder.setParams(a, b, *_lennard_jones(*force_field.lennard_jones(a, b)))
        except InputError as error:
            raise InputError(f"{path}, the pair ({a}, {b}): {error}") from None
    for place, words in text.rows("pairtypes"):
        if set(words[:2]) <= set(names) and not ignorePairTypes:
            raise place.error(
                "GROMACS takes [ pairtypes ] for the 1-4 pairs, and PYGAMD for all pairs. Move the "
                "rows to [ nonbond_params ] for PYGAMD's meaning. Or pass ignorePairTypes=True, "
                "with which 1-4 pairs scale the ordinary parameters."
            )
    return builder


def _first_rows(text: TopologyText, kind: str, types: list[str], function: int) -> list[Row]:
    """PYGAMD takes the first row that fits, and for function 9 all others with the same names."""
    width, wildcard = len(types), "X" * (kind == "dihedral")
    fitting = [
        row
        for row in text.rows(f"{kind}types")
        if (kind != "dihedral" or row.words[width : width + 1] == [str(function)])
        and any(
            all(word in (name, wildcard) for word, name in zip(row.words, ordered, strict=False))
            for ordered in (types, types[::-1])
        )
    ]
    alike = [row for row in fitting if row.words[:width] == fitting[0].words[:width]]
    return [
        Row(place, words[width + 1 :]) for place, words in alike[: None if function == 9 else 1]
    ]


def _as_pygamd_reads(numbers: _Numbers, function: int) -> _Numbers:
    """An improper's multiplicity is always 2, and a later term replaces one of its multiplicity."""
    if function == 4:
        return [[delta, k, 2] for delta, k, _ in numbers]
    return list({term[2]: term for term in numbers}.values()) if function == 9 else numbers


def _acting(numbers: _Numbers) -> _Numbers:
    """The second number of every row is its force constant."""
    return sorted(term for term in numbers if term[1])


def _fill(
    builder: _Bonded,
    path: Path,
    functions: tuple[int, ...],
    convention: str | None,
    set_params: Callable[[str, _Numbers], None],
) -> _Bonded:
    """The first of `functions` is that of a name which ends in none."""
    dihedrals.checked_convention(convention)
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
        first = [] if convention == "gromacs" else _first_rows(text, kind, types, function)
        if convention == "pygamd":
            rows = first
        if not rows:
            raise InputError(
                f"{path} has no row under [ {kind}types ] for {name}, with function {function}"
            )
        count = 3 if kind == "dihedral" else 2
        numbers, pygamds = (
            [force_field.numbers(row, count, f"a {kind}") for row in each] for each in (rows, first)
        )
        pygamds = _as_pygamd_reads(pygamds, function)
        if convention is None and first and _acting(pygamds) != _acting(numbers):
            theirs = f"line {first[0].place.line}" + ", with multiplicity 2" * (function == 4)
            raise rows[0].place.error(
                f"GROMACS takes this row for {name}, and PYGAMD gets other parameters from "
                f"{theirs}. Pass convention='gromacs' or convention='pygamd'."
            )
        try:
            set_params(name, pygamds if convention == "pygamd" else numbers)
        except InputError as error:
            raise rows[0].place.error(str(error)) from None
    return builder


def BondForceHarmonic(
    all_info: AllInfo, path: Path, convention: str | None = None
) -> bonds.BondForceHarmonic:
    """A `BondForceHarmonic` from the rows of `[ bondtypes ]` with function 1.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
        convention: "gromacs" or "pygamd". It is needed where the two would take other rows.
    """
    builder = bonds.BondForceHarmonic(all_info)
    return _fill(
        builder, path, (1,), convention, lambda name, rows: builder.setParams(name, *rows[0][::-1])
    )


def AngleForceHarmonic(
    all_info: AllInfo, path: Path, convention: str | None = None
) -> angles.AngleForceHarmonic:
    """An `AngleForceHarmonic` from the rows of `[ angletypes ]` with function 1.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
        convention: "gromacs" or "pygamd". It is needed where the two would take other rows.
    """
    builder = angles.AngleForceHarmonic(all_info)
    return _fill(
        builder, path, (1,), convention, lambda name, rows: builder.setParams(name, *rows[0][::-1])
    )


def DihedralForceAmberCosine(
    all_info: AllInfo, path: Path, convention: str | None = None
) -> dihedrals.DihedralForceAmberCosine:
    """A `DihedralForceAmberCosine` from the rows of `[ dihedraltypes ]` with function 9, 1 or 4.

    Their multiplicities must be from 1 to 4.

    Args:
        all_info: The particles.
        path: Such as "ffbonded.itp".
        convention: "gromacs" or "pygamd". It is needed where the two would take other rows,
            or where an improper's multiplicity is not PYGAMD's 2.
    """
    builder = dihedrals.DihedralForceAmberCosine(all_info)
    return _fill(builder, path, (9, 1, 4), convention, partial(dihedrals.set_amber_terms, builder))


explain_absences(__name__)
