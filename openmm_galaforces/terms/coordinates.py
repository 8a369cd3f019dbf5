"""The distance, angles and dihedral of a bonded term: as OpenMM spells them, and in NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..particles.geometry import Box, dots, inverse, lengths, nearest_image
from ..potentials.algebra import next_theta, phi, r, theta
from ..units import Floats, Ints
from .result import Pull

_STRAIGHT = 1e-7  # a squared sine; GROMACS leaves the force out below about this, too
GUARDED_DIHEDRAL = (
    f"select(step(min(sin(angle(p1,p2,p3)),sin(angle(p2,p3,p4)))^2-{_STRAIGHT}),"
    "dihedral(p1,p2,p3,p4),0)"
)
_Measured = tuple[Floats, list[Floats]]
"""The values, and their gradient by each arm."""


def _distance(arm: Floats) -> _Measured:
    return lengths(arm), [arm * inverse(lengths(arm))[:, None]]


def _over_square(vectors: Floats, by: Floats) -> Floats:
    return vectors * inverse(dots(by, by))[:, None]


def _angle(first: Floats, last: Floats) -> _Measured:
    normal = np.cross(first, last)
    axis = normal * inverse(lengths(normal))[:, None]
    return np.arctan2(lengths(normal), dots(first, last)), [
        _over_square(np.cross(first, axis), first),
        _over_square(np.cross(axis, last), last),
    ]


def _is_bent(first: Floats, middle: Floats, last: Floats) -> Any:
    sines = (
        lengths(np.cross(middle, end)) * inverse(lengths(middle) * lengths(end))
        for end in (first, last)
    )
    return np.minimum(*sines) ** 2 >= _STRAIGHT


def has_straight_dihedral(members: Ints, positions: Floats, box: Box) -> bool:
    if members.shape[1] != 4:
        return False
    arms = (positions[members[:, i]] - positions[members[:, j]] for i, j in COORDINATES[phi].arms)
    return not _is_bent(*(nearest_image(arm, box) for arm in arms)).all()


def _dihedral(first: Floats, middle: Floats, last: Floats) -> _Measured:
    near, far, span = np.cross(first, middle), np.cross(middle, last), lengths(middle)
    value = np.arctan2(span * dots(first, far), dots(near, far))
    exists, bent = near.any(axis=1) & far.any(axis=1), _is_bent(first, middle, last)
    by_first, by_last = (_over_square(n, n) * (span * bent)[:, None] for n in (near, far))
    lever = by_first * dots(first, middle)[:, None] + by_last * dots(last, middle)[:, None]
    return np.where(exists, value, 0.0), [by_first, -_over_square(lever, middle), by_last]


class Coordinate(NamedTuple):
    text: str
    """In a CustomCompoundBondForce."""
    arms: tuple[tuple[int, int], ...]
    """Each points to the first of two members from the second."""
    function: Callable[..., _Measured]

    def measure(self, members: Ints, positions: Floats, box: Box) -> tuple[Floats, list[Pull]]:
        """The values, and the pulls of an energy with a slope of -1."""
        ends = [(members[:, i], members[:, j]) for i, j in self.arms]
        arms = [nearest_image(positions[i] - positions[j], box) for i, j in ends]
        values, gradients = self.function(*arms)
        return values, [(*ends[k], arms[k], gradients[k]) for k in range(len(arms))]


COORDINATES = {
    r: Coordinate("distance(p1,p2)", ((0, 1),), _distance),
    theta: Coordinate("angle(p1,p2,p3)", ((0, 1), (2, 1)), _angle),
    next_theta: Coordinate("angle(p2,p3,p4)", ((1, 2), (3, 2)), _angle),
    phi: Coordinate("dihedral(p1,p2,p3,p4)", ((0, 1), (2, 1), (2, 3)), _dihedral),
}
