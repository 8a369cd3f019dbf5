"""Rigid bodies as OpenMM can move them: a few constrained particles with the body's inertia.

These carriers come after the user's particles, and each member of a body is a virtual site on them.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import openmm

from ..units import Floats, Ints
from . import quaternions
from .geometry import dots, inverse
from .rotation import momenta_of, spins_of

# By the number of carriers, their shares of the mass. Equal ones would put carriers on the very
# spots of a dumbbell's or a cube's members, where OpenMM's pair forces give NaN.
_SHARES = np.array(
    [[0, 0, 0, 0], [0, 0, 0, 0], [0.49, 0.51, 0, 0], [0.34, 0.33, 0.33, 0], [0.256, *[0.248] * 3]]
)


def _pattern(corners: Floats) -> Floats:
    """Moves them until their mean is 0, and their mean square 1 in every direction they span."""
    shares = _SHARES[len(corners), : len(corners)]
    arms = corners - shares @ corners
    values, vectors = np.linalg.eigh(arms.T * shares @ arms)
    return np.pad(arms @ (vectors / np.sqrt(values)) @ vectors.T, (0, 4 - len(corners)))[:, :3]


# Likewise their places along the principal axes, in units of the spreads.
_PATTERNS = np.zeros((5, 4, 3))
_PATTERNS[2] = _pattern(np.array([[1], [-1]]))
_PATTERNS[3] = _pattern(np.array([[2, 0], [-1, 1], [-1, -1]]))
_PATTERNS[4] = _pattern(np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]))


class Motion(NamedTuple):
    """Of the user's particles. A particle's angular momentum is about its own centre."""

    positions: Floats
    velocities: Floats
    orientations: Floats
    angular_momenta: Floats


@dataclass(frozen=True, eq=False)
class Carriers:
    """The bodies of one System. A particle that turns by itself is a body of one member."""

    bodies: Ints
    """For each of the user's particles, the number of its body here, or -1."""
    offsets: Floats
    """Each member's place along the principal axes of its body."""
    turns: Floats
    """A particle's orientation is that of its body's axes times this, or this if it has no body."""
    inertia: Floats
    """Each particle's own moments, with the defaults that forces gave."""
    member_masses: Floats
    """What each particle adds to the mass of its body."""
    masses: Floats
    """By body, as the rest is."""
    spreads: Floats
    """The root mean square extent of the mass along the principal axes, from the longest down.
    The last is 0 for a flat body, and the last two for a linear one."""
    start: Floats
    """The orientation of the principal axes when the System was made."""

    @cached_property
    def sizes(self) -> Ints:
        """The number of each body's carriers."""
        return 1 + np.count_nonzero(self.spreads, axis=1)

    @property
    def total(self) -> int:
        """The number of particles in the System."""
        return len(self.bodies) + int(self.sizes.sum())

    @cached_property
    def members(self) -> Ints:
        return np.flatnonzero(self.bodies >= 0)

    @cached_property
    def _exists(self) -> np.ndarray:
        return np.arange(4) < self.sizes[:, None]

    @cached_property
    def indices(self) -> Ints:
        """Each body's carriers in the System. Its last fills up the row of four."""
        first = len(self.bodies) + np.cumsum(self.sizes) - self.sizes
        return first[:, None] + np.minimum(np.arange(4), self.sizes[:, None] - 1)

    @cached_property
    def axis_weights(self) -> Floats:
        """By body, axis and carrier: a principal axis is this sum of the carriers' positions.

        The weights are 0 for an axis without a spread, and for the fillers of `indices`.
        """
        patterns = _PATTERNS[self.sizes] * self._shares[:, :, None]
        return patterns.transpose(0, 2, 1) * inverse(self.spreads)[:, :, None]

    @cached_property
    def _shares(self) -> Floats:
        return _SHARES[self.sizes]

    @cached_property
    def _arms(self) -> Floats:
        return _PATTERNS[self.sizes] * self.spreads[:, None]

    @cached_property
    def _carrier_masses(self) -> Floats:
        return (self.masses[:, None] * self._shares)[self._exists]

    def _mean(self, vectors: Floats) -> Floats:
        return np.einsum("bc,bcx->bx", self._shares, vectors)

    def has_shapes_of(self, other: "Carriers") -> bool:
        return np.array_equal(self.bodies, other.bodies) and all(
            np.allclose(getattr(self, name), getattr(other, name), rtol=0, atol=1e-9)
            for name in ("offsets", "turns", "spreads")
        )

    def add_to(self, system: openmm.System) -> None:
        """The System must have the user's particles, and no others."""
        for mass in self._carrier_masses.tolist():
            system.addParticle(mass)
        indices, sizes = self.indices.tolist(), self.sizes.tolist()
        gaps = np.linalg.norm(self._arms[:, :, None] - self._arms[:, None], axis=3).tolist()
        for carriers, size, gap in zip(indices, sizes, gaps, strict=True):
            for a, b in itertools.combinations(range(size), 2):
                system.addConstraint(carriers[a], carriers[b], gap[a][b])

        bodies, offsets = self.bodies[self.members], self.offsets[self.members]
        # Far above a thin body, a sum of its carriers would magnify the constraints' error.
        _, width, thickness = self.spreads[bodies].T
        heights = offsets[:, 2] * ((thickness < width / 10) & (abs(offsets[:, 2]) > 3 * thickness))
        offsets[:, 2] -= heights
        weights = self._shares[bodies]
        weights += np.einsum("ma,mac->mc", offsets, self.axis_weights[bodies])
        rows = (column.tolist() for column in (self.members, bodies, weights, heights))
        for member, body, row, height in zip(*rows, strict=True):
            size = sizes[body]
            system.setParticleMass(member, 0)
            system.setVirtualSite(member, _site(indices[body][:size], row[:size], height))

    def place(self, centres: Floats, frames: Floats, speeds: Floats, spins: Floats) -> Floats:
        """The carriers' positions and velocities, from the bodies' with their angular ones."""
        arms = self._arms @ quaternions.axes_of(frames)
        velocities = speeds[:, None] + np.cross(spins[:, None], arms)
        return np.array([(centres[:, None] + arms)[self._exists], velocities[self._exists]])

    def frames(self, positions: Floats) -> Floats:
        """The orientation of each body's principal axes, from the System's positions.

        Nothing turns a linear body about its axis, so it takes the shortest way from the start.
        """
        held = positions[self.indices]
        x, y, _ = (self.axis_weights @ (held - held[:, :1])).transpose(1, 0, 2)
        x = quaternions.normalized(x)
        before = quaternions.axes_of(self.start)
        carried = quaternions.rotated(quaternions.shortest_turns(before[:, 0], x), before[:, 1])
        y = np.where(self.sizes[:, None] == 2, carried, y)
        y = quaternions.normalized(y - x * dots(x, y)[:, None])
        return quaternions.from_axes(np.stack([x, y, np.cross(x, y)], axis=1))

    def orientations(self, positions: Floats) -> Floats:
        """Of the user's particles, from the System's positions."""
        result, members = self.turns.copy(), self.members
        frames = self.frames(positions)[self.bodies[members]]
        result[members] = quaternions.products(frames, self.turns[members])
        return result

    def _rigid_part(self, frames: Floats, velocities: Floats) -> tuple[Floats, Floats]:
        """The bodies' velocities and angular velocities."""
        arms, held = self._arms @ quaternions.axes_of(frames), velocities[self.indices]
        # The arms at this moment give the angular momentum even from velocities half a step old.
        swirls = self._mean(np.cross(arms, held))
        return self._mean(held), spins_of(frames, moments_of(self.spreads**2), swirls)

    def straining_energy(self, positions: Floats, velocities: Floats) -> float:
        """The carriers' kinetic energy along their constraints, which is none of the bodies'."""
        frames = self.frames(positions)
        rigid = self.place(
            np.zeros((len(frames), 3)), frames, *self._rigid_part(frames, velocities)
        )
        excess = velocities[len(self.bodies) : self.total] - rigid[1]
        return float((self._carrier_masses * dots(excess, excess)).sum() / 2)

    def motion(self, positions: Floats, velocities: Floats) -> Motion:
        """From the System's, in which a virtual site has no velocity of its own."""
        count, members = len(self.bodies), self.members
        bodies, frames = self.bodies[members], self.frames(positions)
        speeds, spins = (each[bodies] for each in self._rigid_part(frames, velocities))

        moving, momenta = velocities[:count].copy(), np.zeros((count, 3))
        offsets = quaternions.rotated(frames[bodies], self.offsets[members])
        moving[members] = speeds + np.cross(spins, offsets)
        orientations = self.orientations(positions)
        momenta[members] = momenta_of(orientations[members], self.inertia[members], spins)
        # The sites have the error of the constraints, which would add up from one file to the next.
        placed, centres = positions[:count].copy(), self._mean(positions[self.indices])
        placed[members] = centres[bodies] + offsets
        return Motion(placed, moving, orientations, momenta)


class Built(NamedTuple):
    """What a System has added to its model."""

    carriers: Carriers
    constraint_lengths: Floats | None


def moments_of(second_moments: Floats) -> Floats:
    """The principal moments of inertia, from the sums of m x^2, m y^2 and m z^2."""
    return second_moments[:, [1, 2, 0]] + second_moments[:, [2, 0, 1]]


def _site(carriers: list[int], weights: list[float], height: float) -> openmm.VirtualSite:
    size = len(carriers)
    if size == 2:
        return openmm.TwoParticleAverageSite(*carriers, *weights)
    if size == 3 and not height:
        return openmm.ThreeParticleAverageSite(*carriers, *weights)
    x, y, _ = (_PATTERNS[size].T * _SHARES[size])[:, :size].tolist() if height else [[0.0] * 4] * 3
    return openmm.LocalCoordinatesSite(carriers, weights, x, y, openmm.Vec3(0, 0, height))


def without_bodies(orientations: Floats, inertia: Floats) -> Carriers:
    count = len(orientations)
    none = np.zeros(0), np.zeros((0, 3)), np.zeros((0, 4))
    return Carriers(
        np.full(count, -1), np.zeros((count, 3)), orientations, inertia, np.zeros(count), *none
    )
