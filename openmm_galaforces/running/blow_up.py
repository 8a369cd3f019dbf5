"""Notices that a run has blown up, and finds where it began."""

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..errors import listing
from ..units import Floats

_LEAP = 0.5  # nm in one step, which carries a bead through its neighbour


class BlowUp(RuntimeError):
    """The run cannot go on."""


def _leaps(simulation: app.Simulation, state: openmm.State) -> Floats:
    velocities = state.getVelocities(asNumpy=True).value_in_unit(units.SPEED)
    step = simulation.integrator.getStepSize().value_in_unit(unit.picosecond)
    return np.nan_to_num(np.abs(velocities).max(axis=1) * step, nan=np.inf, posinf=np.inf)


def _step(simulation: app.Simulation, steps: int) -> tuple[openmm.State, str]:
    """The state afterwards, and what is wrong with it, if anything."""
    problem = ""
    try:
        simulation.integrator.step(steps)
    except openmm.OpenMMException as error:
        problem = f" OpenMM says: {error}"
    state = simulation.context.getState(positions=True, velocities=True)
    leaps = _leaps(simulation, state)
    if not problem and leaps.max() < _LEAP:
        return state, ""
    atoms = list(simulation.topology.atoms())
    worst = [i for i in np.argsort(-leaps, kind="stable")[:4] if leaps[i] >= leaps.max() / 10]
    names = (
        f"{i + 1} ({atoms[i].name} of {atoms[i].residue.name} {atoms[i].residue.id})" for i in worst
    )
    return state, (
        f"the run blew up at step {state.getStepCount()}. The fastest particles, counted from 1, "
        f"are {listing(names)}.{problem}"
    )


class Watch:
    """Takes steps. A blow-up has spread by the end of a batch, so it is replayed step by step."""

    def __init__(self, simulation: app.Simulation) -> None:
        self._simulation = simulation
        self._sound = simulation.context.getState(positions=True, velocities=True)

    def step(self, steps: int) -> None:
        state, problem = _step(self._simulation, steps)
        if not problem:
            self._sound = state
            return
        self._simulation.context.setState(self._sound)
        replayed = (_step(self._simulation, 1)[1] for _ in range(steps))
        raise BlowUp(
            f"{next(filter(None, replayed), problem)}\nMinimize the energy first, or take a "
            "shorter time step. The output so far and the last checkpoint are kept."
        )
