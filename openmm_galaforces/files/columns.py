"""Lines of fixed columns, written and read as whole arrays.

A column is a row of bytes for each line. Zero bytes fill what a line does not use, and are dropped.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..units import Floats, Ints

Column = NDArray[np.uint8]
_LINES_AT_ONCE = 32_768
_SPACE, _MINUS, _POINT, _ZERO = b" -.0"


def words(table: Sequence[str], choices: Ints) -> Column:
    return np.array(table, dtype="S")[choices].view(np.uint8).reshape(len(choices), -1)


def numbers(values: Floats | Ints, width: int, decimals: int = 0) -> Column:
    """As `%8.3f` or `%5d`, for numbers that fit into the width."""
    rest: Any = np.rint(np.abs(values) * 10.0**decimals).astype(
        np.uint32 if width < 10 else np.uint64
    )
    places = np.full((width, len(values)), _POINT, dtype=np.uint8)
    units = width - 1 - decimals - bool(decimals)
    filling = np.where(values < 0, _MINUS, _SPACE).astype(np.uint8)
    for place in (each for each in reversed(range(width)) if each != units + 1):
        higher = rest // 10
        places[place] = rest - 10 * higher + _ZERO
        if place < units:
            is_used = rest > 0
            places[place] = np.where(is_used, places[place], filling)
            filling = np.where(is_used, filling, np.uint8(_SPACE))
        rest = higher
    return places.T


def to_the_left(values: Ints, width: int, prefix: str = "") -> Column:
    """As `%-8d`, which grows where it must."""
    digits = numbers(values, len(str(values.max())))
    is_space = digits == _SPACE
    free = width - len(prefix) - (~is_space).sum(axis=1)
    filling = (np.arange(width) < free[:, None]) * np.uint8(_SPACE)
    start = np.tile(np.frombuffer(prefix.encode(), np.uint8), (len(values), 1))
    return np.hstack([start, digits * ~is_space, filling])


def lines(count: int, columns_of: Callable[[slice], Iterable[Column | str]]) -> Iterator[bytes]:
    """Some at a time, which stay in the cache. A text is the same in every line."""
    for start in range(0, count, _LINES_AT_ONCE):
        size = min(_LINES_AT_ONCE, count - start)
        parts = [
            np.tile(np.frombuffer(each.encode(), np.uint8), (size, 1))
            if isinstance(each, str)
            else each
            for each in (*columns_of(slice(start, start + size)), "\n")
        ]
        yield np.hstack(parts).tobytes().replace(b"\0", b"")


def table_of(lines: Sequence[str]) -> Column | None:
    """None unless they are ASCII."""
    try:
        return np.array(lines, dtype="S").view(np.uint8).reshape(len(lines), -1)
    except UnicodeEncodeError:
        return None


def read_words(column: Column) -> list[str]:
    """Of up to eight characters."""
    keys = np.pad(column, ((0, 0), (0, 8 - column.shape[1]))).view(np.int64).ravel()
    known, places = np.unique(keys, return_inverse=True)
    table = np.array([word.decode().strip() for word in known.view("S8")], dtype=object)
    return list(table[places].tolist())


def read_rows(table: Column, start: int, count: int, width: int) -> Floats | None:
    """So many numbers that end each line, or None unless `read_numbers` takes each column."""
    end = start + count * width
    if table.shape[1] < end or (table[:, end:] & ~np.uint8(_SPACE)).any():
        return None
    rows = np.empty((len(table), count))
    for first, k in product(range(0, len(table), _LINES_AT_ONCE), range(count)):
        some = slice(first, first + _LINES_AT_ONCE)
        if (values := read_numbers(table[some, start + k * width :][:, :width])) is None:
            return None
        rows[some, k] = values
    return rows


def read_numbers(column: Column) -> Floats | None:
    """None unless every line has only what `%f` writes, with the point in one place."""
    point, places = column[0].tobytes().find(b"."), np.ascontiguousarray(column.T)
    if not 0 < point < len(places) - 1 or len(places) > 15 or (places[point] != _POINT).any():
        return None
    digits = places - np.uint8(_ZERO)
    is_digit, is_blank, is_minus = digits < 10, places[:point] == _SPACE, places[:point] == _MINUS
    is_sound = is_digit[:point].copy()
    is_sound[0] |= is_blank[0] | is_minus[0]
    is_sound[1:] |= (is_blank[1:] | is_minus[1:]) & is_blank[:-1]
    if not (is_sound.all() and is_digit[point + 1 :].all()):
        return None
    whole = np.zeros(len(column), dtype=np.int64)
    for row in np.delete(digits * is_digit, point, axis=0):
        whole = 10 * whole + row
    return np.where(is_minus.any(axis=0), -whole, whole) / 10.0 ** (len(places) - 1 - point)
