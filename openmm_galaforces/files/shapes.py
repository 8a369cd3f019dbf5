"""GALAMOST's shapes and patches, from a file of their own or from an XML or MST configuration."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import InputError
from .text import Path, Place, read_text

Rows = Iterator[tuple[Place, list[str]]]

_IN_MST = {"Aspheres": "asphere", "Patches": "patch", "PatchParams": "patch_param"}
_TAG = re.compile(r"<\s*(/?)\s*(\w+)[^<>]*?(/?)>")


class Asphere(NamedTuple):
    diameters: tuple[float, ...]
    wells: tuple[float, ...]


class Patch(NamedTuple):
    kind: str
    half_angle: float
    """In radians."""
    direction: tuple[float, ...]
    """A unit vector."""


class Patches(NamedTuple):
    by_type: dict[str, list[Patch]]
    attractions: dict[tuple[str, ...], tuple[float, ...]]
    """alphaA and nu, by two sorted kinds of patches."""


def _rows(path: Path, node: str, required: bool = True) -> Rows:
    """The rows of each node of that name."""
    text = re.sub(
        r"<!--.*?-->", lambda found: "\n" * found[0].count("\n"), read_text(path), flags=re.S
    )
    is_mst = re.search(r"^\s*mst_version\b", text, re.MULTILINE) is not None
    inside, found = False, False
    for number, line in enumerate(text.split("\n"), 1):
        pieces = _TAG.split(line.partition("#")[0])
        for k in range(0, len(pieces), 4):
            words = pieces[k].split()
            if is_mst and len(words) == 1:
                inside = words[0] == _IN_MST[node]
            elif inside and words:
                yield Place(str(path), number), words
            if k + 1 < len(pieces):
                closes, name, is_empty = pieces[k + 1 : k + 4]
                inside = name.lower() == node.lower() and not closes and not is_empty
            found |= inside
    if inside and not is_mst:
        raise InputError(f"{path}: <{node}> is not closed, so the file may be cut short")
    if required and not found:
        raise InputError(f"{path} has no <{node}>")


def _fields(place: Place, words: list[str], names: str, what: str) -> tuple[float, ...]:
    """The numbers that end a row, after its names."""
    if len(words) != len(f"{names} {what}".split()):
        raise place.error(f"expected '{names} {what}', but found {' '.join(words)[:60]!r}")
    numbers = zip(words[len(names.split()) :], what.split(), strict=True)
    return tuple(place.number(word, name) for word, name in numbers)


def read_aspheres(path: Path) -> dict[str, Asphere]:
    found: dict[str, Asphere] = {}
    for place, words in _rows(path, "Aspheres"):
        values = _fields(place, words, "type", "a b c ea eb ec")
        if min(values) <= 0:
            raise place.error("the diameters and the well depths must be positive")
        shape = Asphere(values[:3], values[3:])
        if found.setdefault(place.name(words[0]), shape) != shape:
            raise place.error(f"the type {words[0]} has another shape already")
    return found


def _patch(place: Place, words: list[str]) -> Patch:
    degrees, *direction = _fields(place, words, "patch", "half-angle x y z")
    if not 0 < degrees <= 180:
        raise place.error(
            f"the half angle must be above 0 and at most 180 degrees, not {degrees:g}"
        )
    if not (size := math.hypot(*direction)):
        raise place.error("the patch has no direction")
    return Patch(place.name(words[0]), math.radians(degrees), tuple(x / size for x in direction))


def read_patches(path: Path) -> Patches:
    found, rows = Patches({}, {}), _rows(path, "Patches")
    for place, words in rows:
        _fields(place, words, "type", "count")
        if (count := place.integer(words[1], "the count")) < 0:
            raise place.error("the count must not be negative")
        own = [_patch(*row) for _, row in zip(range(count), rows, strict=False)]
        if len(own) < count:
            raise place.error(f"the type {words[0]} has {count} patches, but {len(own)} follow")
        if found.by_type.setdefault(place.name(words[0]), own) != own:
            raise place.error(f"the type {words[0]} has other patches already")
    for place, words in _rows(path, "PatchParams", required=False):
        values = _fields(place, words, "patch patch", "alphaA nu")
        if (
            found.attractions.setdefault(tuple(sorted(map(place.name, words[:2]))), values)
            != values
        ):
            raise place.error(f"the patches {words[0]} and {words[1]} have other values already")
    return found
