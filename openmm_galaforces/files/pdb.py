"""PDB coordinates, in the order of their lines, as GROMACS takes them.

OpenMM reads each record. Its `PDBFile` would go on to rename particles, and to drop those that
repeat a name within a residue, as the waters of a large Martini system do.
"""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from openmm import unit
from openmm.app.internal.pdbstructure import Atom
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from ..errors import InputError
from ..units import Floats
from .coordinates import Coordinates, read_lines
from .text import Path, Place, stream_lines

_NM_PER_ANGSTROM = 0.1
_THREE_DECIMALS = re.compile(r"(?:\s*[-+]?[0-9]*\.[0-9]*\s*\|){3}")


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


def _models(path: Path, texts: Iterable[str]) -> Iterator[Coordinates]:
    """One without a box has that of the one before."""
    positions, names, lines, box, title = [], [], [], None, ""
    for line, text in enumerate(chain(texts, ["ENDMDL"]), 1):
        place = Place(os.fspath(path), line)
        if text.startswith("CRYST1"):
            box = _box(place, text)
        elif text.startswith("TITLE"):
            title = text
        elif text.startswith(("ATOM", "HETATM")):
            atom = _atom(place, text)
            positions.append(atom.get_position().value_in_unit(unit.angstrom))
            names.append(atom.get_name())
            lines.append(line)
        elif text.startswith("ENDMDL") and names:
            yield Coordinates(
                np.array(positions) * _NM_PER_ANGSTROM, None, box, names, lines, 4, title
            )
            positions, names, lines, title = [], [], [], ""


def read_pdb(path: Path) -> Coordinates:
    """The first model of the file."""
    for model in _models(path, read_lines(path)):
        return model
    raise InputError(f"{path} has no line that starts with ATOM or HETATM")


def pdb_frames(path: Path) -> Iterator[Coordinates]:
    return _models(path, stream_lines(path))
