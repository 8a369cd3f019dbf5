"""Pairs whose energy depends on the axes of their particles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import openmm

from ..particles.carriers import Carriers, without_bodies
from ..particles.geometry import Box, dots, inverse, lengths
from ..particles.neighbors import close_pairs, without_excluded
from ..plugin import GalaOrientedForce
from ..potentials.algebra import qi, qj, r
from ..potentials.oriented import A, B, C, OrientedInteraction
from ..units import Floats, Ints
from . import oriented_expression, oriented_plugin
from .base import Term
from .oriented_model import OrientedModel
from .result import ForceResult, add_pulls


class _Pairs(NamedTuple):
    i: Ints
    j: Ints
    delta: Floats
    """From j to i."""
    energy: Floats
    force: Floats
    """On i."""
    torques: tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class OrientedTerm(OrientedModel):
    def create(self, backend: str | None) -> openmm.Force:
        force = (oriented_expression if backend == "custom" else oriented_plugin).create(self)
        self.rewrite(force)
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        writer = oriented_plugin if isinstance(force, GalaOrientedForce) else oriented_expression
        return bool(writer.rewrite(self, force))

    def can_become(self, other: Term) -> bool:
        """A particle that had no axes may have no carriers."""
        return (
            isinstance(other, OrientedTerm)
            and np.array_equal(self.centers, other.centers)
            and np.array_equal(self.axes.any(axis=(1, 2)), other.axes.any(axis=(1, 2)))
            and super().can_become(other)
        )

    def with_carriers(self, carriers: Carriers) -> "OrientedTerm":
        term = replace(self, carriers=carriers)
        term.axes_in_bodies()  # which may refuse, and must do so before any force is changed
        return term

    def with_orientations(self, orientations: Floats) -> "OrientedTerm":
        return replace(self, carriers=without_bodies(orientations, self.carriers.inertia))

    def _between(
        self, interaction: OrientedInteraction, axes: Floats, m: Ints, n: Ints, delta: Floats
    ) -> _Pairs:
        """For the rows m and n, which have one pair of kinds."""
        u, v, distance = axes[m], axes[n], lengths(delta)
        e = -delta * inverse(distance)[:, None]
        inputs = {r: distance, qi: self.scalars[m], qj: self.scalars[n]}
        count = range(axes.shape[1])
        for k in count:
            inputs |= {A[k]: dots(u[:, k], e), B[k]: dots(v[:, k], e)}
            inputs |= {C[k][other]: dots(u[:, k], v[:, other]) for other in count}
        energy, found = interaction.oriented_form.evaluate(inputs, interaction.coefficients)

        slopes = {symbol: found[symbol][:, None] for symbol in inputs}
        of_first, of_second, joint = np.zeros((3, len(e), 3))
        for k in count:
            of_first += slopes[A[k]] * u[:, k]
            of_second += slopes[B[k]] * v[:, k]
            joint += sum(slopes[C[k][other]] * np.cross(u[:, k], v[:, other]) for other in count)
        across = np.cross(e, np.cross(of_first + of_second, e))
        force = slopes[r] * e + across * inverse(distance)[:, None]
        torques = np.cross(e, of_first) - joint, np.cross(e, of_second) + joint
        return _Pairs(self.centers[m], self.centers[n], delta, energy, force, torques)

    def _evaluate(self, positions: Floats, box: Box) -> Iterator[_Pairs]:
        axes = self.turned(self.carriers.orientations(positions))
        found = close_pairs(positions, box, self.reach, self.centers)
        for i, j, delta in without_excluded(found, self.exclusions, len(positions)):
            rows = self.centers.searchsorted([i, j])
            is_swapped = self.kinds[rows[0]] > self.kinds[rows[1]]
            m, n = np.where(is_swapped, rows[::-1], rows)
            delta = np.where(is_swapped[:, None], -delta, delta)
            codes = self.kinds[m] * self.num_kinds + self.kinds[n]
            for code in np.unique(codes).tolist():
                if interaction := self.pairs.get(divmod(code, self.num_kinds)):
                    near = (codes == code) & (lengths(delta) < interaction.reach)
                    if near.any():
                        yield self._between(interaction, axes, m[near], n[near], delta[near])

    def pushes(
        self, positions: Floats, box: Box
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats, Floats]]:
        """Batches of pairs with their vectors, their energies and the sizes of their forces."""
        return ((*each[:4], lengths(each.force)) for each in self._evaluate(positions, box))

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        for i, j, delta, energy, force, torques in self._evaluate(positions, box):
            add_pulls(result, (i, j), energy, (i, j, delta, force))
            for particles, torque in zip((i, j), torques, strict=True):
                np.add.at(result.torques, particles, torque)

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return ((each.i, each.j, each.energy) for each in self._evaluate(positions, box))
