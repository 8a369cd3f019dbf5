"""GROMACS's `.gro` coordinates.

OpenMM's reader drops velocities, and neither it nor ParmEd's names the line of a fault or opens
every encoding.
"""

import os

import numpy as np

from ..text import Path, Place
from .coordinates import Coordinates, box_from, read_lines

_NAME_COLUMNS = 20


def read_gro(path: Path) -> Coordinates:
    """The first frame of the file."""
    name = os.fspath(path)
    lines = [*read_lines(path), ""]
    count = Place(name, 2).integer((lines[1].split() or [""])[0], "the number of particles")
    if not 0 < count <= len(lines) - 4:
        raise Place(name, 2).error(
            f"{count} particles are declared, but the file has lines for {max(len(lines) - 4, 0)}"
        )

    # Columns are fixed, and as wide as the decimal points are apart.
    first = lines[2]
    point = first.find(".", _NAME_COLUMNS)
    width = first.find(".", point + 1) - point
    if point < 0 or width < 5:
        raise Place(name, 3).error("expected coordinates in fixed columns from column 21 on")
    starts = range(_NAME_COLUMNS, _NAME_COLUMNS + 6 * width, width)
    rows = np.zeros((count, 6))
    for i, text in enumerate(lines[2 : 2 + count]):
        place = Place(name, i + 3)
        used = 6 if text[starts[3] :].strip() else 3  # merged files mix the two kinds of line
        words = [text[start : start + width] for start in starts[:used]]
        if any("." not in word for word in words):
            raise place.error(f"expected {used} numbers in columns {width} characters wide")
        rows[i, :used] = [place.number(word, "a coordinate") for word in words]

    box = box_from(Place(name, count + 3), lines[count + 2], count)
    names = [text[10:15].strip() for text in lines[2 : 2 + count]]
    velocities = rows[:, 3:] if rows[:, 3:].any() else None
    return Coordinates(rows[:, :3], velocities, box, names, range(3, 3 + count))
