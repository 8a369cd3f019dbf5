"""A whole system: the molecule types in use, and where their copies lie."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...files.numbers import leading_integer
from ...files.text import Place
from ...units import Floats, Ints
from ..formats.top import TopologyText
from . import virtual_sites
from .bonded import Rows
from .force_field import ForceField
from .molecule import CHEMICAL, Entry, Molecule, read_atoms

MAX_PARTICLES = 100_000_000
_INTERMOLECULAR = {"bonds", "pairs", "angles", "dihedrals", "dihedralrestraints"}


def _count_molecules(text: TopologyText) -> Iterable[tuple[str, int]]:
    for row in text.rows("molecules"):
        if len(row.words) < 2:
            raise row.place.error("a row of [ molecules ] needs a name and a count")
        name, count = (
            text.find_molecule(row).name,
            leading_integer(row.place, row.words[1], "the count"),
        )
        if not 0 <= count <= MAX_PARTICLES:
            raise row.place.error(f"the count must lie between 0 and the limit of {MAX_PARTICLES}")
        if count:
            yield name, count


class Model:
    def __init__(
        self,
        text: TopologyText,
        require_count: Callable[[int], None],
        constraints: str = "none",
        wall_types: Mapping[str, Place] | None = None,
    ) -> None:
        self.force_field = force_field = ForceField(text)
        self.title = next((" ".join(row.words) for row in text.rows("system")), "")
        counts = list(_count_molecules(text))
        atoms = {name: read_atoms(text.molecules[name], force_field) for name in dict(counts)}
        total = sum(len(atoms[name]) * count for name, count in counts)
        if not 0 < total <= MAX_PARTICLES:
            raise next(text.rows("molecules")).place.error(
                f"the system has {total} particles, but needs 1 to the limit of {MAX_PARTICLES}"
            )
        for name, place in (wall_types or {}).items():
            force_field.atom_type(name, place)
        force_field.read_overrides(text)
        molecules = {
            name: Molecule(text.molecules[name], atoms[name], force_field) for name in atoms
        }
        for molecule in molecules.values():
            molecule.check_masses()
            molecule.constrain_bonds(constraints)
            molecule.merge_repeated_constraints()
            virtual_sites.drop_fixed_terms(molecule)
            virtual_sites.check_sites(molecule)
        require_count(total)

        self.blocks = [(molecules[name], count) for name, count in counts]
        self.count = total
        self.kinds = [atom for molecule in molecules.values() for atom in molecule.atoms]
        """The atoms of each molecule type once. `kind_of` has each particle's place among them."""
        self.kind_of = np.empty(total, dtype=np.int64)
        firsts: dict[Molecule, list[Ints]] = {}
        start = 0
        for molecule, count in self.blocks:
            firsts.setdefault(molecule, []).append(start + len(molecule.atoms) * np.arange(count))
            start += len(molecule.atoms) * count
        self.offsets = {molecule: np.concatenate(each) for molecule, each in firsts.items()}
        start = 0
        for molecule in molecules.values():
            local = np.arange(len(molecule.atoms))
            self.kind_of[self.offsets[molecule][:, None] + local] = start + local
            start += len(local)

        if text.intermolecular:
            everyone = list(map(self.kinds.__getitem__, self.kind_of.tolist()))
            between = Molecule(text.intermolecular, everyone, force_field)
            for section in text.intermolecular.sections:
                if section.name not in _INTERMOLECULAR and next(section.rows(), None):
                    raise section.place.error(f"[ {section.title} ] cannot join molecules")
            for entry in between.entries:
                if entry.kind in CHEMICAL:
                    raise entry.place.error("GROMACS joins molecules only by bonds of function 6")
            self.offsets[between] = np.zeros(1, dtype=np.int64)

    def _column(self, values: list[float]) -> Floats:
        column = np.array(values)[self.kind_of]
        column.flags.writeable = False
        return column

    @cached_property
    def masses(self) -> Floats:
        return self._column([atom.mass for atom in self.kinds])

    @cached_property
    def charges(self) -> Floats:
        return self._column([atom.charge for atom in self.kinds])

    @cached_property
    def types(self) -> tuple[list[str], Ints]:
        """The names of those in use, and each particle's place among them."""
        names, numbers = np.unique([atom.type for atom in self.kinds], return_inverse=True)
        return names.tolist(), numbers[self.kind_of]

    def type_names(self) -> tuple[str, ...]:
        """Of each particle."""
        return tuple(np.array(self.types[0], dtype=object)[self.types[1]].tolist())

    @property
    def b_states(self) -> dict[str, Place]:
        """By section, a row whose B state differs from its A state."""
        return {k: place for each in reversed(self.offsets) for k, place in each.b_states.items()}

    def replicate(
        self, groups_of: Callable[[Molecule], Iterable[Sequence[int]]], width: int
    ) -> Ints:
        """Groups of particles that each molecule type gives, for all its copies."""
        parts = []
        for molecule, offsets in self.offsets.items():
            local = np.array(list(groups_of(molecule)), dtype=np.int64).reshape(-1, width)
            parts.append((offsets[:, None, None] + local).reshape(-1, width))
        return np.concatenate(parts)

    def rows(self, wanted: Callable[[Entry], bool]) -> Rows | None:
        chosen = {molecule: list(filter(wanted, molecule.entries)) for molecule in self.offsets}
        values = [
            np.tile([e.values for e in c], (len(self.offsets[m]), 1))
            for m, c in chosen.items()
            if c
        ]
        if not values:
            return None
        width = next(len(entries[0].members) for entries in chosen.values() if entries)
        members = self.replicate(lambda molecule: (e.members for e in chosen[molecule]), width)
        return Rows(members, np.concatenate(values))

    def exclusions(self) -> Ints:
        def excluded(molecule: Molecule) -> Iterable[tuple[int, int]]:
            def is_inert(pair: tuple[int, int]) -> bool:
                a, b = (molecule.atoms[i] for i in pair)
                return not (
                    a.charge * b.charge or any(self.force_field.lennard_jones(a.type, b.type))
                )

            # GROMACS lets inert particles share a spot, where OpenMM's forces would give NaN.
            coinciding = virtual_sites.coinciding_pairs(molecule) if molecule.sites else ()
            return molecule.excluded_pairs() | set(filter(is_inert, coinciding))

        return self.replicate(excluded, 2)

    def links(self) -> Ints:
        """What holds molecules together, with the links that must be whole first."""
        types = dict(self.blocks)
        return self.replicate(lambda molecule: molecule.links() if molecule in types else (), 2)
