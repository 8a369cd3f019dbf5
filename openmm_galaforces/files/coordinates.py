"""What the formats of a structure have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..units import Floats
from .numbers import scan
from .text import Path, Place, read_text


class Coordinates(NamedTuple):
    positions: Floats
    velocities: Floats | None
    box: Floats | None
    names: list[str]
    """Empty if the file has none."""
    lines: Sequence[int] = ()
    """The line of each name."""
    name_width: int = 5
    """The format cuts names to this length."""
    title: str = ""


def read_lines(path: Path) -> list[str]:
    text = read_text(path).rstrip()
    if not text:
        raise InputError(f"{path} is empty")
    return text.split("\n")


def box_from(place: Place, text: str, count: int) -> Floats:
    """From the diagonal and, if the box is tilted, the six other entries in GROMACS's order."""
    numbers = scan(place, text, 10, "a box length")[0]
    if len(numbers) not in (3, 9):
        raise place.error(f"expected the box, as 3 or 9 numbers, after {count} particles")
    ax, by, cz, ay, az, bx, bz, cx, cy = (numbers + [0.0] * 6)[:9]
    return np.array([[ax, ay, az], [bx, by, bz], [cx, cy, cz]])
