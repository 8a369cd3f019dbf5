"""The lines of a .gro, .pdb or .psf file.

OpenMM's PDB writer leaves out the bonds of residues with standard names, and it has no other two.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from openmm import app

from ..errors import InputError
from ..units import Floats, Ints
from . import columns
from .columns import Column
from .labels import Labels, Words, labels_of

_TITLE = "Written by openmm_galaforces"


class Structure(NamedTuple):
    topology: app.Topology
    bonds: Ints
    positions: Floats
    velocities: Floats | None
    box: Floats | None


@lru_cache(maxsize=4096)
def _word(name: object, width: int | None = None) -> str:
    """A name that keeps to its columns: ASCII, without spaces, and cut to fit."""
    return re.sub(r"[^!-~]", "_", str(name).strip())[:width] or "X"


def _words(words: Words, layout: str, width: int | None = None) -> Column:
    return columns.words([layout.format(_word(each, width)) for each in words.table], words.choices)


def gro_text(
    labels: Labels, positions: Floats, velocities: Floats | None, box: Floats | None
) -> Iterator[bytes]:
    blocks = [(positions, 3)] + ([] if velocities is None else [(velocities, 4)])
    # Readers take the width of the columns from the first line.
    width = max(8, *(len(f"{x:.{n}f}") for rows, n in blocks for x in (rows.min(), rows.max())))
    if width > 19:
        raise InputError("a position or a velocity is too large for a .gro file")

    def columns_of(some: slice) -> Iterator[Column]:
        yield columns.numbers(labels.residue_numbers[some] % 100_000, 5)
        yield _words(labels.residue_names.among(some), "{:<5}", 5)
        yield _words(labels.names.among(some), "{:>5}", 5)
        yield columns.numbers(np.arange(some.start + 1, some.stop + 1) % 100_000, 5)
        yield from (columns.numbers(x, width, n) for block, n in blocks for x in block[some].T)

    entries = (np.zeros((3, 3)) if box is None else box).ravel()[[0, 4, 8, 1, 2, 3, 5, 6, 7]]
    last = "".join(f" {entry:9.5f}" for entry in entries[: 9 if entries[3:].any() else 3])
    yield f"{_TITLE}\n{len(positions):5d}\n".encode()
    yield from columns.lines(len(positions), columns_of)
    yield f"{last}\n".encode()


def _serial(number: int, width: int) -> str:
    """Beyond the decimals, OpenMM and VMD go on in hexadecimal from A000..."""
    if number < 10**width:
        return f"{number:{width}d}"
    return f"{(number - 10**width) % (6 * 16 ** (width - 1)) + 10 * 16 ** (width - 1):X}"


def _angstroms(value: float) -> str:
    for decimals in (3, 2, 1, 0):
        if len(text := f"{10 * value:8.{decimals}f}") == 8:
            return text
    raise InputError(f"a coordinate of {value:g} nm does not fit the columns of a PDB file")


def pdb_lines(structure: Structure) -> Iterator[str]:
    topology, bonds, positions, _, box = structure
    if bonds.size and bonds.max() + 1 >= 10**5 + 6 * 16**4:
        raise InputError(
            "a PDB file cannot number the bonds of so many particles; write a .psf too"
        )
    yield f"REMARK   1 {_TITLE}"
    if box is not None:
        sides = np.linalg.norm(box, axis=1)
        cosines = [box[j] @ box[k] / (sides[j] * sides[k]) for j, k in ((1, 2), (0, 2), (0, 1))]
        cell = "".join(f"{10 * side:9.3f}"[:9] for side in sides)
        angles = "".join(f"{angle:7.2f}" for angle in np.degrees(np.arccos(cosines)))
        yield f"CRYST1{cell}{angles} P 1           1"
    numbers = labels_of(topology).residue_numbers.tolist()
    for atom, position in zip(topology.atoms(), positions.tolist(), strict=True):
        residue, name = atom.residue, _word(atom.name, 4)
        letter = chr(ord("A") + residue.chain.index % 26)
        element = atom.element.symbol.upper() if atom.element else ""
        yield (
            f"ATOM  {_serial(atom.index + 1, 5)} {name if len(name) == 4 else ' ' + name:<4} "
            f"{_word(residue.name, 4):>3}".ljust(21)
            + f"{letter}{_serial(numbers[atom.index], 4)}    {''.join(map(_angstroms, position))}"
            f"  1.00  0.00          {element:>2}  "
        )
    yield "TER"
    partners: dict[int, list[int]] = {}
    for i, j in (np.concatenate([bonds, bonds[:, ::-1]]) + 1).tolist():
        partners.setdefault(i, []).append(j)
    for i, others in sorted(partners.items()):
        for start in range(0, len(others), 4):
            yield "CONECT" + "".join(_serial(k, 5) for k in (i, *others[start : start + 4]))
    yield "END"


def _reals(values: Floats, layout: str) -> Column:
    known, choices = np.unique(values, return_inverse=True)
    return columns.words([layout.format(each) for each in known.tolist()], choices)


def _ends_of(bonds: Ints) -> Iterator[bytes]:
    """Four bonds in a line."""
    whole, rest = np.split(bonds.ravel() + 1, [max(bonds.size - 1, 0) // 8 * 8])
    rows = whole.reshape(-1, 8)
    yield from columns.lines(len(rows), lambda some: (columns.numbers(k, 10) for k in rows[some].T))
    yield "".join(f"{end:10d}" for end in rest.tolist()).encode()


def psf_text(
    labels: Labels, particles: Ints, bonds: Ints, types: Words, masses: Floats, charges: Floats
) -> Iterator[bytes]:
    """The bonds count among the given particles."""

    def columns_of(some: slice) -> Iterator[Column | str]:
        chosen = particles[some]
        yield from (columns.numbers(np.arange(some.start + 1, some.stop + 1), 10), " ")
        yield from (columns.to_the_left(labels.chains[chosen] + 1, 8, "C"), " ")
        yield from (columns.to_the_left(labels.residue_numbers[chosen], 8), " ")
        yield _words(labels.residue_names.among(chosen), "{:<8} ")
        yield _words(labels.names.among(chosen), "{:<8} ")
        yield _words(types.among(chosen), "{:<6} ")
        yield from (_reals(charges[chosen], "{:10.6f} "), _reals(masses[chosen], "{:13.4f} "))
        yield f"{0:11d}"

    atoms = columns.lines(len(particles), columns_of)
    start = f"PSF EXT XPLOR\n\n{1:10d} !NTITLE\n* {_TITLE}\n\n{len(particles):10d} !NATOM\n"
    empty = "NTHETA: angles,NPHI: dihedrals,NIMPHI: impropers,NDON: donors,NACC: acceptors,NNB"
    end = "".join(f"\n\n{0:10d} !{section}\n" for section in empty.split(","))
    end += f"\n\n{1:10d}{0:10d} !NGRP NST2\n{f'{0:10d}' * 3}\n\n"
    middle = f"\n{len(bonds):10d} !NBOND: bonds\n"
    return chain([start.encode()], atoms, [middle.encode()], _ends_of(bonds), [end.encode()])
