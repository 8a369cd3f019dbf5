"""GROMACS's `.gro` coordinates.

OpenMM's reader drops velocities, and neither it nor ParmEd's names the line of a fault or opens
every encoding.
"""

import os
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..units import Floats
from . import columns
from .coordinates import Coordinates, box_from, read_lines
from .text import Path, Place, stream_lines

_NAME_COLUMNS = 20


def _read_alike(lines: list[str], width: int) -> tuple[Floats, list[str]] | None:
    """The numbers and the names at once, or None unless all lines are as GROMACS writes them."""
    used, extra = divmod(len(lines[0].rstrip()) - _NAME_COLUMNS, width)
    if used not in (3, 6) or extra or (table := columns.table_of(lines)) is None:
        return None
    rows = columns.read_rows(table, _NAME_COLUMNS, used, width)
    return None if rows is None else (rows, columns.read_words(table[:, 10:15]))


def _read_one_by_one(first: Place, lines: list[str], width: int) -> Floats:
    starts = range(_NAME_COLUMNS, _NAME_COLUMNS + 6 * width, width)
    rows = np.zeros((len(lines), 6))
    for i, text in enumerate(lines):
        place = first._replace(line=first.line + i)
        used = 6 if text[starts[3] :].strip() else 3  # merged files mix the two kinds of line
        words = [text[start : start + width] for start in starts[:used]]
        if any("." not in word for word in words):
            raise place.error(f"expected {used} numbers in columns {width} characters wide")
        rows[i, :used] = [place.number(word, "a coordinate") for word in words]
    return rows


def _count_in(place: Place, text: str) -> int:
    return place.integer((text.split() or [""])[0], "the number of particles")


def _frame(name: str, lines: list[str], before: int = 0) -> Coordinates:
    """The first in these lines, which so many others come before."""
    lines = [*lines, ""]
    count = _count_in(Place(name, before + 2), lines[1])
    if not 0 < count <= len(lines) - 4:
        raise Place(name, before + 2).error(
            f"{count} particles are declared, but the file has lines for {max(len(lines) - 4, 0)}"
        )

    # Columns are fixed, and as wide as the decimal points are apart.
    first, place = lines[2], Place(name, before + 3)
    point = first.find(".", _NAME_COLUMNS)
    width = first.find(".", point + 1) - point
    if point < 0 or width < 5:
        raise place.error("expected coordinates in fixed columns from column 21 on")
    body = lines[2 : 2 + count]
    rows, names = _read_alike(body, width) or (
        _read_one_by_one(place, body, width),
        [text[10:15].strip() for text in body],
    )
    box = box_from(Place(name, place.line + count), lines[count + 2], count)
    velocities = rows[:, 3:] if rows[:, 3:].any() else None
    numbers = range(place.line, place.line + count)
    return Coordinates(rows[:, :3], velocities, box, names, numbers, title=lines[0])


def read_gro(path: Path) -> Coordinates:
    """The first frame of the file."""
    return _frame(os.fspath(path), read_lines(path))


def gro_frames(path: Path) -> Iterator[Coordinates]:
    name, lines, before, box_width = os.fspath(path), stream_lines(path), 0, 0
    head = list(islice(lines, 2))
    while "".join(head).strip():
        if len(head) < 2 or not head[1].strip():
            raise Place(name, before + 1).error("the frame is cut short after its title")
        count = _count_in(Place(name, before + 2), head[1])
        body = list(islice(lines, max(count, 0) + 1))
        frame = _frame(name, head + body, before)
        before += count + 3
        head = list(islice(lines, 2))
        if not head and len(body[-1].rstrip()) < box_width:  # it lacks its newline too
            raise Place(name, before).error("the box is cut short")
        box_width = len(body[-1].rstrip())
        yield frame
    if any(text.strip() for text in lines):
        raise Place(name, before + 2).error("expected the number of particles")
