"""GALAMOST's `.force_field` tables."""

import os
import re
from typing import NamedTuple

from ..errors import InputError
from .text import Path, Place, read_text

# Section: how many names start a row, and the numbers that follow them.
_COLUMNS = {
    "pair_params": (2, ("epsilon", "sigma", "alpha")),
    "bond_params": (1, ("k", "r0", "func")),
    "angle_params": (1, ("k", "theta0", "func")),
}


class Row(NamedTuple):
    place: Place
    names: tuple[str, ...]
    values: tuple[float, ...]


def _parse_row(place: Place, words: list[str], section: str) -> Row:
    width, columns = _COLUMNS[section]
    if len(words) != width + len(columns):
        layout = " ".join(("type",) * width + columns)
        raise place.error(f"a row of <{section}> is '{layout}', but this has {len(words)} fields")
    names = tuple(sorted(place.name(word) for word in words[:width]))
    return Row(place, names, tuple(map(place.number, words[width:], columns)))


def read_section(path: Path, wanted: str) -> list[Row]:
    """The rows of one section. The others are passed over."""
    rows: dict[tuple[str, ...], Row] = {}
    section, found = None, False
    for line, text in enumerate(read_text(path).split("\n"), 1):
        place = Place(os.fspath(path), line)
        text = re.split("[#;]", text, maxsplit=1)[0].strip()
        if tag := re.fullmatch(r"<\s*(/?)\s*(\w+)\s*>", text):
            if section != (tag[2] if tag[1] else None):
                inside = f"inside <{section}>" if section else "outside any section"
                raise place.error(f"{text} is out of place {inside}")
            section = None if tag[1] else tag[2]
            found |= section == wanted
        elif text and section is None:
            raise place.error(f"{text[:40]!r} is outside any section")
        elif text and section == wanted:
            row = _parse_row(place, text.split(), wanted)
            earlier = rows.setdefault(row.names, row)
            if earlier.values != row.values:
                raise place.error(
                    f"{' '.join(row.names)} has other values on line {earlier.place.line}"
                )
    if section is not None:
        raise place.error(f"the file is truncated: <{section}> is not closed")
    if not found:
        raise InputError(f"{path} has no <{wanted}> section")
    return list(rows.values())
