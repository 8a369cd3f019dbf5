"""Sorts the preprocessed text into sections.

Rows stay text until a molecule is used, so a library of molecules may hold terms that we lack.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import InputError
from ...files.numbers import leading_integer
from ...files.text import Place
from .preprocess import Passage
from .sieve import lines_that_start

_HEADER = re.compile(r"\n[^\S\n]*\[(.*)")
TYPE_SECTIONS = {"bondtypes", "constrainttypes", "angletypes", "dihedraltypes", "pairtypes"}
_GLOBAL = {"defaults", "atomtypes", "nonbondparams", "molecules", *TYPE_SECTIONS}
# These matter only to terms that are refused where a molecule has them.
_PASSED_OVER = {"system", "cmaptypes", "implicitgenbornparams", "implicitsurfaceparams"}


class Row(NamedTuple):
    place: Place
    words: list[str]


@dataclass
class Section:
    """`name` is lower case without `_` or `-`, which is how GROMACS compares them."""

    name: str
    title: str
    place: Place
    passages: list[Passage] = field(default_factory=list)

    def rows(self) -> Iterator[Row]:
        for (path, first), text in self.passages:
            for line, row in enumerate(text.split("\n"), first):
                if words := row.split():
                    yield Row(Place(path, line), words)


@dataclass
class MoleculeText:
    name: str
    place: Place
    nrexcl: int
    sections: list[Section] = field(default_factory=list)


@dataclass
class TopologyText:
    path: str
    sections: list[Section] = field(default_factory=list)
    molecules: dict[str, MoleculeText] = field(default_factory=dict)
    intermolecular: MoleculeText | None = None

    def rows(self, name: str) -> Iterator[Row]:
        return (row for section in self.sections if section.name == name for row in section.rows())

    def find_molecule(self, row: Row) -> MoleculeText:
        """By exact name, or else as GROMACS does, by the only one that differs in case."""
        name = row.place.name(row.words[0])
        if name in self.molecules:
            return self.molecules[name]
        alike = [
            molecule for key, molecule in self.molecules.items() if key.lower() == name.lower()
        ]
        if len(alike) != 1:
            raise row.place.error(f"unknown molecule '{name}': no [ moleculetype ] has this name")
        return alike[0]


def _sections(passages: Iterable[Passage]) -> Iterator[Section]:
    current = None  # GROMACS ignores any text before the first section
    for (path, line), text in passages:
        position = 0
        for match in [*lines_that_start(text, "[", _HEADER), None]:
            stretch = text[position : match.start() if match else len(text)]
            if current:
                current.passages.append(Passage(Place(path, line), stretch))
            if match:
                position, line = match.end(), line + stretch.count("\n") + 1
                title, bracket, _ = match[1].partition("]")
                if not bracket or not title.strip():
                    raise Place(path, line).error("a section header must look like [ name ]")
                if current:
                    yield current
                name = re.sub(r"[-_\s]", "", title).lower().replace("dummies", "virtualsites")
                current = Section(name, title.strip(), Place(path, line))
    if current:
        yield current


def _start_molecule(section: Section) -> MoleculeText:
    rows = list(section.rows())
    if len(rows) != 1 or len(rows[0].words) < 2:
        place = rows[-1].place if rows else section.place
        raise place.error("[ moleculetype ] needs one row, with a name and nrexcl")
    place, (name, nrexcl, *_) = rows[0]
    if (bonds := leading_integer(place, nrexcl, "nrexcl")) < 0:
        raise place.error("nrexcl must not be negative")
    return MoleculeText(name, place, bonds)


def sort_sections(path: str, passages: Iterable[Passage]) -> TopologyText:
    topology, molecule = TopologyText(path), None
    for section in _sections(passages):
        if section.name == "moleculetype":
            molecule = _start_molecule(section)
            if earlier := topology.molecules.get(molecule.name):
                raise molecule.place.error(
                    f"'{molecule.name}' is already defined at {earlier.place}"
                )
            topology.molecules[molecule.name] = molecule
        elif section.name == "intermolecularinteractions":
            molecule = topology.intermolecular or MoleculeText(section.title, section.place, 0)
            topology.intermolecular = molecule
            molecule.sections.append(section)
        elif section.name in _GLOBAL or section.name in _PASSED_OVER:
            topology.sections.append(section)
            if section.name in ("system", "molecules"):
                molecule = None
        elif molecule is None:
            raise section.place.error(f"[ {section.title} ] is unknown, or outside a molecule type")
        else:
            molecule.sections.append(section)
    return topology


def parse(path: str, passages: Iterable[Passage]) -> TopologyText:
    topology = sort_sections(path, passages)
    for name in ("defaults", "molecules"):
        if next(topology.rows(name), None) is None:
            raise InputError(f"{path} has no rows under [ {name} ]")
    return topology
