"""The virial of the forces that hold constraints."""

import numpy as np
import openmm

from .. import units
from ..particles.geometry import dots, inverse
from ..terms.result import TENSOR
from ..units import Floats

_TOLERANCE = 1e-7


class ConstraintVirial:
    def __init__(self, system: openmm.System, masses: Floats) -> None:
        rows = map(system.getConstraintParameters, range(system.getNumConstraints()))
        ends = np.array([row[:2] for row in rows], dtype=np.int64).reshape(-1, 2)
        ends = ends[masses[ends].any(axis=1)]
        self.count = len(ends)
        self._particles, local = np.unique(ends, return_inverse=True)
        self._first, self._second = local.reshape(-1, 2).T
        self._mobility = inverse(masses[self._particles])[:, None]
        self._slots = (3 * np.concatenate([self._first, self._second])[:, None] + [0, 1, 2]).ravel()

    def _across(self, vectors: Floats) -> Floats:
        return vectors[self._first] - vectors[self._second]

    def __call__(self, state: openmm.State, positions: Floats, velocities: Floats) -> Floats:
        """Finds the tensions with which no length accelerates, by conjugate gradients."""
        if not self.count:
            return np.zeros(6)
        forces = state.getForces(asNumpy=True).value_in_unit(units.ENERGY / units.LENGTH)
        arms, speeds = (self._across(each[self._particles]) for each in (positions, velocities))
        both_ways = np.concatenate([arms, -arms])

        def response(tensions: Floats) -> Floats:
            pulls = both_ways * np.concatenate([tensions, tensions])[:, None]
            total = np.bincount(self._slots, pulls.ravel()).reshape(-1, 3)
            return dots(arms, self._across(total * self._mobility))

        free = self._across(forces[self._particles] * self._mobility)
        residual = -dots(arms, free) - dots(speeds, speeds)
        own = (self._mobility[self._first] + self._mobility[self._second])[:, 0] * dots(arms, arms)
        tensions, direction = np.zeros(self.count), residual / own
        size = start = residual @ direction
        for _ in range(100 + 10 * self.count):
            if not size > _TOLERANCE**2 * start:
                break
            change = response(direction)
            if not (curvature := direction @ change) > 0:  # the constraints imply one another
                break
            tensions += size / curvature * direction
            residual -= size / curvature * change
            previous, size = size, residual @ (residual / own)
            direction = residual / own + size / previous * direction
        tensor = (arms.T * tensions) @ arms
        return np.array([tensor[a, b] for a, b in TENSOR])
