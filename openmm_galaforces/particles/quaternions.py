"""Rotations as rows of unit quaternions, scalar first."""

import numpy as np

from ..units import Floats
from .geometry import dots, lengths

NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])
Z_AXIS = np.array([0.0, 0.0, 1.0])


def normalized(rows: Floats) -> Floats:
    return rows / lengths(rows)[:, None]


def conjugates(quaternions: Floats) -> Floats:
    return quaternions * [1, -1, -1, -1]


def products(first: Floats, second: Floats) -> Floats:
    """The rotation by `second` and then by `first`."""
    s, u, t, v = first[:, :1], first[:, 1:], second[:, :1], second[:, 1:]
    return np.hstack([s * t - dots(u, v)[:, None], s * v + t * u + np.cross(u, v)])


def rotated(quaternions: Floats, vectors: Floats) -> Floats:
    twice = 2 * np.cross(quaternions[:, 1:], vectors)
    return vectors + quaternions[:, :1] * twice + np.cross(quaternions[:, 1:], twice)


def unrotated(quaternions: Floats, vectors: Floats) -> Floats:
    return rotated(conjugates(quaternions), vectors)


def axes_of(quaternions: Floats) -> Floats:
    """For each rotation, the images of x, y and z as rows."""
    return np.stack([rotated(quaternions, axis) for axis in np.eye(3)], axis=1)


def from_axes(axes: Floats) -> Floats:
    """The reverse of `axes_of`."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = axes.transpose(1, 2, 0)
    # Each row is the quaternion times one of its components, and the longest is the most precise.
    rows = np.array(
        [
            [1 + xx + yy + zz, yz - zy, zx - xz, xy - yx],
            [yz - zy, 1 + xx - yy - zz, xy + yx, zx + xz],
            [zx - xz, xy + yx, 1 - xx + yy - zz, yz + zy],
            [xy - yx, zx + xz, yz + zy, 1 - xx - yy + zz],
        ]
    ).transpose(2, 0, 1)
    best = rows[np.arange(len(rows)), rows.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    return normalized(best * np.where(best[:, :1] < 0, -1, 1))


def shortest_turns(start: Floats, end: Floats) -> Floats:
    """From unit vectors to unit vectors."""
    halfway = start + end
    opposite = lengths(halfway) < 1e-8
    across = np.cross(start, np.eye(3)[np.abs(start).argmin(axis=1)])
    halfway = normalized(np.where(opposite[:, None], across, halfway))
    return normalized(np.column_stack([dots(start, halfway), np.cross(start, halfway)]))
