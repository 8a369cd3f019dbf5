"""Bonds, angles and the like: named groups of particles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..errors import InputError
from ..units import Ints


class Connections(NamedTuple):
    names: list[str]
    members: Ints


def connections(rows: Sequence[Any] | None, width: int, count: int, kind: str) -> Connections:
    """Check rows of the form (type_name, i, j, ...)."""
    rows = [] if rows is None else list(rows)
    for row in rows:
        if (
            not isinstance(row, tuple | list)
            or len(row) != width + 1
            or not isinstance(row[0], str)
        ):
            raise InputError(f"{kind}: {row!r} must be a type name and {width} particle indices")
    members = units.indices([row[1:] for row in rows], count, kind).reshape(-1, width)
    repeated = (np.diff(np.sort(members), axis=1) == 0).any(axis=1)
    if repeated.any():
        raise InputError(f"{kind}: {rows[repeated.argmax()]!r} names a particle twice")
    return Connections([row[0] for row in rows], members)


def site_links(rows: Sequence[Any] | None, count: int) -> Connections:
    """One (site, parent) link for each parent in rows of the form (type_name, site, *parents)."""
    links = [
        (row[0], row[1], parent) for row in rows or () for parent in row[2:] if parent != row[1]
    ]
    return connections(links, 2, count, "vsites")
