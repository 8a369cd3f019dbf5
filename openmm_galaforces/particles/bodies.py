"""Finds the rigid bodies of a model, with their inertia and their motion."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..units import Floats, Ints
from . import quaternions
from .all_info import AllInfo, structure_of
from .carriers import Carriers, moments_of, without_bodies
from .geometry import Box, lengths, nearest_image
from .rotation import momenta_of, spins_of
from .structure import Structure, first_members, without_centre

_THINNEST = 1e-4
"""Of the largest second moment. Carriers any closer to a plane or a line could not be held."""
# Files round positions. So a member counts as on the line or in the plane of its body within these
# shares of the body's spread, and of its distance from the origin.
_ON_AXIS, _ROUNDING = 1e-3, 1e-6
_ADVICE = "Pass rigidBodies=False if the bodies serve only for exclusions."


class Oriented(NamedTuple):
    """The particles whose orientation a force needs."""

    particles: Ints
    inertia: Floats | None = None
    """A row of moments for each of them, which counts if the model gives no inertia at all."""


class Pose(NamedTuple):
    positions: Floats
    orientations: Floats
    is_whole: bool = False
    """Whether no body is split by the box."""


class Start(NamedTuple):
    carriers: Carriers
    positions: Floats
    """Of all the System's particles."""
    velocities: Floats


def _sums(bodies: Ints, values: Floats) -> Floats:
    result = np.zeros((bodies.max() + 1, *values.shape[1:]))
    np.add.at(result, bodies, values)
    return result


def _inertia(structure: Structure, needs: Sequence[Oriented]) -> Floats:
    if structure.inertia is not None:
        return structure.inertia
    inertia = np.zeros((len(structure.positions), 3))
    for need in needs:
        if need.inertia is not None:
            inertia[need.particles] = need.inertia
    return inertia


def pose_of(structure: Structure) -> Pose:
    return Pose(structure.positions, structure.orientations)


def has_central_particles(info: AllInfo) -> bool:
    """Also where the first member of each body has all its mass and inertia."""
    structure = structure_of(info)
    others = (structure.bodies >= 0) & (first_members(structure.bodies) != np.arange(len(info)))
    return structure.has_centres or not (info.masses[others].any() or info.inertia[others].any())


def _anchors(structure: Structure, rigid: bool, turns: np.ndarray, inertia: Floats) -> Ints:
    """For each particle the central or first one of its body, or -1 if it is in none."""
    labels = structure.bodies if rigid else np.full(len(turns), -1)
    anchors = labels if structure.has_centres else first_members(labels)
    for i in without_centre(labels) if structure.has_centres else ():
        raise InputError(
            f"particle {i} is in body {labels[i]}, but that is not the index of a central "
            f"particle, whose body would be its own index. {_ADVICE}"
        )
    anchors = np.where(labels < 0, np.arange(len(turns)), anchors)
    alone = np.bincount(anchors)[anchors] == 1
    return np.where(alone & ~((turns | (labels >= 0)) & inertia.any(axis=1)), -1, anchors)


class _Bodies:
    """The arrays here have a row for each member, or for each body."""

    def __init__(self, info: AllInfo, pose: Pose, anchors: Ints, inertia: Floats) -> None:
        self._structure, self._pose = structure_of(info), pose
        self._members = members = np.flatnonzero(anchors >= 0)
        self._heads, self._bodies = np.unique(anchors[members], return_inverse=True)
        self._counts = (members == anchors[members]) | (not self._structure.has_centres)
        self._inertia, self._own_masses = inertia.copy(), info.masses[members] * self._counts
        self._inertia[members[~self._counts]] = 0
        self._masses = _sums(self._bodies, self._own_masses)
        for body in np.flatnonzero(self._masses == 0):
            raise InputError(f"{self._name(body)} has no mass")

        origins, box = pose.positions[self._heads], self._structure.box
        arms = pose.positions[members] - origins[self._bodies]
        arms = arms if pose.is_whole else nearest_image(arms, box)
        shifts = self._mean(arms)
        self._centres, self._arms = origins + shifts, arms - shifts[self._bodies]
        self._refuse_wide(box)
        self._refuse_other_ties()
        second_moments, self._frames = self._principal_axes()
        self._spreads, self._offsets = self._shapes(second_moments)

    def _name(self, body: np.integer) -> str:
        head = self._heads[body]
        if np.count_nonzero(self._bodies == body) == 1:
            return f"particle {head}"
        return f"rigid body {self._structure.bodies[head]} (with particle {head})"

    def _mean(self, values: Floats) -> Floats:
        return _sums(self._bodies, values * self._own_masses[:, None]) / self._masses[:, None]

    def _refuse_wide(self, box: Box) -> None:
        limit = np.inf if box is None else box.diagonal().min() / 2
        for body in np.unique(self._bodies[2 * lengths(self._arms) > limit]):
            arms = self._arms[self._bodies == body]
            width = max(lengths(arms - arm).max() for arm in arms[2 * lengths(arms) > limit])
            if width > limit:
                raise InputError(
                    f"{self._name(body)} is wider than half the box, whose shortest side is "
                    f"{2 * limit:g} nm. {_ADVICE}"
                )

    def _refuse_other_ties(self) -> None:
        connections = self._structure.connections
        for tied, what in (
            (connections["constraint"].members, "has a constraint. Use a stiff bond"),
            (connections["vsite"].members[:, 0], "is a virtual site"),
        ):
            for k in np.flatnonzero(np.isin(self._members, tied)):
                name, particle = self._name(self._bodies[k]), f"particle {self._members[k]}"
                role = "turns" if name == particle else f"is a member of {name}"
                raise InputError(f"{particle} {role}, and also {what}")

    def _principal_axes(self) -> tuple[Floats, Floats]:
        """The second moments, from the largest down, and the orientation of their axes.

        They are found in the frame of the head, so that equal ones leave no choice to rounding.
        """
        own, heads = self._inertia[self._members], self._pose.orientations[self._heads]
        back = quaternions.conjugates(heads)[self._bodies]
        turns = quaternions.products(back, self._pose.orientations[self._members])
        turns[self._members == self._heads[self._bodies]] = quaternions.NO_TURN
        axes, arms = quaternions.axes_of(turns), quaternions.rotated(back, self._arms)
        tensors = np.einsum("ma,mai,maj->mij", own.sum(axis=1)[:, None] / 2 - own, axes, axes)
        tensors += np.einsum("m,mi,mj->mij", self._own_masses, arms, arms)
        values, vectors = np.linalg.eigh(_sums(self._bodies, tensors))
        values, (y, x) = values[:, ::-1], vectors.transpose(2, 0, 1)[1:]
        for body in np.flatnonzero(values[:, 2] < -_THINNEST * values[:, 0]):
            moments = ", ".join(f"{each:.6g}" for each in moments_of(values)[body].round(12) + 0)
            raise InputError(
                f"{self._name(body)} has the moments of inertia {moments}, which no body has: "
                "none can exceed the sum of the other two"
            )
        for body in np.flatnonzero(values[:, 0] <= 0):
            raise InputError(f"{self._name(body)} has no moment of inertia. {_ADVICE}")
        frames = quaternions.from_axes(np.stack([x, y, np.cross(x, y)], axis=1))
        return values, quaternions.products(heads, frames)

    def _shapes(self, values: Floats) -> tuple[Floats, Floats]:
        """The spreads that carriers can have, and the members' offsets."""
        bodies, least = self._bodies, _THINNEST * values[:, 0]
        offsets = quaternions.unrotated(self._frames[bodies], self._arms)
        length, far = np.sqrt(values[:, 0] / self._masses), _ROUNDING * lengths(self._centres)
        is_linear, aside = values[:, 1] < least, lengths(offsets[:, 1:])
        is_off = is_linear[bodies] & (aside > np.maximum(_ON_AXIS * length, far)[bodies])
        for k in np.flatnonzero(is_off):
            raise InputError(
                f"{self._name(bodies[k])} has the inertia of a line, but particle "
                f"{self._members[k]} lies {aside[k]:.3g} nm off that line. Straighten it, or give "
                f"it a moment about the line of at least {2 * _THINNEST:g} of its largest."
            )
        held = np.where(values < least[:, None], 0, values)
        held[is_linear, 0] += values[is_linear, 1:].mean(axis=1)  # its mean moment across the axis
        offsets[is_linear[bodies], 1:] = 0
        is_level = np.abs(offsets[:, 2]) < np.maximum(_ROUNDING * length, far)[bodies]
        offsets[is_level & (held[bodies, 2] == 0), 2] = 0
        return np.sqrt(held / self._masses[:, None]), offsets

    def start(self) -> Start:
        structure, members, bodies = self._structure, self._members, self._bodies
        numbers, offsets = np.full(len(self._inertia), -1), np.zeros_like(self._inertia)
        numbers[members], offsets[members] = bodies, self._offsets
        turns = self._pose.orientations.copy()
        back = quaternions.conjugates(self._frames)[bodies]
        turns[members] = quaternions.products(back, turns[members])
        own_masses = np.bincount(members, self._own_masses, len(numbers)).astype(float)
        by_body = self._masses, self._spreads, self._frames
        carriers = Carriers(numbers, offsets, turns, self._inertia, own_masses, *by_body)

        velocities = structure.velocities[members]
        swirls = np.cross(self._arms, velocities) * self._own_masses[:, None]
        own = structure.angular_momenta
        if structure.spins is not None:
            own = momenta_of(self._pose.orientations, self._inertia, structure.spins)
        swirls += own[members] * self._counts[:, None]
        moments = moments_of(self._spreads**2) * self._masses[:, None]
        spins = spins_of(self._frames, moments, _sums(bodies, swirls))
        placed = carriers.place(self._centres, self._frames, self._mean(velocities), spins)
        positions, velocities = np.hstack([[self._pose.positions, structure.velocities], placed])
        positions[members], velocities[members] = self._centres[bodies] + self._arms, 0
        return Start(carriers, positions, velocities)


def find_bodies(
    info: AllInfo, rigid: bool, needs: Sequence[Oriented] = (), pose: Pose | None = None
) -> Start:
    """The carriers of the model's bodies if they are `rigid`, and of free particles that turn."""
    structure = structure_of(info)
    inertia, turns = _inertia(structure, needs), np.zeros(len(info), dtype=bool)
    for need in needs:
        turns[need.particles] = True
    pose = pose or pose_of(structure)
    if needs or (rigid and (structure.bodies >= 0).any()):
        anchors = _anchors(structure, rigid, turns & (info.masses > 0), inertia)
        if (anchors >= 0).any():
            return _Bodies(info, pose, anchors, inertia).start()
    return Start(without_bodies(pose.orientations, inertia), pose.positions, structure.velocities)
