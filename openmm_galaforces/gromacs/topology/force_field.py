"""The parameters that a topology gives by type."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import warn
from ...files.numbers import leading_integer, scan, skip_stray_text, starts_with_integer
from ...files.text import Place
from ...units import Floats
from ..formats.sieve import type_pair_rows
from ..formats.top import TYPE_SECTIONS, Row, TopologyText

_TYPE_COLUMNS = {"bondtypes": 2, "constrainttypes": 2, "pairtypes": 2, "angletypes": 3}
_HARMLESS_TAIL = re.compile(r"[^\w]*|\*1(\.0*)?")
_WILDCARD = "X"

LennardJones = tuple[float, float]
"""C6 and C12."""


class AtomType(NamedTuple):
    bonded_type: str
    mass: float
    charge: float
    v: float
    w: float


def _function_class(section: str, function: int) -> int:
    """Dihedral functions 1 and 9 share their types."""
    return 1 if (section, function) == ("dihedraltypes", 9) else function


class ForceField:
    def __init__(self, topology: TopologyText) -> None:
        self._warned_of_tails: set[str] = set()
        self._read_defaults(list(topology.rows("defaults")))
        self._atom_rows = {row.words[0]: row for row in topology.rows("atomtypes")}
        self._atom_types: dict[str, AtomType] = {}
        self._overrides: dict[tuple[str, str], LennardJones] = {}
        self._by_type: dict[tuple[str, int], dict[tuple[str, ...], list[Row]]] = {}
        for section in TYPE_SECTIONS:
            self._read_types(topology, section)

    def _read_defaults(self, rows: list[Row]) -> None:
        place, words = rows[-1]
        if len(rows) > 1 or not 2 <= len(words) <= 6:
            raise place.error(
                "[ defaults ] needs one row: nbfunc comb-rule [gen-pairs fudgeLJ fudgeQQ]"
            )
        function, rule, generate, fudge_lj, fudge_qq, power = (
            words + ["no", "1", "1", "12"][len(words) - 2 :]
        )
        if function.lower() not in ("1", "lj") or place.number(power, "the repulsion power") != 12:
            raise place.error("only the 12-6 Lennard-Jones function (nbfunc 1) is supported")
        self._rule = leading_integer(place, rule, "comb-rule")
        if self._rule not in (1, 2, 3):
            raise place.error(f"comb-rule must be 1, 2 or 3, not {rule}")
        if generate[0].lower() not in "yn":
            raise place.error(f"gen-pairs must be yes or no, not {generate!r}")
        self._generates_pairs = generate[0].lower() == "y"
        self._fudge_lj = place.number(fudge_lj, "fudgeLJ")
        self.fudge_qq = place.number(fudge_qq, "fudgeQQ")

    def _read_types(self, topology: TopologyText, section: str) -> None:
        previous = None
        for place, words in topology.rows(section):
            two_names = len(words) > 2 and len(words[2]) <= 2 and words[2].isdigit()
            width = _TYPE_COLUMNS.get(section, 2 if two_names else 4)
            if not any(map(starts_with_integer, words[2:5])):
                skip_stray_text(place, words, section)
                continue
            if len(words) <= width:
                raise place.error(f"a row of [ {section} ] needs {width} types and a function")
            names, function = (
                tuple(words[:width]),
                leading_integer(place, words[width], "the function"),
            )
            if section == "dihedraltypes" and two_names:  # the ends of an improper, else the middle
                a, b = names
                names = (
                    (a, _WILDCARD, _WILDCARD, b) if function == 2 else (_WILDCARD, a, b, _WILDCARD)
                )
            table = self._by_type.setdefault((section, _function_class(section, function)), {})
            key, row = min(names, names[::-1]), Row(place, words[width + 1 :])
            if section == "dihedraltypes" and function == 9 and key == previous:
                if all(row.words != known.words for known in table[key]):
                    table[key].append(row)
            else:
                table[key] = [row]
            previous = key if function == 9 else None

    def numbers(self, row: Row, count: int, what: str) -> list[float]:
        """The first `count` numbers of a row. Any that follow belong to the B state."""
        values, rest = scan(row.place, " ".join(row.words), count, f"a parameter of {what}")
        if len(values) < count:
            found = f"{len(values)} before {rest.split()[0][:40]!r}" if rest else len(values)
            raise row.place.error(
                f"missing parameter: {what} needs {count} numbers, but has {found}"
            )
        tail = rest.partition(" ")[0]  # what clings to the last number
        if not _HARMLESS_TAIL.fullmatch(tail) and tail[0] not in self._warned_of_tails:
            self._warned_of_tails.add(tail[0])
            word = row.words[-len(rest.split())]
            warn(f"{row.place}: GROMACS reads '{word}' as {word.removesuffix(tail)}, and so do we")
        return values

    def atom_type(self, name: str, used_at: Place) -> AtomType:
        if name not in self._atom_types:
            if used_at.name(name) not in self._atom_rows:
                raise used_at.error(f"unknown atom type '{name}': it is not in [ atomtypes ]")
            place, words = self._atom_rows[name]
            # A bonded type and an atomic number may each come first; the particle type tells.
            at = next(
                (i for i in (5, 3, 4) if i < len(words) and re.fullmatch("[A-Za-z]", words[i])), 0
            )
            if not at or len(words) < at + 3:
                raise place.error(
                    "a row of [ atomtypes ] is: name [type] [number] mass charge ptype V W"
                )
            if words[at].upper() not in "AVD":
                raise place.error(f"the particle type '{words[at]}' is not supported")
            bonded_type = words[1] if at == 5 or (at == 4 and words[1][0].isalpha()) else name
            values = self.numbers(
                Row(place, words[at - 2 : at] + words[at + 1 :]), 4, "an atom type"
            )
            if min(values[2:] if self._rule == 1 else values[3:]) < 0:
                raise place.error("Lennard-Jones parameters of an atom type must not be negative")
            self._check_sigma(values[2], place)
            self._atom_types[name] = AtomType(bonded_type, *values)
        return self._atom_types[name]

    def read_overrides(self, topology: TopologyText) -> None:
        """Pick the pairs of the types in use from `[ nonbond_params ]`."""
        known, used = self._atom_rows, self._atom_types
        sections = [s for s in topology.sections if s.name == "nonbondparams"]
        for (path, first), text in (
            passage for section in sections for passage in section.passages
        ):
            for offset, words in type_pair_rows(text, known, used):
                line = first + offset
                if not words:
                    continue
                if len(words) < 5 or words[0] not in known or words[1] not in known:
                    is_text = len(words) < 3 or not starts_with_integer(words[2])
                    if is_text and not known.keys() >= set(words[:2]):
                        skip_stray_text(Place(path, line), words, "nonbond_params")
                        continue
                    for name in words[:2]:
                        self.atom_type(name, Place(path, line))
                    raise Place(path, line).error("missing parameter: expected type type func V W")
                if words[0] in used and words[1] in used:
                    row = Row(Place(path, line), words[3:])
                    if leading_integer(row.place, words[2], "the function") != 1:
                        raise row.place.error(f"nonbonded function {words[2]} is not supported")
                    values = self.coefficients(row, "[ nonbond_params ]")
                    self._overrides[words[0], words[1]] = self._overrides[words[1], words[0]] = (
                        values
                    )

    def coefficients(self, row: Row, what: str) -> LennardJones:
        v, w = self.numbers(row, 2, what)
        self._check_sigma(v, row.place)
        return self._convert(v, w)

    def _check_sigma(self, v: float, place: Place) -> None:
        if self._rule != 1 and abs(v) > 1e6:
            raise place.error(f"sigma is {v:g} nm, which cannot be meant")

    def _convert(self, v: Any, w: Any) -> tuple[Any, Any]:
        """Numbers or arrays, to C6 and C12. A negative sigma means no C6."""
        return (v, w) if self._rule == 1 else (4 * w * v**6 * (v > 0), 4 * w * v**12)

    def _combine(self, v1: Any, w1: Any, v2: Any, w2: Any) -> tuple[Any, Any]:
        v = (abs(v1) + abs(v2)) / 2 if self._rule == 2 else abs(v1 * v2) ** 0.5
        sign = 1 - 2 * ((v1 < 0) | (v2 < 0))
        return self._convert(sign * v, (w1 * w2) ** 0.5)

    def lennard_jones(self, type1: str, type2: str) -> LennardJones:
        a, b = self._atom_types[type1], self._atom_types[type2]
        return self._overrides.get((type1, type2)) or self._combine(a.v, a.w, b.v, b.w)

    def lennard_jones_table(self, rows: Sequence[str], columns: Sequence[str]) -> Floats:
        """c6 and c12, each by row and column."""
        # A Gō model has thousands of types, which differ only in the few pairs that are listed.
        (down, of_row), (across, of_column) = (
            np.unique(
                np.reshape([self._atom_types[name][-2:] for name in names], (-1, 2)),
                return_inverse=True,
                axis=0,
            )
            for names in (rows, columns)
        )
        table = np.array(self._combine(*down.T[:, :, None], *across.T))
        table = table[:, of_row.ravel()][:, :, of_column.ravel()]
        places: list[dict[str, list[int]]] = [{}, {}]
        for names, found in zip((rows, columns), places, strict=True):
            for index, name in enumerate(names):
                found.setdefault(name, []).append(index)
        for (a, b), values in self._overrides.items():
            for i, j in itertools.product(places[0].get(a, ()), places[1].get(b, ())):
                table[:, i, j] = values
        return table

    def pair(self, types: Sequence[str], place: Place) -> LennardJones:
        """For a row of `[ pairs ]` without parameters."""
        key = tuple(sorted(types))
        if rows := self._by_type.get(("pairtypes", 1), {}).get(key):
            return self.coefficients(rows[0], "[ pairtypes ]")
        if not self._generates_pairs:
            raise place.error(
                f"missing parameters: [ pairtypes ] lacks {' '.join(key)}, and gen-pairs is no"
            )
        c6, c12 = self.lennard_jones(*types)
        return self._fudge_lj * c6, self._fudge_lj * c12

    def rows_for(self, section: str, function: int, types: Sequence[str]) -> list[Row] | None:
        """The parameters of a term with these bonded types."""
        names = tuple(types)
        table = self._by_type.get((section, _function_class(section, function)), {})
        best = min(names, names[::-1])
        if best not in table and section == "dihedraltypes":
            matches = [
                key
                for key in table
                for ordered in (names, names[::-1])
                if all(k in (n, _WILDCARD) for k, n in zip(key, ordered, strict=True))
            ]
            best = min(matches, key=lambda key: key.count(_WILDCARD), default=best)
        return table.get(best)

    def look_up(self, section: str, function: int, types: Sequence[str], place: Place) -> list[Row]:
        """The rows of parameters for a bonded term that gives none itself."""
        names = [self._atom_types[name].bonded_type for name in types]
        rows = self.rows_for(section, function, names)
        if rows is None:
            raise place.error(
                f"missing parameters: the row has none, and [ {section} ] lacks "
                f"{' '.join(names)} with function {function}"
            )
        return rows
