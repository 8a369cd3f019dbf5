"""Minimizes the energy until the largest force is small, as GROMACS's minimizers do.

OpenMM's minimizer ends on the root-mean-square force, in which one clash among many particles is
lost, and it loosens the constraints. This is L-BFGS along the constraints, with short steps.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import openmm

from .. import units
from ..analysis.constraints import Constraints
from ..errors import InputError
from ..particles.geometry import box_in, dots, lengths
from ..particles.numbering import numbered
from ..particles.systems import positions_of
from ..plugin.bulk import masses_of
from ..plugin.defined import mobile_axes
from ..units import Floats
from .untangle import untangle

_LONGEST_STEP = 0.05  # nm, for any particle: too short to pass through a neighbour
_FIRST_COMPLIANCE = 1e-4  # nm per kJ/mol/nm, about that of a stiff bond
_MEMORY = 8
_HALVINGS = 20
_ENERGY_NOISE = 1e-6  # relative, in single precision
_PATIENCE = 200  # steps without a new best, after which rounding is taken to have won
# A builder's structure can pass emtol = 1000 with the energy to heat it by hundreds of kelvin. It
# is fit for dynamics once its typical force is this small, in kJ/mol/nm or as a share of emtol.
_CALM, _CALM_SHARE = 50, 0.05
_SETTLING_STEPS = 10
_TRAPPED = 100  # a largest force this many times an earlier one tells of a singularity
_CONSTRAINT_TOLERANCE = 1e-7
_CONSTRAINT_ROUNDS = 30
_NUDGES, _NUDGE = 10, 0.02  # nm


class Point(NamedTuple):
    positions: Floats
    energy: float
    forces: Floats
    """Without the parts that the constraints take up, and zero on particles that cannot move."""

    def largest_force(self) -> tuple[float, int]:
        """Its size and its particle."""
        sizes = lengths(self.forces)
        return float(sizes.max()), int(sizes.argmax())

    def typical_force(self) -> float:
        """The root of the mean square."""
        return math.sqrt(_product(self.forces, self.forces) / len(self.forces))

    def is_downhill_of(self, other: "Point") -> bool:
        """Whether the forces do work on the way here."""
        return _product(self.positions - other.positions, other.forces + self.forces) > 0

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.energy) and bool(np.isfinite(self.forces).all())


def _product(first: Floats, second: Floats) -> float:
    return float(np.einsum("ij,ij->", first, second))


def _quasi_newton(
    forces: Floats, history: deque[tuple[Floats, Floats, float]], first_compliance: float
) -> Floats:
    """The history holds steps, the fall of the forces over each, and the product of the two."""
    if not history:
        return forces * first_compliance
    direction, weights = forces.copy(), []
    for step, fall, work in reversed(history):
        weights.append(_product(step, direction) / work)
        direction -= weights[-1] * fall
    _, fall, work = history[-1]
    direction *= work / _product(fall, fall)
    for (step, fall, work), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - _product(fall, direction) / work) * step
    return direction


class Minimizer:
    def __init__(self, context: openmm.Context, scale: float = 1.0, groups: int = -1) -> None:
        """`scale` is how many times larger the model is than Martini, for which the lengths are."""
        self._context, system = context, context.getSystem()
        self.scale, self._groups = scale, groups
        self._first_compliance = _FIRST_COMPLIANCE * scale**2
        self._box = box_in(context.getState())
        self._integrators_tolerance = context.getIntegrator().getConstraintTolerance()
        self._mobile = (masses_of(system) > 0)[:, None] * mobile_axes(system)
        # With equal masses, as in GROMACS, the forces that are left are the energy's gradient.
        self._constraints = Constraints(system, self._mobile.max(axis=1), self._mobile)

    def _shortened(self, steps: Floats) -> Floats:
        return steps / np.maximum(lengths(steps) / (_LONGEST_STEP * self.scale), 1)[:, None]

    def _arms(self, positions: Floats) -> Floats:
        return self._constraints.arms(positions, self._box)

    def _errors(self, positions: Floats) -> Floats:
        return np.abs(lengths(self._arms(positions)) / self._constraints.lengths - 1)

    def _constrain(self, positions: Floats) -> bool:
        """Newton's method, in place. Unlike OpenMM's solvers it copes with a start far off."""
        for _ in range(_CONSTRAINT_ROUNDS):
            if self._errors(positions).max(initial=0) < _CONSTRAINT_TOLERANCE:
                return True
            arms, moves = self._arms(positions), np.zeros_like(positions)
            if not arms.any(axis=1).all():
                break
            wanted = lengths(arms) * self._constraints.lengths - dots(arms, arms)
            self._constraints.correct(moves, arms, wanted)
            positions += self._shortened(moves)
        # Constraints that imply one another agree only to the decimals of their lengths.
        return bool(self._errors(positions).max() < self._integrators_tolerance)

    def _meet_constraints(self) -> Floats:
        """A builder may put a ring's particles in line or on one spot, which takes a nudge."""
        positions, random = positions_of(self._context), np.random.default_rng(0)
        for _ in range(_NUDGES):
            if self._constrain(positions):
                return positions
            unmet = self._constraints.ends[~(self._errors(positions) < _CONSTRAINT_TOLERANCE)]
            nudges = random.normal(0, _NUDGE * self.scale, (*unmet.shape, 3))
            positions[unmet] += nudges * self._mobile[unmet]
        ends = numbered(*self._constraints.ends[self._errors(positions).argmax()])
        raise InputError(
            f"the constraint between particles {ends} cannot be met. Check its length, and "
            "those of its neighbours."
        )

    def _along_constraints(self, vectors: Floats, positions: Floats) -> Floats:
        self._constraints.correct(vectors, self._arms(positions))
        return vectors

    def place(self, positions: Floats) -> None:
        self._context.setPositions(positions)
        self._context.computeVirtualSites()

    def _evaluate(self, positions: Floats) -> Point:
        self.place(positions)
        state = self._context.getState(energy=True, forces=True, groups=self._groups)
        forces = state.getForces(asNumpy=True).value_in_unit(units.ENERGY / units.LENGTH)
        forces = self._along_constraints(np.where(self._mobile, forces, 0), positions)
        return Point(positions, state.getPotentialEnergy().value_in_unit(units.ENERGY), forces)

    def start(self) -> Point:
        """Meets the constraints, and parts what that has made overlap."""
        positions = self._meet_constraints()
        if len(self._constraints.ends):
            self.place(positions)
            untangle(self._context)
            positions = self._meet_constraints()
        return self._evaluate(positions)

    def _is_lower(self, trial: Point, point: Point) -> bool:
        gain = point.energy - trial.energy
        if abs(gain) < _ENERGY_NOISE * abs(point.energy):  # the forces tell it better
            return trial.is_downhill_of(point)
        return gain > 0

    def _search(self, point: Point, direction: Floats) -> Point | None:
        move = self._along_constraints(self._shortened(direction), point.positions)
        if not _product(move, point.forces) > 0:
            return None
        for halvings in range(_HALVINGS):
            positions = point.positions + move / 2**halvings
            if self._constrain(positions):
                trial = self._evaluate(positions)
                if trial.is_finite and self._is_lower(trial, point):
                    return trial
        return None

    def _descend(self, point: Point) -> Iterator[Point]:
        """Ever lower points, while there are any."""
        history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
        best, idle = (point.energy, point.largest_force()[0]), 0
        while idle < _PATIENCE:
            direction = _quasi_newton(point.forces, history, self._first_compliance)
            found = self._search(point, direction)
            if found is None:
                if not history:
                    return
                history.clear()
                continue
            step, fall = found.positions - point.positions, point.forces - found.forces
            if (work := _product(step, fall)) > 0:
                history.append((step, fall, work))
            point, earlier = found, best
            best = min(best[0], point.energy), min(best[1], point.largest_force()[0])
            idle = idle + 1 if best == earlier else 0
            yield point

    def _settle(self, point: Point) -> Iterator[Point]:
        """Short steps straight downhill, which damp the stiffest vibrations.

        L-BFGS leaves its last error in those, and a thermostat that heats the structure from rest
        would scale it up until a helix bursts.
        """
        compliance = self._first_compliance
        while found := self._search(point, point.forces * compliance):
            step, fall = found.positions - point.positions, point.forces - found.forces
            if (work := _product(step, fall)) > 0:
                compliance = min(compliance, work / _product(fall, fall))
            yield (point := found)

    def path(self, point: Point, tolerance: float, steps: int) -> Iterator[Point]:
        """At most `steps` points, unless that is negative. The Context is at each in its turn."""
        if point.largest_force()[0] < tolerance:
            return
        settling = _SETTLING_STEPS if steps < 0 else min(_SETTLING_STEPS, steps // 2)
        calm, last, gentlest = max(_CALM / self.scale, _CALM_SHARE * tolerance), point, point
        for last in islice(self._descend(point), None if steps < 0 else steps - settling):
            yield last
            gentlest = min(gentlest, last, key=Point.largest_force)
            if last.largest_force()[0] < tolerance and last.typical_force() < calm:
                break
        # The energy can fall towards a dihedral whose arm is straight, where no run could start.
        if last.largest_force()[0] > _TRAPPED * gentlest.largest_force()[0]:
            last = gentlest
        yield from islice(self._settle(last), settling)
