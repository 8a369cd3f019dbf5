"""PDB coordinates, in the order of their lines, as GROMACS takes them.

OpenMM's `PDBFile` would rename particles, and drop those that repeat a name within a residue,
as the waters of a large Martini system do.
"""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, compress, groupby
from operator import methodcaller

import numpy as np
from openmm import unit
from openmm.app.internal.pdbstructure import Atom
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from ..errors import InputError
from ..units import Floats
from . import columns
from .coordinates import Coordinates, read_lines
from .text import Path, Place, stream_lines

_NM_PER_ANGSTROM = 0.1
_THREE_DECIMALS = re.compile(r"(?:\s*[-+]?[0-9]*\.[0-9]*\s*\|){3}")
_IS_ATOM = methodcaller("startswith", ("ATOM", "HETATM"))
_MATTERS = methodcaller("startswith", ("CRYST1", "TITLE", "ENDMDL"))


def _box(place: Place, text: str) -> Floats | None:
    words = text[6:].split()[:6]
    if len(words) < 6:
        raise place.error("CRYST1 needs three lengths and three angles")
    cell = np.array([place.number(word, "a length or angle of the box") for word in words])
    if not cell[:3].any():
        return None
    sides, angles = cell[:3] * _NM_PER_ANGSTROM, cell[3:]
    if sides.min() < 1e-6 or not 2 * angles.max() < angles.sum() < 360:
        raise place.error("no box has these lengths and angles")
    vectors = computePeriodicBoxVectors(*sides, *np.radians(angles))
    return np.array(vectors.value_in_unit(unit.nanometer))


def _atom(place: Place, text: str) -> Atom:
    fields = "".join(f"{text[start : start + 8]}|" for start in (30, 38, 46))
    try:
        if len(text) < 54 or not _THREE_DECIMALS.fullmatch(fields):
            raise ValueError
        # Builders fill the other columns in ways that OpenMM refuses, and the topology has them.
        return Atom(f"ATOM      1 {text[12:16]} UNK     1    {text[30:54]}  1.00  0.00{'EP':>12}")
    except ValueError:
        raise place.error("expected three coordinates in columns 31 to 54") from None


def _atoms(path: str, lines: list[int], texts: list[str]) -> tuple[Floats, list[str]]:
    """The positions in angstroms, and the names. Lines in the usual layout are read at once."""
    table = columns.table_of(texts)
    if table is not None and (rows := columns.read_rows(table[:, :54], 30, 3, 8)) is not None:
        return rows, columns.read_words(table[:, 12:16])
    atoms = [_atom(Place(path, line), text) for line, text in zip(lines, texts, strict=True)]
    positions = [atom.get_position().value_in_unit(unit.angstrom) for atom in atoms]
    return np.array(positions), [atom.get_name() for atom in atoms]


def _models(path: Path, texts: Iterable[str]) -> Iterator[Coordinates]:
    """One without a box has that of the one before."""
    name, box, title, end = os.fspath(path), None, "", 1
    lines: list[int] = []
    atoms: list[str] = []
    for are_atoms, group in groupby(chain(texts, ["ENDMDL"]), _IS_ATOM):
        run = list(group)
        numbers = range(end, end := end + len(run))
        if are_atoms:
            lines += numbers
            atoms += run
            continue
        for line, text in compress(zip(numbers, run, strict=True), map(_MATTERS, run)):
            if text.startswith("CRYST1"):
                box = _box(Place(name, line), text)
            elif text.startswith("TITLE"):
                title = text
            elif atoms:
                positions, names = _atoms(name, lines, atoms)
                yield Coordinates(positions * _NM_PER_ANGSTROM, None, box, names, lines, 4, title)
                lines, atoms, title = [], [], ""


def read_pdb(path: Path) -> Coordinates:
    """The first model of the file."""
    for model in _models(path, read_lines(path)):
        return model
    raise InputError(f"{path} has no line that starts with ATOM or HETATM")


def pdb_frames(path: Path) -> Iterator[Coordinates]:
    return _models(path, stream_lines(path))
