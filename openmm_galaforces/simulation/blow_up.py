"""Notices that a run has blown up, and finds where and why it began."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from types import ModuleType
from typing import NoReturn

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import live_terms
from ..errors import listing
from ..particles import geometry
from ..particles.numbering import renumbered
from ..particles.systems import array_in, positions_of
from ..plugin import cpu, device
from ..plugin.refusals import is_refusal
from ..potentials import bonds, formulas
from ..terms.base import NonbondedTerm
from ..terms.bonded import BondedTerm
from ..terms.coordinates import COORDINATES
from ..units import Floats, Ints

_LEAP = 0.5  # nm in one step, which carries a bead through its neighbour
_STRAIGHT = 1e-3  # the sine under which single precision cannot bend an angle
_STEPS_ON_DEVICE = 250  # between two looks. A GPU repeats no longer stretch closely enough.
_ADVICE = "Minimize the energy first, or take a shorter time step."


class BlowUp(RuntimeError):
    """The run cannot go on."""


def particle_names(topology: app.Topology, particles: Iterable[int]) -> str:
    """Counted from 1, as in GROMACS's files."""
    atoms = list(topology.atoms())
    chosen = (atoms[i] for i in particles)
    return listing(f"{a.index + 1} ({a.name} of {a.residue.name} {a.residue.id})" for a in chosen)


def _shrunken_box(system: openmm.System, box: Floats) -> str:
    terms = (term for term, _ in live_terms(system) if isinstance(term, NonbondedTerm))
    reach, side = max((term.reach for term in terms), default=0), box.diagonal().min()
    if not side < 2 * reach * (1 + 1e-6):
        return ""
    return (
        f"the box has shrunk to {side:.4g} nm, which is under two cutoffs of {reach:g} nm. Take a "
        "larger system, or check ref-p and compressibility."
    )


def _broken_term(simulation: app.Simulation, positions: Floats, box: Floats) -> str:
    names = partial(particle_names, simulation.topology)
    return broken_term(simulation.system, positions, box, names)


def broken_term(
    system: openmm.System, positions: Floats, box: geometry.Box, names: Callable[[Ints], str]
) -> str:
    """Names a bond or an angle that has left the range in which its potential is defined."""
    for term, _ in live_terms(system):
        if not isinstance(term, BondedTerm):
            continue
        with np.errstate(all="ignore"):
            variables = term.form.variables
            values = [COORDINATES[v].measure(term.members, positions, box)[0] for v in variables]
            results = term.form.evaluate(*values, *term.values.T)
            broken = ~np.isfinite(np.broadcast_arrays(*results)).all(axis=0)
            broken &= np.isfinite(positions[term.members]).all(axis=(1, 2))
            if restricted := term.form.potential is formulas.RESTRICTED_ANGLE:
                broken |= np.abs(np.sin(values[0])) < _STRAIGHT
        for k in np.flatnonzero(broken):
            where = f"particles {names(term.members[k])}"
            if term.form.potential is bonds.PLAIN_FENE:
                return (
                    f"the FENE bond between {where} is stretched to {values[0][k]:.4g} nm, "
                    "which is beyond its greatest length."
                )
            if restricted:
                return (
                    f"the restricted angle of {where} is straight, where its energy is infinite. "
                    "Bend the chain a little, or first minimize it with angles of function 2."
                )
            return f"{term.name}: the term of {where} has no finite energy."
    return ""


def not_finite(simulation: app.Simulation, when: str) -> BlowUp:
    """The error for a Context whose energy or forces are not finite."""
    state = simulation.context.getState(forces=True)
    cause = _broken_term(simulation, positions_of(simulation.context), geometry.box_in(state))
    if not cause:
        forces = array_in(state.getForces)
        worst = particle_names(simulation.topology, [int(geometry.lengths(forces).argmax())])
        cause = f"look at particle {worst}."
    return BlowUp(f"the energy is not finite {when}: {cause}")


def require_finite_energy(simulation: app.Simulation, energy: float | None = None) -> None:
    """The forces need not show it: those of a FENE bond that is too long are finite."""
    if energy is None:
        energy = simulation.context.getState(energy=True).getPotentialEnergy() / units.ENERGY
    if not math.isfinite(energy):
        raise not_finite(simulation, f"at step {simulation.currentStep}")


def _leaps(simulation: app.Simulation, state: openmm.State) -> Floats:
    velocities = array_in(state.getVelocities)
    step = simulation.integrator.getStepSize().value_in_unit(unit.picosecond)
    x, y, z = np.abs(velocities).T  # several times faster than a maximum along each row
    return np.nan_to_num(np.maximum(np.maximum(x, y), z) * step, nan=np.inf, posinf=np.inf)


def _attempt(steps: int, take: Callable[[int], None]) -> Exception | None:
    """What OpenMM raises, if it stops."""
    try:
        take(steps)
    except openmm.OpenMMException as error:
        return error
    return None


def _examine(simulation: app.Simulation, error: Exception | None) -> tuple[openmm.State, str]:
    """The present state, and what is wrong with it, if anything."""
    state = simulation.context.getState(positions=True, velocities=True)
    leaps, step = _leaps(simulation, state), state.getStepCount()
    if not error and leaps.max() < _LEAP:
        return state, ""
    said = renumbered(str(error or ""))
    if error and is_refusal(error) and leaps.max() < _LEAP:
        raise BlowUp(said)
    if cause := _shrunken_box(simulation.system, geometry.box_in(state)):
        raise BlowUp(f"at step {step} {cause}")
    worst = [i for i in np.argsort(-leaps, kind="stable")[:4] if leaps[i] >= leaps.max() / 10]
    return state, (
        f"the run blew up at step {step}. The fastest particles, counted from 1, are "
        f"{particle_names(simulation.topology, worst)}.{f' OpenMM says: {said}' * bool(said)}"
    )


class Watch:
    """Takes steps. A blow-up has spread by the end of a batch, so it is replayed step by step.

    Our kernels search and keep the state to replay from by themselves, until something is wrong.
    """

    def __init__(self, simulation: app.Simulation) -> None:
        self._simulation, self._is_on_device = simulation, device.leads(simulation.context)
        self._kernels: ModuleType | None = device if self._is_on_device else None
        if not cpu.why_not_leading(simulation.context):
            self._kernels = cpu
        self._sound: openmm.State | None = None
        self.note_sound()

    def note_sound(self) -> None:
        """A replay is to start from the state that the next `step` finds."""
        self._is_kept = False

    def step(self, steps: int, take: Callable[[int], None]) -> None:
        """`take` stands in for the integrator's `step`, but not in a replay."""
        if not self._is_kept:
            self._keep()
        at_once = _STEPS_ON_DEVICE if self._is_on_device else steps
        for taken in range(0, steps, at_once):
            count = min(at_once, steps - taken)
            if problem := self._look(_attempt(count, take)):
                self._replay(count, problem)

    def _keep(self, state: openmm.State | None = None) -> None:
        context, self._is_kept = self._simulation.context, True
        if self._kernels:
            self._kernels.keep_state(context)
        else:
            self._sound = state or context.getState(positions=True, velocities=True)

    def _look(self, error: Exception | None) -> str:
        """What is wrong with the present state. If nothing is, a replay starts from it."""
        simulation = self._simulation
        if self._kernels and not error:
            step = abs(simulation.integrator.getStepSize().value_in_unit(unit.picosecond))
            if not self._kernels.reaches_speed(
                simulation.context, _LEAP / step if step else math.inf
            ):
                self._keep()
                return ""
        state, problem = _examine(simulation, error)
        if not problem:
            self._keep(state)
        return problem

    def _replay(self, steps: int, problem: str) -> NoReturn:
        simulation = self._simulation
        if self._kernels:
            self._kernels.restore_state(simulation.context)
        sound = self._sound or simulation.context.getState(positions=True, velocities=True)
        simulation.context.setState(sound)
        for _ in range(steps):
            state, first = _examine(simulation, _attempt(1, simulation.integrator.step))
            if first:
                problem = first
                break
            sound = state
        positions = array_in(sound.getPositions)
        if cause := _broken_term(simulation, positions, geometry.box_in(sound)):
            problem += f"\nJust before that, {cause}"
        raise BlowUp(f"{problem}\n{_ADVICE}")
