"""GROMOS-96 coordinates, which GROMACS users choose for their nine decimals."""

import os
import re
from itertools import compress, count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..units import Floats
from . import columns
from .coordinates import Coordinates, box_from, read_lines
from .text import Path, Place

_NAME_COLUMNS, _WIDTH = 24, 15
_HAS_CONTENT = re.compile(r"(?!#)\s*\S")


class _Block(NamedTuple):
    lines: list[int]
    texts: list[str]


_NO_BLOCK = _Block([], [])


def _first_frame(path: str) -> dict[str, _Block]:
    texts = read_lines(path)
    is_used = list(map(bool, map(_HAS_CONTENT.match, texts)))
    last, lines = len(texts), list(compress(count(1), is_used))
    texts = list(compress(texts, is_used))
    words, start = list(map(str.strip, texts)), 0
    blocks: dict[str, _Block] = {}
    while start < len(words) and (name := words[start]) not in blocks:
        try:
            end = words.index("END", start + 1)
        except ValueError:
            raise Place(path, last).error(f"the block {name[:40]!r} has no END") from None
        blocks[name], start = _Block(lines[start + 1 : end], texts[start + 1 : end]), end + 1
    return blocks


def _vectors(path: str, blocks: dict[str, _Block], name: str) -> Floats:
    """From the block with names, or else from the reduced one without."""
    start = _NAME_COLUMNS if name in blocks else 0
    block = blocks.get(name, blocks.get(f"{name}RED", _NO_BLOCK))
    table = columns.table_of(block.texts) if block.texts else None
    if table is not None and (alike := columns.read_rows(table, start, 3, _WIDTH)) is not None:
        return alike
    rows = []
    for line, text in zip(*block, strict=True):
        place, words = Place(path, line), text[start:].split()
        if len(words) != 3:  # numbers that fill their columns touch
            words = [text[start + k * _WIDTH :][:_WIDTH] for k in range(3)]
        if any("." not in word for word in words):
            raise place.error(f"expected three numbers from column {start + 1} on")
        rows.append([place.number(word, "a coordinate") for word in words])
    return np.array(rows)


def read_g96(path: Path) -> Coordinates:
    """The first frame of the file."""
    path = os.fspath(path)
    blocks = _first_frame(path)
    positions, velocities = (_vectors(path, blocks, name) for name in ("POSITION", "VELOCITY"))
    if not len(positions):
        raise InputError(f"{path} has no POSITION block")
    if len(velocities) not in (0, len(positions)):
        raise InputError(f"{path} has {len(positions)} positions, but {len(velocities)} velocities")
    lines, texts = blocks.get("BOX", _NO_BLOCK)
    box = box_from(Place(path, lines[0]), texts[0], len(positions)) if lines else None
    lines, texts = blocks.get("POSITION", _NO_BLOCK)
    names = list(map(str.strip, map(itemgetter(slice(12, 17)), texts)))
    return Coordinates(positions, velocities if velocities.any() else None, box, names, lines)
