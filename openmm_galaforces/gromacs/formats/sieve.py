"""Quick searches through a force field's 350,000 lines, nearly all of which a system never uses."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from ...particles.geometry import is_among

_WORTH_SIEVING = 100_000  # characters
_AT_ONCE = 500_000  # characters, which stay in the cache
_KEY_BYTES = 8


def lines_that_start(text: str, character: str, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    """`pattern.finditer`, for a pattern of a newline, blanks, the character and the line's rest."""
    found, position = [], 0
    while (position := text.find(character, position)) >= 0:
        if match := pattern.match(text, max(text.rfind("\n", 0, position), 0)):
            found.append(match)
        if (position := text.find("\n", position)) < 0:
            break
    return found


def _keys(names: Collection[str]) -> np.ndarray:
    short = [name for name in map(str.encode, names) if len(name) <= _KEY_BYTES]
    return np.sort(np.array(short, dtype=f"S{_KEY_BYTES}").view("<u8"))


def _every_row(text: str) -> Iterator[tuple[int, list[str]]]:
    return enumerate(map(str.split, text.split("\n")))


def type_pair_rows(
    text: str, known: Collection[str], used: Collection[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each line's number from 0 and its words, for rows of two types and three more words.

    Rows may be left out that are whole, with known types of which one is not used.
    """
    if len(text) < _WORTH_SIEVING:
        yield from _every_row(text)
        return
    keys, start, before = (_keys(known), _keys(used)), 0, 0
    while start < len(text):
        end = text.find("\n", start + _AT_ONCE) + 1 or len(text)
        piece = text[start:end]
        yield from ((before + line, words) for line, words in _sieved(piece, *keys))
        start, before = end, before + piece.count("\n")


def _sieved(text: str, known: np.ndarray, used: np.ndarray) -> Iterator[tuple[int, list[str]]]:
    if not text.isascii() or text.isspace():
        yield from _every_row(text)
        return
    data = np.frombuffer(f"\n{text}\n{' ' * _KEY_BYTES}".encode(), dtype=np.uint8)
    controls = np.flatnonzero(data < ord(" "))
    if not np.isin(data[controls], list(b"\t\n")).all():
        yield from _every_row(text)
        return
    newlines = controls[data[controls] == ord("\n")]
    is_blank = data <= ord(" ")
    starts = np.flatnonzero(is_blank[:-1] > is_blank[1:]) + 1
    firsts = np.searchsorted(starts, newlines)
    counts = np.diff(firsts)

    # The first two words of a row, as numbers. One that is too long to be a key is never known.
    places = starts[np.minimum([firsts[:-1], firsts[:-1] + 1], len(starts) - 1)]
    keys = np.ndarray(len(data) - _KEY_BYTES, "<u8", data, strides=1)[places]
    lengths, goes_on = np.zeros(places.shape, np.uint8), np.ones(places.shape, bool)
    for _ in range(_KEY_BYTES):
        if not (goes_on := goes_on & ~is_blank[places + lengths]).any():
            break
        lengths += goes_on
    keys &= np.array([256**length - 1 for length in range(_KEY_BYTES + 1)], "<u8")[lengths]
    is_known = is_among(keys, known) & is_blank[places + lengths]
    is_spare = (counts >= 5) & is_known.all(axis=0) & ~is_among(keys, used).all(axis=0)
    for line in np.flatnonzero((counts > 0) & ~is_spare).tolist():
        yield line, text[newlines[line] : newlines[line + 1] - 1].split()
