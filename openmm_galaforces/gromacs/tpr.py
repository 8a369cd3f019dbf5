"""A `.tpr` file for analysis: the molecules, what joins their particles, and a structure.

It has no run settings, so mdrun refuses it, and every parameter of the force field in it is zero.
The layout is that of GROMACS 2022, which later versions read too.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

import numpy as np

from ..files.coordinates import Coordinates
from .topology.model import Model
from .topology.molecule import Entry, Molecule

_WRITER = b"VERSION 2022-openmm_galaforces"
_VERSION, _GENERATION = 127, 28
_LISTS, _KINDS_OF_GROUPS = 94, 10
_ATOM, _SITE, _NO_ELEMENT = 0, 4, -1
_LENNARD_JONES, _SITE_OF_MANY = 37, 74
# By section and function: the number of its list, and how many parameters a term has there.
_FUNCTIONS = {
    "bonds": {
        1: (0, 4),
        2: (1, 4),
        3: (2, 6),
        4: (3, 3),
        5: (4, 0),
        6: (5, 4),
        7: (6, 2),
        10: (9, 8),
    },
    "angles": {1: (10, 4), 2: (11, 4), 10: (12, 2), 5: (16, 8), 6: (17, 6)},
    "dihedrals": {1: (19, 5), 9: (19, 5), 3: (20, 12), 10: (21, 2), 11: (22, 6), 5: (23, 12)}
    | {2: (24, 4), 4: (25, 5)},
    "pairs": {1: (33, 4)},
    "dihedralrestraints": {1: (60, 6)},
    "constraints": {1: (62, 2), 2: (63, 2)},
    "virtualsites1": {1: (65, 0)},
    "virtualsites2": {1: (66, 1), 2: (67, 1)},
    "virtualsites3": {1: (68, 2), 2: (69, 2), 3: (70, 2), 4: (71, 3)},
}


def is_ours(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(8 + len(_WRITER))[8:] == _WRITER


def _ints(*values: Any) -> bytes:
    return b"".join(np.asarray(each, dtype=">i4").tobytes() for each in values)


def _reals(values: Any) -> bytes:
    return bytes(np.asarray(values, dtype=">f4").tobytes())


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _text_in_head(text: bytes) -> bytes:
    return _ints(len(text) + 1, len(text)) + _padded(text)


def _is_idle(entry: Entry) -> bool:
    """grompp leaves out a term whose parameters are all zero."""
    counted = (
        entry.values[1:2]
        if entry.section == "dihedrals" and entry.function in (1, 4, 9)
        else entry.values
    )
    return bool(counted) and not any(counted)


class _Topology:
    """Names and sets of parameters get their numbers as the molecules are written."""

    def __init__(self) -> None:
        self._names: dict[str, int] = {}
        self._parameters: dict[tuple[int, bytes], int] = {(_LENNARD_JONES, bytes(8)): 0}

    def _number(self, name: str) -> int:
        return self._names.setdefault(name, len(self._names))

    def _terms(self, molecule: Molecule) -> Iterator[tuple[int, bytes, Sequence[int]]]:
        """Each one's list, parameters and members."""
        for entry in (*(e for e in molecule.entries if not _is_idle(e)), *molecule.sites.values()):
            if entry.section == "virtualsitesn":
                site, *parents = entry.members
                for parent, weight in zip(parents, entry.values, strict=True):
                    yield _SITE_OF_MANY, _ints(len(parents)) + _reals(weight), (site, parent)
            elif entry.section != "positionrestraints":
                known = _FUNCTIONS[entry.section]  # one that GROMACS lacks passes for its first
                kind, count = known.get(entry.function, known[1])
                yield kind, bytes(4 * count), entry.members

    def _lists(self, molecule: Molecule) -> bytes:
        lists: list[list[int]] = [[] for _ in range(_LISTS)]
        for kind, values, members in self._terms(molecule):
            number = self._parameters.setdefault((kind, values), len(self._parameters))
            lists[kind] += (number, *members)
        return b"".join(_ints(len(each), each) for each in lists)

    def _residue(self, label: str, name: str) -> bytes:
        found = re.match("([-+]?[0-9]{1,9})(.?)", label)
        number, insertion = (int(found[1]), found[2]) if found else (0, "")
        return _ints(self._number(name), number) + (insertion or " ").encode()[:1]

    def _atoms(self, molecule: Molecule) -> bytes:
        atoms = molecule.atoms
        runs = [(key, len(list(run))) for key, run in groupby(a[1:3] for a in atoms)]
        residues = np.repeat(range(len(runs)), [size for _, size in runs]).tolist()
        rows = (
            struct.pack(
                ">4f4x3i",
                *(atom.mass, atom.charge) * 2,
                *(_SITE if i in molecule.sites else _ATOM, residues[i], _NO_ELEMENT),
            )
            for i, atom in enumerate(atoms)
        )
        names = [self._number(atom.name) for atom in atoms]
        types = [self._number(atom.type) for atom in atoms]
        ending = (self._residue(*key) for key, _ in runs)
        return b"".join([_ints(len(atoms), len(runs)), *rows, _ints(names, types, types), *ending])

    def _molecule(self, molecule: Molecule) -> bytes:
        count = len(molecule.atoms)
        excluded = [[i] for i in range(count)]
        for i, j in molecule.excluded_pairs():
            excluded[i].append(j)
            excluded[j].append(i)
        starts = [0, *accumulate(map(len, excluded))]
        return b"".join(
            [
                *(_ints(self._number(molecule.name)), self._atoms(molecule), self._lists(molecule)),
                _ints(count, np.arange(count + 1)),  # a charge group for each particle
                _ints(count, starts[-1], starts, [i for each in excluded for i in sorted(each)]),
            ]
        )

    def __call__(self, model: Model) -> bytes:
        title = _ints(self._number(model.title))
        types = list(dict.fromkeys(molecule for molecule, _ in model.blocks))
        runs = groupby(model.blocks, lambda block: block[0])  # which grompp joins too
        blocks = [(molecule, sum(count for _, count in run)) for molecule, run in runs]
        rest = [_ints(len(types)), *map(self._molecule, types), _ints(len(blocks))]
        rest += (_ints(types.index(m), count, len(m.atoms), 0, 0) for m, count in blocks)
        between = [self._lists(molecule) for molecule in model.offsets if molecule not in types]
        rest += [_ints(model.count), bytes([len(between)]), *between]
        rest.append(_ints(1, _NO_ELEMENT, 0, 0))  # one type, and no CMAP
        # One group of each kind, and none without intermolecular forces.
        groups = [1, 0] * _KINDS_OF_GROUPS, 1, self._number("rest"), [0] * _KINDS_OF_GROUPS
        rest += [_ints(*groups), bytes(8)]

        names = [name.encode() for name in self._names]
        kinds, values = zip(*self._parameters, strict=True)
        return b"".join(
            [
                *(_ints(len(names)), *(struct.pack(">Q", len(each)) + each for each in names)),
                *(title, _ints(1, len(kinds), kinds), struct.pack(">df", 12, 1), *values, *rest),
            ]
        )


def tpr_file(model: Model, start: Coordinates) -> bytes:
    velocities = np.zeros_like(start.positions) if start.velocities is None else start.velocities
    body = b"".join(
        [
            _reals([start.box, *np.zeros((2, 3, 3))]),  # with its shape and its velocity
            _Topology()(model),
            _reals([start.positions, velocities]),
        ]
    )
    # No baths, no lambda, and then whether it has settings, a topology, x, v, f and a box.
    contents = _ints(model.count, 0, 0, 0, [False, True, True, True, False, True])
    version = _ints(4, _VERSION, _GENERATION) + _text_in_head(b"release")
    size = struct.pack(">q", len(body))
    return b"".join([_text_in_head(_WRITER), version, contents, size, _padded(body)])
