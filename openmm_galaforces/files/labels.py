"""The names and residues of all particles, as arrays."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from openmm import app

from ..units import Ints

_NUMBER = re.compile("[0-9]{1,9}")


class Words(NamedTuple):
    table: list[str]
    choices: Ints
    """Each particle's place in the table."""

    @classmethod
    def of(cls, each: Iterable[object]) -> "Words":
        places: dict[str, int] = {}
        choices = np.array([places.setdefault(str(word), len(places)) for word in each], np.int64)
        return cls(list(places), choices)

    def among(self, particles: Ints | slice) -> "Words":
        return Words(self.table, self.choices[particles])


class Labels(NamedTuple):
    names: Words
    residue_names: Words
    residue_numbers: Ints
    chains: Ints
    """Counted from 0."""


def number_in(identifier: object) -> int:
    """-1 for a residue's id that is no number."""
    return int(str(identifier)) if _NUMBER.fullmatch(str(identifier)) else -1


def unlike_neighbours(given: Ints) -> Ints:
    """Residues keep their numbers, unless they have none or that of the one before."""
    numbers, reached = np.concatenate([[0], given]), 0
    for place in np.flatnonzero((given < 0) | (given == numbers[:-1])).tolist():
        reached = max(reached, place)
        while reached < len(given) and given[reached] in (-1, numbers[reached]):
            numbers[reached + 1] = numbers[reached] + 1
            reached += 1
    return numbers[1:]


def labels_of(topology: app.Topology) -> Labels:
    atoms, residues = list(topology.atoms()), list(topology.residues())
    places = np.array([atom.residue.index for atom in atoms])
    return Labels(
        Words.of(atom.name for atom in atoms),
        Words.of(residue.name for residue in residues).among(places),
        unlike_neighbours(np.array([number_in(residue.id) for residue in residues]))[places],
        np.array([residue.chain.index for residue in residues])[places],
    )
