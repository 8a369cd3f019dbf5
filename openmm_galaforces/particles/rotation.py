"""Checks the orientations, inertia and angular momenta that a file or a script gives."""

from typing import Any

import numpy as np
from openmm import unit

from .. import units
from ..errors import InputError
from ..units import Floats
from . import quaternions
from .geometry import inverse, lengths

INERTIA = unit.dalton * units.LENGTH**2
ANGULAR_MOMENTUM = INERTIA / unit.picosecond
_ROUNDING = 2e-3  # lets a quaternion be written with three decimals


def unit_quaternions(
    values: Any, count: int, name: str = "orientations", owner: str = "particle"
) -> Floats:
    rows = units.array(values, units.NUMBER, name, (count, 4))
    for i in np.flatnonzero(np.abs(lengths(rows) - 1) > _ROUNDING):
        raise InputError(
            f"{name}: the quaternion of {owner} {i} must be of unit length, but has the length "
            f"{lengths(rows)[i]:.4g}"
        )
    return quaternions.normalized(rows)


def checked_inertia(values: Any, count: int) -> Floats:
    moments = units.array(values, INERTIA, "inertia", None)
    if moments.shape not in ((3,), (count, 3)):
        raise InputError(f"inertia must have the shape {(count, 3)}, but has {moments.shape}")
    moments = np.array(np.broadcast_to(moments, (count, 3)))
    for i in np.flatnonzero((moments < 0).any(axis=1)):
        raise InputError(f"inertia: a moment of particle {i} is negative")
    return moments


def momenta_of(frames: Floats, moments: Floats, spins: Floats) -> Floats:
    """Angular momenta from angular velocities, both along the axes of the box."""
    return quaternions.rotated(frames, quaternions.unrotated(frames, spins) * moments)


def spins_of(frames: Floats, moments: Floats, angular_momenta: Floats) -> Floats:
    """The reverse. Nothing turns about an axis without a moment."""
    return momenta_of(frames, inverse(moments), angular_momenta)


def conjugate_momenta(orientations: Floats, angular_momenta: Floats) -> Floats:
    """HOOMD's `angmom`, which is a quaternion."""
    return 2 * quaternions.products(np.pad(angular_momenta, [(0, 0), (1, 0)]), orientations)


def angular_momenta_from(
    fields: dict[str, Any], orientations: Floats, inertia: Floats | None
) -> Floats:
    if "conjugate_momenta" in fields:
        back = quaternions.conjugates(orientations)
        return quaternions.products(fields["conjugate_momenta"], back)[:, 1:] / 2
    if "spins" in fields and inertia is not None:
        return momenta_of(orientations, inertia, fields["spins"])
    return np.zeros((len(orientations), 3))


def orientations_from(fields: dict[str, Any], count: int) -> tuple[Floats, Floats]:
    """The quaternions, and GALAMOST's axis of each particle in the particle's own frame.

    In GALAMOST's files a quaternion of zero means no turn, and an axis of zero means none.
    """
    upright = np.broadcast_to(quaternions.Z_AXIS, (count, 3))  # which takes no memory
    turns = np.broadcast_to(quaternions.NO_TURN, (count, 4))
    if "axes" in fields:
        axes = fields["axes"] * inverse(lengths(fields["axes"]))[:, None]
        turns = quaternions.shortest_turns(
            upright, np.where(axes.any(axis=1)[:, None], axes, upright)
        )
    if "quaternions" in fields:
        given = fields["quaternions"]
        turns = unit_quaternions(np.where(given.any(axis=1)[:, None], given, turns), count)
    directors = (
        np.array(fields["directors"], float).reshape(count, 3) if "directors" in fields else upright
    )
    if "axes" in fields:
        directors = quaternions.unrotated(turns, axes)
        directors[lengths(directors - upright) < 1e-5] = quaternions.Z_AXIS
    if "orientations" in fields:
        turns = unit_quaternions(fields["orientations"], count)
    return turns, directors
