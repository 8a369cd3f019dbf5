"""Times the forces of a Context, on copies, so that its own run goes on unchanged."""

import contextlib
import itertools
import math
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import openmm

from ..errors import GalaWarning
from ..particles.systems import scratch_context
from ..plugin import cpu
from ..plugin.marks import mark_system
from .virial import has_energy

_FRAMES = 24  # two lives of a neighbour list
_SECONDS = 0.5  # after which fewer will do
_ROUNDS = 3
_GROUPS = 31  # the last of OpenMM's is for the forces that must wait their turn


class StepCosts(NamedTuple):
    """In seconds."""

    step: float
    forces: dict[int, float]
    """By index in the System. One that calls Python is left out, and is no part of the step."""


@contextlib.contextmanager
def _apart(context: openmm.Context) -> Iterator[None]:
    """Gives new Contexts the kernels of this one, and restores the noise that all of them share."""
    one = openmm.System()
    one.addParticle(1)
    keeper = scratch_context(one)
    noise, choice = keeper.createCheckpoint(), os.environ.get(cpu.KERNELS)
    os.environ[cpu.KERNELS] = "stock" if cpu.coverage(context) is None else ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GalaWarning)
            yield
    finally:
        del os.environ[cpu.KERNELS]
        if choice is not None:
            os.environ[cpu.KERNELS] = choice
        keeper.loadCheckpoint(noise)


def _twin(
    context: openmm.Context, system: openmm.System, integrator: openmm.Integrator
) -> openmm.Context:
    platform = context.getPlatform()
    properties = {n: platform.getPropertyValue(context, n) for n in platform.getPropertyNames()}
    twin = openmm.Context(system, integrator, platform, properties)
    twin.setState(context.getState(positions=True, velocities=True))
    for name in set(twin.getParameters()) & set(context.getParameters()):
        twin.setParameter(name, context.getParameter(name))
    return twin


def _run(twin: openmm.Context) -> tuple[float, list[openmm.State]]:
    """The time of a step, and the states that some steps went through."""
    integrator, frames = twin.getIntegrator(), list[openmm.State]()
    integrator.step(1)
    started = time.perf_counter()
    while len(frames) < 2 or (len(frames) < _FRAMES and time.perf_counter() - started < _SECONDS):
        integrator.step(1)
        frames.append(twin.getState(positions=True))
    best = math.inf
    for _ in range(_ROUNDS):
        started = time.perf_counter()
        integrator.step(len(frames))
        twin.getState()  # waits for a GPU
        best = min(best, time.perf_counter() - started)
    return best / len(frames), frames


def _replay(twin: openmm.Context, frames: Sequence[openmm.State], groups: int) -> float:
    """The time of one evaluation. The particles move, so that neighbour lists count too."""
    best = math.inf
    for _ in range(_ROUNDS):
        seconds = 0.0
        for frame in frames:
            twin.setState(frame)
            started = time.perf_counter()
            twin.getState(forces=True, groups=groups)
            seconds += time.perf_counter() - started
        best = min(best, seconds)
    return best / len(frames)


def _regroup(forces: Sequence[openmm.Force], chosen: Sequence[int]) -> None:
    for index, force in enumerate(forces):
        force.setForceGroup(chosen.index(index) if index in chosen else _GROUPS)
        if isinstance(force, openmm.NonbondedForce):
            force.setReciprocalSpaceForceGroup(-1)


def step_costs(context: openmm.Context) -> StepCosts:
    """Raises OpenMM's error if the System cannot be copied, or cannot take steps."""
    context.getState(forces=True, groups=0)  # which fails if there are no positions
    system = openmm.XmlSerializer.clone(context.getSystem())
    integrator = openmm.XmlSerializer.clone(context.getIntegrator())
    kept = [i for i, f in enumerate(system.getForces()) if not isinstance(f, openmm.PythonForce)]
    for index in sorted(set(range(system.getNumForces())) - set(kept), reverse=True):
        system.removeForce(index)  # its function may write files, as PLUMED's does
    forces, used = system.getForces(), integrator.getIntegrationForceGroups()
    with_energy = [i for i, force in enumerate(forces) if has_energy(force)]
    timed = [i for i in with_energy if used >> forces[i].getForceGroup() & 1]
    seconds = {kept[i]: 0.0 for i in with_energy}
    if cpu.coverage(context) is not None:
        mark_system(system)
    with _apart(context):
        step, frames = _run(_twin(context, system, integrator))
        waiting = iter(timed)
        while chosen := list(itertools.islice(waiting, _GROUPS)):
            _regroup(forces, chosen)
            twin = _twin(context, system, openmm.VerletIntegrator(1.0))
            idle = _replay(twin, frames, 0)
            for group, index in enumerate(chosen):
                seconds[kept[index]] = max(_replay(twin, frames, 1 << group) - idle, 0)
    return StepCosts(max(step, sum(seconds.values())), seconds)
