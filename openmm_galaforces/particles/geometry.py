"""Periodic boxes, and whole molecules in them. A box is three row vectors, or None."""

from typing import Any

import numpy as np
import openmm

from .. import units
from ..errors import InputError
from ..units import Floats, Ints

Box = Floats | None
_LINKS_AT_ONCE = 20_000  # which stay in the cache


def box_vectors(box: Any) -> Box:
    """Vectors from three lengths or three vectors, not yet reduced."""
    if box is None:
        return None
    vectors = units.array(box, units.LENGTH, "box", None)
    if vectors.shape == (3,):
        vectors = np.diag(vectors)
    if vectors.shape != (3, 3):
        raise InputError("box must be three lengths, three vectors or None")
    if (np.abs(np.triu(vectors, 1)) > 1e-12 * np.abs(vectors).max()).any():
        raise InputError("box: the first vector must lie along x, and the second in the xy plane")
    if (np.diag(vectors) <= 0).any():
        raise InputError(
            f"box lengths must be positive, but are {np.diag(vectors).tolist()}; "
            "two-dimensional systems are not supported"
        )
    return np.tril(vectors)


def reduced(box: Box) -> Box:
    """The same lattice in the form that OpenMM demands."""
    if box is None:
        return None
    a, b, c = box
    c = c - b * np.rint(c[1] / b[1])
    return np.array([a, b - a * np.rint(b[0] / a[0]), c - a * np.rint(c[0] / a[0])])


def skew_of(box: Box) -> Ints:
    """The whole numbers that take the reduced vectors back to these."""
    matrix = np.eye(3) if box is None else box @ np.linalg.inv(np.asarray(reduced(box)))
    return np.rint(matrix).astype(np.int64)


def is_tilted(box: Floats) -> bool:
    return bool(np.tril(box, -1).any())


def to_openmm(box: Floats) -> list[openmm.Vec3]:
    return [openmm.Vec3(*row) for row in box.tolist()]


def box_of(system: openmm.System) -> Floats:
    return units.array(system.getDefaultPeriodicBoxVectors(), units.LENGTH, "box", (3, 3))


def box_in(state: openmm.State) -> Floats:
    return state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(units.LENGTH)


def without_padding(positions: Floats, box: Floats, padding: float) -> tuple[Floats, Floats]:
    """A slab and its own box, from a Context whose box is so many times as high."""
    if padding == 1:
        return positions, box
    turns = np.round(positions[:, 2] / box[2, 2] - 0.5 / padding)
    return positions - np.outer(turns, box[2]), box / np.array([[1], [1], [padding]])


def nearest_image(delta: Floats, box: Box) -> Floats:
    if box is not None:
        for axis in (2, 1, 0):
            delta = delta - np.rint(delta[:, axis, None] / box[axis, axis]) * box[axis]
    return delta


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)


def inverse(values: Floats) -> Floats:
    """1/x, and zero where x is: a vector without length has no direction."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0)


def distinct(values: Ints) -> Ints:
    """As `np.unique`, whose hashing is many times slower for millions of integers."""
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]


def is_among(values: Ints, ordered: Ints) -> np.ndarray:
    """As `np.isin`, which would sort the values too."""
    if not len(ordered):
        return np.zeros(values.shape, dtype=bool)
    return np.equal(ordered.take(ordered.searchsorted(values), mode="clip"), values)


def pairs_among(pairs: Ints, particles: Ints) -> Ints:
    """The pairs that lie within these sorted particles, numbered by their places among them."""
    places = np.full(max(pairs.max(initial=0), particles.max(initial=0)) + 1, -1)
    places[particles] = np.arange(len(particles))
    found = places[pairs]
    return found[(found[:, 0] >= 0) & (found[:, 1] >= 0)]


def _roots(ancestor: Ints) -> Ints:
    while not np.array_equal(higher := ancestor[ancestor], ancestor):
        ancestor = higher
    return ancestor


def spanning_forest(count: int, links: Ints) -> tuple[Ints, Ints]:
    """Each particle's molecule by its first, and links that join each once, the earliest winning.

    In each of Boruvka's rounds, every piece takes its earliest link to another.
    """
    pieces, is_taken = np.arange(count), np.zeros(len(links), dtype=bool)
    numbers, (first, second) = np.arange(len(links)), links.T
    while (is_open := first != second).any():
        numbers, first, second = numbers[is_open], first[is_open], second[is_open]
        earliest = np.full(count, len(numbers))
        for ends in (first, second):
            np.minimum.at(earliest, ends, np.arange(len(numbers)))
        joining = np.flatnonzero(earliest < len(numbers))
        chosen = earliest[joining]
        is_taken[numbers[chosen]] = True
        other, merged = first[chosen] + second[chosen] - joining, np.arange(count)
        is_root = (earliest[other] == chosen) & (joining < other)
        merged[joining] = np.where(is_root, joining, other)
        merged = _roots(merged)
        pieces, first, second = merged[pieces], merged[first], merged[second]
    lowest = np.arange(count)
    np.minimum.at(lowest, pieces, np.arange(count))
    return lowest[pieces], links[is_taken]


def forest_parents(count: int, links: Ints) -> Ints:
    """Each particle's neighbour towards the first of its molecule, along `spanning_forest`."""
    molecules, tree = spanning_forest(count, links)
    degrees = np.bincount(tree.ravel(), minlength=count)
    # A leaf's one neighbour is the sum of its neighbours. The leaves are plucked layer by layer.
    parents = np.bincount(tree.ravel(), tree[:, ::-1].ravel(), count).astype(np.int64)
    is_root = molecules == np.arange(count)
    leaves = np.flatnonzero((degrees == 1) & ~is_root)
    while len(leaves):
        above = parents[leaves]
        np.subtract.at(degrees, above, 1)
        np.subtract.at(parents, above, leaves)
        leaves = above[(degrees[above] == 1) & ~is_root[above]]
        leaves = distinct(leaves) if len(leaves) > 1 else leaves
    return np.where(is_root, np.arange(count), parents)


def joined(positions: Floats, box: Box, ancestor: Ints) -> Floats:
    """With each particle at the image that is nearest to its parent."""
    # Sum each particle's shifts up to its root, doubling the path covered at each turn.
    delta = positions - positions[ancestor]
    shift = nearest_image(delta, box) - delta
    while not np.array_equal(ancestor, ancestor[ancestor]):
        shift, ancestor = shift + shift[ancestor], ancestor[ancestor]
    return positions + shift


def crosses(pairs: Ints, positions: Floats, box: Box) -> np.ndarray:
    """Whether the two of each pair are not one another's nearest images."""
    arms = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    return (nearest_image(arms, box) != arms).any(axis=1)


def make_whole(positions: Floats, box: Box, links: Ints) -> Floats:
    """Shift particles by box vectors until linked ones are nearest images.

    Where a ring of links cannot all be satisfied, the earlier links win.
    """
    batches = np.split(links, range(_LINKS_AT_ONCE, len(links), _LINKS_AT_ONCE))
    if box is None or not any(crosses(some, positions, box).any() for some in batches):
        return positions
    return joined(positions, box, forest_parents(len(positions), links))
