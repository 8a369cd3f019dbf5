"""The forces that hold constraints."""

import numpy as np
import openmm

from ..particles.geometry import Box, dots, inverse, nearest_image
from ..plugin.bulk import constraints_of
from ..plugin.defined import loops_of
from ..terms.result import TENSOR
from ..units import Floats

_TOLERANCE = 1e-7


class Constraints:
    """Those of a System, without any between two particles that cannot move."""

    def __init__(self, system: openmm.System, masses: Floats, axes: Floats | None = None) -> None:
        """`axes` is 0 for each coordinate that `correct` must leave alone, and else 1."""
        ends, lengths = constraints_of(system)
        moving, (loops, loop_lengths) = masses[ends].any(axis=1), loops_of(system)
        self.ends = np.concatenate([ends[moving], loops])
        self.lengths = np.concatenate([lengths[moving], loop_lengths])
        self.has_loops = len(loops) > 0
        self._particles, local = np.unique(self.ends, return_inverse=True)
        self._first, self._second = local.reshape(-1, 2).T
        self._mobility = inverse(masses[self._particles])[:, None]
        if axes is not None:
            self._mobility = self._mobility * axes[self._particles]
        self._slots = (3 * np.concatenate([self._first, self._second])[:, None] + [0, 1, 2]).ravel()

    def across(self, vectors: Floats) -> Floats:
        return vectors[self.ends[:, 0]] - vectors[self.ends[:, 1]]

    def arms(self, positions: Floats, box: Box) -> Floats:
        return nearest_image(self.across(positions), box if self.has_loops else None)

    def _accelerations(self, arms: Floats, tensions: Floats) -> Floats:
        pulls = (arms * tensions[:, None]).ravel()
        total = np.bincount(self._slots, np.concatenate([pulls, -pulls])).reshape(-1, 3)
        return total * self._mobility

    def _tensions(self, arms: Floats, wanted: Floats) -> Floats:
        """Those that give each arm this acceleration along itself, by conjugate gradients."""
        own = dots((self._mobility[self._first] + self._mobility[self._second]) * arms, arms)
        own[own == 0] = np.inf  # nothing can move along it
        tensions, residual = np.zeros(len(arms)), wanted.copy()
        direction = residual / own
        size = start = (residual * direction).sum()
        for _ in range(100 + 10 * len(arms)):
            if not size > _TOLERANCE**2 * start:
                break
            moved = self._accelerations(arms, direction)
            change = dots(arms, moved[self._first] - moved[self._second])
            if not (curvature := (direction * change).sum()) > 0:  # they imply one another
                break
            tensions += size / curvature * direction
            residual -= size / curvature * change
            previous, size = size, (residual**2 / own).sum()
            direction = residual / own + size / previous * direction
        return tensions

    def correct(self, vectors: Floats, arms: Floats, wanted: Floats | float = 0.0) -> Floats:
        """Changes the vectors as pulls along the arms would, until each arm's product with their
        difference across it is as wanted. Returns the tensions.
        """
        if not len(arms):
            return np.zeros(0)
        tensions = self._tensions(arms, wanted - dots(arms, self.across(vectors)))
        vectors[self._particles] += self._accelerations(arms, tensions)
        return tensions

    def hold(
        self, accelerations: Floats, arms: Floats, velocities: Floats, leap: float = 0.0
    ) -> Floats:
        """Corrects the accelerations so that no length accelerates. Returns the virial of that.

        With the time step of leap-frog as `leap`, the velocities after the step count for half.
        """
        speeds = self.across(velocities)
        tensions = self.correct(accelerations, arms, -dots(speeds, speeds))
        if leap:
            after = speeds + leap * self.across(accelerations)
            wanted = -(dots(speeds, speeds) + dots(after, after)) / 2
            tensions += self.correct(accelerations, arms, wanted)
        return np.array([(tensions * arms[:, a] * arms[:, b]).sum() for a, b in TENSOR])
