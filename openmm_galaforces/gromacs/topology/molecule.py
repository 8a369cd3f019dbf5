"""A molecule type that is in use, with numbers for all its terms."""

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import warn
from ...files.numbers import leading_integer, skip_stray_text, starts_with_integer
from ...files.text import Place
from ..formats.top import MoleculeText, Row, Section
from .bonded import SHAPES, parameter_counts
from .force_field import ForceField

# Section: particles in a row, where its types are, and the number of parameters by function.
_TERMS: dict[str, tuple[int, str, dict[int, int]]] = {
    "bonds": (2, "bondtypes", parameter_counts("bonds") | {5: 0}),
    "pairs": (2, "pairtypes", {1: 2}),
    "constraints": (2, "constrainttypes", {1: 1, 2: 1}),
    "angles": (3, "angletypes", parameter_counts("angles")),
    "dihedrals": (4, "dihedraltypes", parameter_counts("dihedrals")),
    "dihedralrestraints": (4, "", parameter_counts("dihedralrestraints")),
    "positionrestraints": (1, "", {1: 3, 2: 3}),
    "virtualsites1": (2, "", {1: 0}),
    "virtualsites2": (3, "", {1: 1, 2: 1}),
    "virtualsites3": (4, "", {1: 2, 2: 2, 3: 2, 4: 3}),
}
# These act only with `disre` or `orire`, which are refused.
_SWITCHED_OFF = ("distancerestraints", "orientationrestraints")
CHEMICAL = {*(("bonds", function) for function in (1, 2, 3, 4, 5, 7)), ("constraints", 1)}
"""The terms that `nrexcl` counts along."""


class Atom(NamedTuple):
    type: str
    residue_id: str
    residue: str
    name: str
    charge: float
    mass: float


class Entry(NamedTuple):
    """One term, with particles counted from 0. A virtual site comes before its parents."""

    section: str
    function: int
    members: tuple[int, ...]
    values: tuple[float, ...]
    place: Place

    @property
    def kind(self) -> tuple[str, int]:
        return self.section, self.function


def read_atoms(text: MoleculeText, force_field: ForceField) -> list[Atom]:
    atoms: list[Atom] = []
    for place, words in (row for s in text.sections if s.name == "atoms" for row in s.rows()):
        if len(words) < 5 and not starts_with_integer(words[0]):
            skip_stray_text(place, words, "atoms")
            continue
        if len(words) < 5:
            raise place.error(
                "a row of [ atoms ] is: nr type resnr residue atom cgnr [charge mass]"
            )
        if place.integer(words[0], "the atom number") != len(atoms) + 1:
            raise place.error(f"atoms must be numbered in order: expected {len(atoms) + 1}")
        kind = force_field.atom_type(words[1], place)
        given = [force_field.numbers(Row(place, [word]), 1, "an atom")[0] for word in words[6:8]]
        charge, mass = given + [kind.charge, kind.mass][len(given) :]
        if mass < 0:
            raise place.error("a mass must not be negative")
        atoms.append(
            Atom(words[1], words[2], place.name(words[3]), place.name(words[4]), charge, mass)
        )
    if not atoms:
        raise text.place.error(f"the molecule '{text.name}' has no [ atoms ]")
    return atoms


def _has_b_state(values: Sequence[float], later: Sequence[str]) -> bool:
    """Whether the words after a row's parameters give other values."""
    for value, word in zip(values, later, strict=False):
        try:
            if float(word) != value:
                return True
        except ValueError:
            break
    return False


def _check_values(entry: Entry) -> None:
    if entry.section == "constraints" and entry.values[0] <= 0:
        raise entry.place.error("the length of a constraint must be positive")
    if entry.kind in (("bonds", 1), ("bonds", 6)) and entry.values[0] < 0:
        raise entry.place.error("the length of a bond must not be negative")
    if entry.kind == ("positionrestraints", 2) and entry.values[0] not in SHAPES:
        raise entry.place.error("the shape of a flat-bottomed restraint must be 1 to 8")
    if entry.kind == ("bonds", 7) and entry.values[0] <= 0:
        raise entry.place.error("the greatest length of a FENE bond must be positive")
    if entry.section == "dihedrals" and entry.function in (1, 4, 9) and entry.values[2] % 1:
        raise entry.place.error(f"the multiplicity must be an integer, not {entry.values[2]:g}")


class Molecule:
    def __init__(self, text: MoleculeText, atoms: Sequence[Atom], force_field: ForceField) -> None:
        self.name, self.place, self.nrexcl = text.name, text.place, text.nrexcl
        self.atoms = list(atoms)
        self.entries: list[Entry] = []
        self.sites: dict[int, Entry] = {}
        self.exclusions: set[tuple[int, int]] = set()
        self.b_states: dict[str, Place] = {}
        """By section, the first row whose B state differs from its A state."""
        for section in text.sections:
            if section.name == "atoms":
                self._look_for_b_atoms(section)
            if section.name in _SWITCHED_OFF:
                warn(f"{section.place}: [ {section.title} ] does nothing, as in GROMACS by default")
            elif section.name != "atoms":
                for row in section.rows():
                    self._read_row(section, row, force_field)

    def _look_for_b_atoms(self, section: Section) -> None:
        for place, words in section.rows():
            if len(words) > 8 and words[0].isdecimal() and 0 < int(words[0]) <= len(self.atoms):
                atom = self.atoms[int(words[0]) - 1]
                if words[8] != atom.type or _has_b_state([atom.charge, atom.mass], words[9:]):
                    self.b_states.setdefault("atoms", place)

    def _look_for_b_parameters(
        self, section: str, row: Row, count: int, force_field: ForceField
    ) -> None:
        if 0 < count < len(row.words) and section not in self.b_states:
            values = force_field.numbers(row, count, "a term")
            if _has_b_state(values, row.words[count:]):
                self.b_states[section] = row.place

    def constrain_bonds(self, which: str) -> None:
        """GROMACS's `constraints` option: "none", "h-bonds" or "all-bonds"."""

        def converted(entry: Entry) -> Entry:
            names = (self.atoms[i].name.lstrip("0123456789").upper() for i in entry.members)
            chosen = which == "all-bonds" or any(name.startswith("H") for name in names)
            if not chosen or entry.section != "bonds" or entry.function not in (1, 2, 3, 4):
                return entry
            constraint = Entry("constraints", 1, entry.members, entry.values[:1], entry.place)
            _check_values(constraint)
            return constraint

        if which != "none":
            self.entries = list(map(converted, self.entries))

    def merge_repeated_constraints(self) -> None:
        first: dict[frozenset[int], Entry] = {}
        for entry in [each for each in self.entries if each.section == "constraints"]:
            earlier = first.setdefault(frozenset(entry.members), entry)
            if abs(earlier.values[0] - entry.values[0]) > 1e-9:
                raise entry.place.error(f"this constraint has another length at {earlier.place}")
            if earlier is not entry:
                self.entries.remove(entry)
            if earlier is not entry and entry.kind in CHEMICAL:  # still counts for exclusions
                self.entries.append(entry._replace(section="bonds", function=5, values=()))

    def _indices(self, place: Place, words: Sequence[str]) -> tuple[int, ...]:
        numbers = [place.integer(word, "an atom number") for word in words]
        for number in numbers:
            if not 1 <= number <= len(self.atoms):
                raise place.error(
                    f"atom {number} is out of range: '{self.name}' has {len(self.atoms)}"
                )
        return tuple(number - 1 for number in numbers)

    def _read_row(self, section: Section, row: Row, force_field: ForceField) -> None:
        place, words = row
        known = section.name in _TERMS or section.name == "exclusions"
        if known and not starts_with_integer(words[0]):
            skip_stray_text(place, words, section.title)
            return
        if section.name == "exclusions":
            first, *others = self._indices(place, words)
            self.exclusions |= {(min(first, i), max(first, i)) for i in others if i != first}
            return
        if section.name == "virtualsitesn":
            self._add_site(self._read_centre(row))
            return
        if section.name not in _TERMS:
            raise section.place.error(
                f"[ {section.title} ] is not supported, but '{self.name}' has it "
                f"on line {place.line}"
            )
        width, types_section, counts = _TERMS[section.name]
        if len(words) < width:
            raise place.error(f"a row of [ {section.title} ] needs {width} atoms")
        members = self._indices(place, words[:width])
        if len(set(members)) < width:
            raise place.error("an atom appears twice in this row")
        function = leading_integer(place, [*words, "1"][width], "the function")
        what = f"[ {section.title} ] function {function}"
        if function not in counts:
            raise place.error(f"{what} is not supported, but '{self.name}' has it")

        given, types = Row(place, words[width + 1 :]), [self.atoms[i].type for i in members]
        found: Sequence[Sequence[float]]
        if section.name == "pairs":
            found = [
                force_field.coefficients(given, what)
                if given.words
                else force_field.pair(types, place)
            ]
            rows = [given]
        else:
            by_type = types_section and counts[function] and not given.words
            rows = (
                force_field.look_up(types_section, function, types, place) if by_type else [given]
            )
            found = [force_field.numbers(each, counts[function], what) for each in rows]
        for each in rows:
            self._look_for_b_parameters(section.name, each, counts[function], force_field)
        for values in found:
            entry = Entry(section.name, function, members, tuple(values), place)
            _check_values(entry)
            if section.name.startswith("virtualsites"):
                self._add_site(entry)
            else:
                self.entries.append(entry)

    def _read_centre(self, row: Row) -> Entry:
        """A row of `[ virtual_sitesn ]`, whose values become the normalized weights."""
        place, words = row
        function = leading_integer(place, [*words, "1"][1], "the function")
        if function not in (1, 2, 3):
            raise place.error(f"[ virtual_sitesn ] function {function} is not supported")
        if len(words) < 3 or (function == 3 and len(words) % 2):
            raise place.error(
                "missing parameter: a site needs atoms, with a weight each for function 3"
            )
        site, *parents = self._indices(place, words[:1] + words[2 :: 2 if function == 3 else 1])
        if function == 3:
            weights = [place.number(word, "a weight") for word in words[3::2]]
        else:
            weights = [1.0 if function == 1 else self.atoms[i].mass for i in parents]
        if min(weights) < 0 or sum(weights) == 0:
            raise place.error("the weights of a virtual site must not be negative, nor all zero")
        values = tuple(weight / sum(weights) for weight in weights)
        return Entry("virtualsitesn", function, (site, *parents), values, place)

    def _add_site(self, entry: Entry) -> None:
        site = entry.members[0]
        if site in self.sites:
            raise entry.place.error(f"atom {site + 1} is already a virtual site")
        self.sites[site] = entry

    def check_masses(self) -> None:
        """OpenMM would freeze a particle without mass, and refuses a virtual site with one."""
        for index, atom in enumerate(self.atoms):
            label = f"atom {index + 1} ({atom.name}) of '{self.name}'"
            if atom.mass == 0 and index not in self.sites:
                raise self.place.error(f"{label} has no mass, but is not a virtual site")
            if atom.mass != 0 and index in self.sites:
                warn(
                    f"{self.sites[index].place}: {label} is a virtual site, so its mass is dropped"
                )
                self.atoms[index] = atom._replace(mass=0.0)

    def bonds(self) -> list[tuple[int, ...]]:
        """The chemical ones."""
        return [entry.members for entry in self.entries if entry.kind in CHEMICAL]

    def links(self) -> list[tuple[int, ...]]:
        """What holds it together, with the links that must be whole first."""
        held = [entry.members for entry in self.entries if entry.section == "constraints"]
        sites = [(site, i) for site, entry in self.sites.items() for i in entry.members[1:]]
        springs = [entry.members for entry in self.entries if entry.kind == ("bonds", 6)]
        return [*held, *self.bonds(), *sites, *springs]

    def excluded_pairs(self) -> set[tuple[int, int]]:
        """`[ exclusions ]`, and the pairs at most `nrexcl` chemical bonds apart."""
        bonded: dict[int, set[int]] = {}
        for i, j in self.bonds():
            bonded.setdefault(i, set()).add(j)
            bonded.setdefault(j, set()).add(i)
        pairs = set(self.exclusions)
        for start in bonded:
            reached = frontier = {start}
            for _ in range(min(self.nrexcl, len(bonded))):
                frontier = {j for i in frontier for j in bonded[i]} - reached
                reached = reached | frontier
            pairs |= {(start, end) for end in reached if end > start}
        return pairs
