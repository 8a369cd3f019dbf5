"""GROMACS's `.ndx` index groups."""

import os
import re

import numpy as np

from ...files.text import Path, Place, read_text
from ...units import Ints
from .sieve import lines_that_start

MAX_GROUPS = 100_000
_HEADER = re.compile(r"\n[^\S\n]*\[(.*)")


def _members(first: Place, text: str, count: int) -> Ints:
    """From the lines of one group. Only those with a fault or an odd sign are read word by word."""
    if (data := text.encode().strip()) and not data.translate(None, b"0123456789 \t\n"):
        numbers = np.fromstring(data, np.int64, sep=" ")
        if numbers.min() >= 1 and numbers.max() <= count:
            return numbers - 1
    members = []
    for line, row in enumerate(text.split("\n"), first.line):
        place = first._replace(line=line)
        for word in row.split():
            number = place.integer(word, "a particle's number")
            if not 1 <= number <= count:
                raise place.error(f"particle {number} is out of range: the system has {count}")
            members.append(number - 1)
    return np.array(members, dtype=np.int64)


def read_ndx(path: Path, count: int) -> list[tuple[str, Ints]]:
    """Each group's name, and its particles counted from 0, as they are listed."""
    text = "\n" + re.sub(";.*", "", read_text(path))
    headers = lines_that_start(text, "[", _HEADER)
    start, *ends = [*(header.start() for header in headers), len(text)]
    stray = text[:start].lstrip()
    place = Place(os.fspath(path), text.count("\n", 0, start - len(stray)))
    if stray:
        raise place.error("expected a group's header, such as [ System ]")
    if not headers:
        raise place.error("the file has no groups")
    groups: list[tuple[str, Ints]] = []
    for header, end in zip(headers, ends, strict=True):
        place, (name, bracket, _) = place._replace(line=place.line + 1), header[1].partition("]")
        if not bracket or not name.strip():
            raise place.error("a group's header must look like [ name ]")
        if len(groups) == MAX_GROUPS:
            raise place.error(f"there are more groups than the limit of {MAX_GROUPS}")
        body = text[header.end() : end]
        groups.append((name.split()[0], _members(place, body, count)))  # GROMACS keeps one word
        place = place._replace(line=place.line + body.count("\n"))
    return groups
