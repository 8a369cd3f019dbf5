"""A cell search in NumPy, for analysis. Its time is linear and its memory bounded."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..units import Floats, Ints
from .geometry import Box

Pairs = tuple[Ints, Ints, Floats]
"""Indices i and j, and the vectors from j to i."""

_CANDIDATES_AT_ONCE = 100_000
_MAX_CELLS = 1 << 20


def _cells(points: Floats, box: Box, cutoff: float) -> tuple[Ints, Ints]:
    """Each point's cell, and the number of cells along each axis."""
    if box is None:  # wrapping far-flung points only adds candidates
        counts = np.full(3, _MAX_CELLS)
        places = points / cutoff
    else:
        reciprocal = np.linalg.inv(box)
        widths = 1 / np.linalg.norm(reciprocal, axis=0)
        counts = np.clip(widths / cutoff, 1, _MAX_CELLS).astype(np.int64)
        places = points @ reciprocal * counts
    return (np.floor(places) % counts).astype(np.int64), counts


def _wrap(components: Floats, box: Box) -> None:
    """The nearest images, in place. A row for each axis is several times faster than columns."""
    if box is None:
        return
    for side in (2, 1, 0):
        turns = np.rint(components[side] / box[side, side])
        for axis in np.flatnonzero(box[side]):
            components[axis] -= turns * box[side, axis]


def _first_of_cells(keys: Ints, counts: Ints) -> Callable[[Ints], Ints]:
    """Finds where cells begin among the sorted keys, by a table unless nearly all are empty."""
    if (cells := math.prod(counts.tolist())) > 16 * len(keys):
        return keys.searchsorted
    return np.bincount(keys + 1, minlength=cells + 1).cumsum().take


def close_pairs(
    positions: Floats, box: Box, cutoff: float, first: Ints, second: Ints | None = None
) -> Iterator[Pairs]:
    """Batches of the pairs nearer than `cutoff`: within one set, or between two disjoint ones."""
    targets = first if second is None else second
    if cutoff <= 0 or not len(first) or not len(targets):
        return

    # Where points are dense, smaller cells waste less of the search.
    crowd = 0 if box is None else len(targets) * cutoff**3 / box.diagonal().prod()
    split = 2 if crowd > 40 else 1

    def by_cell(members: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        cells, counts = _cells(positions[members], box, cutoff / split)
        keys = (cells[:, 0] * counts[1] + cells[:, 1]) * counts[2] + cells[:, 2]
        order = np.argsort(keys, kind="stable")
        return members[order], cells[order], keys[order], counts

    first, cells, keys, counts = by_cell(first)
    points = target_points = positions[first].T.copy()
    if second is None:
        targets = first
    else:
        targets, _, keys, _ = by_cell(second)
        target_points = positions[targets].T.copy()
    first_of = _first_of_cells(keys, counts)

    strides, steps = (counts[1] * counts[2], counts[2], 1), range(-split, split + 1)
    shifts = [
        {step % n: (cells[:, axis] + step) % n * strides[axis] for step in steps}
        for axis, n in enumerate(counts.tolist())
    ]
    for offset in itertools.product(*shifts):
        opposite = tuple((np.negative(offset) % counts).tolist())
        if second is None and opposite < offset:  # which finds the same pairs
            continue
        wanted = shifts[0][offset[0]] + shifts[1][offset[1]] + shifts[2][offset[2]]
        starts, ends = first_of(wanted), first_of(wanted + 1)
        if second is None and opposite == offset:
            starts = np.maximum(starts, np.arange(1, len(first) + 1))
        sizes = np.maximum(ends - starts, 0)
        before = np.cumsum(sizes) - sizes
        cuts = np.flatnonzero(np.diff(before // _CANDIDATES_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(first)), cuts):
            j = np.repeat(starts[rows] - before[rows] + before[rows[0]], sizes[rows])
            j += np.arange(len(j))
            delta = np.repeat(points[:, rows], sizes[rows], axis=1) - target_points.take(j, axis=1)
            _wrap(delta, box)
            near = np.flatnonzero(np.einsum("ij,ij->j", delta, delta) < cutoff * cutoff)
            if len(near):
                i = np.repeat(rows, sizes[rows])
                yield first[i[near]], targets[j[near]], delta.take(near, axis=1).T


def without_excluded(batches: Iterator[Pairs], exclusions: Ints, count: int) -> Iterator[Pairs]:
    """Drop the excluded pairs, which are sorted rows with the lower index first."""
    keys = np.append(exclusions[:, 0] * count + exclusions[:, 1], count * count)
    for i, j, delta in batches:
        wanted = np.minimum(i, j) * count + np.maximum(i, j)
        kept = keys[np.searchsorted(keys, wanted)] != wanted
        if kept.any():
            yield i[kept], j[kept], delta[kept]
