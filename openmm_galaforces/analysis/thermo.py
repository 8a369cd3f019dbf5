"""The energies, temperature and pressure of a Context at one moment."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import openmm
from openmm import unit

from .. import units
from ..particles.geometry import dots, inverse
from ..particles.systems import velocities_of
from ..plugin import cpu, defined
from ..plugin.bulk import masses_of
from ..plugin.freedom import degrees_of_freedom
from ..terms.carried import carriers_of
from ..terms.result import TENSOR
from ..units import Floats, Ints
from .constraints import Constraints
from .member_state import stray_energy
from .virial import Evaluator, has_energy

_PER_MOLE = 1 / unit.AVOGADRO_CONSTANT_NA
BAR = (units.ENERGY / units.LENGTH**3 * _PER_MOLE).value_in_unit(unit.bar)
GRAMS_PER_ML = (unit.dalton / units.LENGTH**3 * _PER_MOLE).value_in_unit(
    unit.gram / unit.milliliter
)
LEAP_FROG = "galaforces_leap_frog"
"""A CustomIntegrator with this variable keeps its velocities as a VerletIntegrator does."""
KELVIN = units.reducedTemperature(1.0).value_in_unit(unit.kelvin)


class Reading(NamedTuple):
    """In OpenMM's units of energy, length and mass."""

    step: int
    time: float
    positions: Floats
    box: Floats
    """With pbc = xy, that of the slab."""
    energies: dict[int, float]
    """By force group."""
    potential: float
    kinetic: float
    kinetic_by_particle: Floats
    motion: Floats
    """The sum of m v v."""
    virial: Floats
    """The sum of r F, with that of the constraints. Zero without a box."""


def _energy_groups(system: openmm.System) -> dict[int, str]:
    """A column's name for each force group."""
    groups: dict[int, list[str]] = {}
    for force in filter(has_energy, system.getForces()):
        if defined.kind_of(force) != defined.FIELD:  # which pushes, but has no energy
            groups.setdefault(force.getForceGroup(), []).append(force.getName())
    names = [" + ".join(each) for each in groups.values()]
    return {
        group: f"{name} [group {group}]" if names.count(name) > 1 else name
        for group, name in zip(groups, names, strict=True)
    }


def _fingerprint(system: openmm.System) -> list[Any]:
    forces = [(int(f.this), type(f), f.getForceGroup()) for f in system.getForces()]
    return [*forces, system.getNumParticles(), system.getNumConstraints()]


def is_leap_frog(integrator: openmm.Integrator) -> bool:
    if isinstance(integrator, openmm.CustomIntegrator):
        count = integrator.getNumGlobalVariables()
        return LEAP_FROG in map(integrator.getGlobalVariableName, range(count))
    return isinstance(integrator, openmm.VerletIntegrator)


def group_energy(context: openmm.Context, group: int) -> float:
    found = context.getState(energy=True, groups={group}).getPotentialEnergy()
    return float(found.value_in_unit(units.ENERGY))


def energies_by_group(context: openmm.Context, groups: Collection[int]) -> dict[int, float]:
    """From one evaluation, if our CPU kernels have all the forces."""
    if cpu.stock_forces(context) == []:
        found = cpu.energies(context)
        return {group: float(found[group]) for group in groups}
    return {group: group_energy(context, group) for group in groups}


class Thermo:
    """Holds what is worked out once for a Context.

    Leap-frog keeps velocities half a step behind. Its kinetic energy is the mean of those before
    and after the step, as in GROMACS: that of the mean velocity would be too low. The same
    holds for the velocities in the pressure.
    """

    def __init__(self, context: openmm.Context) -> None:
        system = context.getSystem()
        self.context, self._fingerprint = context, _fingerprint(system)
        self.masses, self.groups = masses_of(system), _energy_groups(system)
        self.periodic: bool = system.usesPeriodicBoundaryConditions()
        self._evaluate, self._constraints = Evaluator(context), Constraints(system, self.masses)
        self._freedom, self._carriers = degrees_of_freedom(system), carriers_of(system)
        self.uncounted = self._evaluate.uncounted
        self.slab_padding = defined.slab_padding(system)
        self._mobility = inverse(self.masses)[:, None]
        self._axes = (
            defined.mobile_axes(system) if defined.find(system, defined.FROZEN_AXES) else None
        )

    def describes(self, context: openmm.Context) -> bool:
        return context is self.context and _fingerprint(context.getSystem()) == self._fingerprint

    def thermal_energy(self, reading: Reading, particles: Ints | None = None) -> float:
        """kT, of some particles or of all."""
        if particles is None:
            return float(2 * reading.kinetic / max(self._freedom.sum(), 1))
        freedom = self._freedom[particles].sum()
        return float(2 * reading.kinetic_by_particle[particles].sum() / freedom) if freedom else 0.0

    def _motion(self, velocities: Floats) -> Floats:
        # Not a matrix product, which would wake NumPy's threads to compete with the run's.
        columns = velocities.T
        return np.array([(columns[a] * self.masses * columns[b]).sum() for a, b in TENSOR])

    def _hold_constraints(
        self, accelerations: Floats, positions: Floats, box: Floats, velocities: Floats, leap: float
    ) -> tuple[Floats, Floats]:
        """The accelerations with those from the constraints, and the constraints' virial."""
        if cpu.holds_constraints(self.context) and not self._constraints.has_loops:
            return cpu.hold_constraints(self.context, accelerations, velocities, leap)
        arms = self._constraints.arms(positions, box)
        return accelerations, self._constraints.hold(accelerations, arms, velocities, leap)

    def read(self, at_rest: bool = False) -> Reading:
        """`at_rest` leaves the velocities out."""
        context = self.context
        state, positions, box, potential, accelerations, virial, energies = self._evaluate()
        step, time = state.getStepCount(), state.getTime().value_in_unit(unit.picosecond)
        stated = state.getKineticEnergy() / units.ENERGY
        del state  # for the memory's sake, as is all that is done in place below
        accelerations *= self._mobility
        before = np.zeros_like(positions) if at_rest else velocities_of(context)

        integrator = context.getIntegrator()
        leaps = is_leap_frog(integrator) and not at_rest
        leap = integrator.getStepSize().value_in_unit(unit.picosecond) if leaps else 0.0
        if self._axes is not None:
            accelerations *= self._axes
        if self.periodic or leaps:
            accelerations, of_constraints = self._hold_constraints(
                accelerations, positions, box, before, leap
            )
        if self.periodic:
            virial = virial + of_constraints

        after = accelerations
        after *= leap
        after += before
        if self._axes is not None:
            after *= self._axes
        kinetic = self.masses * (dots(before, before) + dots(after, after)) / 4
        total = kinetic.sum()
        if not leaps and not at_rest:
            total = stated - stray_energy(context, self._carriers)
        motion = self._motion(before)
        return Reading(
            step,
            time,
            positions,
            box / np.array([[1], [1], [self.slab_padding]]),
            {
                group: energies[group] if group in energies else group_energy(context, group)
                for group in self.groups
            },
            potential,
            float(total),
            kinetic,
            (motion + self._motion(after)) / 2 if leaps else motion,
            virial,
        )
