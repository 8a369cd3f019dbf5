"""Periodic boxes, and whole molecules in them. A box is three row vectors, or None."""

from typing import Any

import numpy as np
import openmm

from .. import units
from ..errors import InputError
from ..units import Floats, Ints

Box = Floats | None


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


def pairs_among(pairs: Ints, particles: Ints) -> Ints:
    """The pairs that lie within these sorted particles, numbered by their places among them."""
    return np.searchsorted(particles, pairs[np.isin(pairs, particles).all(axis=1)])


def spanning_forest(count: int, links: Ints) -> tuple[Ints, list[tuple[int, int]]]:
    """Each particle's molecule, and links that join each molecule once, earliest first."""
    root = list(range(count))

    def find(i: int) -> int:
        while root[i] != i:
            root[i] = root[root[i]]
            i = root[i]
        return i

    tree = []
    for i, j in links.tolist():
        first, second = find(i), find(j)
        if first != second:
            root[max(first, second)] = min(first, second)
            tree.append((i, j))
    return np.array([find(i) for i in range(count)], dtype=np.int64), tree


def forest_parents(count: int, links: Ints) -> Ints:
    """Each particle's neighbour towards the first of its molecule, along `spanning_forest`."""
    neighbors: dict[int, list[int]] = {}
    for i, j in spanning_forest(count, links)[1]:
        neighbors.setdefault(i, []).append(j)
        neighbors.setdefault(j, []).append(i)
    parent = list(range(count))
    for start in sorted(neighbors):
        stack = [start]
        while stack:
            i = stack.pop()
            for j in neighbors.pop(i, ()):
                if j in neighbors:
                    parent[j] = i
                    stack.append(j)
    return np.array(parent, dtype=np.int64)


def joined(positions: Floats, box: Box, ancestor: Ints) -> Floats:
    """With each particle at the image that is nearest to its parent."""
    # Sum each particle's shifts up to its root, doubling the path covered at each turn.
    delta = positions - positions[ancestor]
    shift = nearest_image(delta, box) - delta
    while not np.array_equal(ancestor, ancestor[ancestor]):
        shift, ancestor = shift + shift[ancestor], ancestor[ancestor]
    return positions + shift


def make_whole(positions: Floats, box: Box, links: Ints) -> Floats:
    """Shift particles by box vectors until linked ones are nearest images.

    Where a ring of links cannot all be satisfied, the earlier links win.
    """
    delta = positions[links[:, 1]] - positions[links[:, 0]]
    if box is None or np.array_equal(nearest_image(delta, box), delta):
        return positions
    return joined(positions, box, forest_parents(len(positions), links))
