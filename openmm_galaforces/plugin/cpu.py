"""What the CPU kernels can tell about a force or a Context."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import openmm

from ..units import Floats, Ints
from . import library

KERNELS = "OPENMM_GALAFORCES_KERNELS"
_GROUPS = 32
_PARTS = ("integrator", "constraints", "virtual sites", "motion remover")
_MANY_CONSTRAINTS = 1000
_HIDING = threading.RLock()


class Coverage(NamedTuple):
    """What runs on OpenMM's kernels in a Context that ours lead, each with the reason."""

    forces: dict[int, str]
    """By index in the System."""
    parts: dict[str, str]
    """The rest of a step, by the names in `_PARTS`."""


class Measurement(NamedTuple):
    """A State, and the share of our kernels in the evaluation that made it."""

    state: openmm.State
    energies: Floats
    """By force group."""
    virial: Floats


def takes_over() -> bool:
    """Whether a CPU Context of one of our Systems would run on our kernels."""
    return library.status().cpu is not None and os.environ.get(KERNELS) != "stock"


def threads_for(particles: int, threads: int) -> int:
    """How many of a Context's threads get work, as `ContextEngine.cpp` decides it."""
    given = os.environ.get("OPENMM_GALAFORCES_PARTICLES_PER_THREAD", "")
    fewest = max(1, int(given)) if given.isdecimal() else 400
    return max(1, min(threads, particles // fewest, 64))


def ask(name: str, *arguments: Any) -> str:
    """Calls a function of `signatures.CPU`. Returns what it says, if anything."""
    cpu = library.status().cpu
    if cpu is None:
        return library.why_no_cpu_kernels()
    return (getattr(cpu, "gala" + name)(*arguments) or b"").decode(errors="replace")


def _do(name: str, context: openmm.Context, *arguments: Any) -> None:
    if problem := ask(name, context, *arguments):
        raise openmm.OpenMMException(problem)


@contextlib.contextmanager
def making_context(system: openmm.System, platform: object) -> Iterator[None]:
    """Spares OpenMM a solver of constraints that we replace, as `HiddenConstraints.h` explains."""
    if system.getNumConstraints() < _MANY_CONSTRAINTS:
        yield
        return
    with _HIDING:  # so that no other thread makes a Context of the System while it lacks masses
        try:
            is_cpu = isinstance(platform, openmm.Platform) and platform.getName() == "CPU"
            if is_cpu and not ask("WhyNotOurs", system):
                ask("HideConstraints", system)
            yield
        finally:
            ask("ShowConstraints", system)


def why_not_leading(context: openmm.Context) -> str:
    """Empty if our kernels lead the Context."""
    if (platform := context.getPlatform().getName()) != "CPU":
        return f"our kernels are for the CPU platform, and this is {platform}"
    if not ask("WhyNotLeading", context):
        return ""
    late = "the Context is older than the request for our kernels, and needs reinitialize"
    return ask("WhyNotOurs", context.getSystem()) or late


def coverage(context: openmm.Context) -> Coverage | None:
    """None if our kernels do not lead the Context."""
    if context.getPlatform().getName() != "CPU" or ask("WhyNotLeading", context):
        return None
    indices = range(context.getSystem().getNumForces())
    forces = {index: ask("WhyForceIsLeft", context, index) for index in indices}
    parts = {part: ask("WhyPartIsLeft", context, part.encode()) for part in _PARTS}
    return Coverage(
        {index: reason for index, reason in forces.items() if reason},
        {part: reason for part, reason in parts.items() if reason},
    )


def stock_forces(context: openmm.Context) -> list[int] | None:
    """The forces that OpenMM's kernels compute, by index. None if ours cannot measure the rest."""
    found = coverage(context)
    return None if found is None or "virtual sites" in found.parts else list(found.forces)


def measure(context: openmm.Context, groups: int) -> Measurement:
    """`getState`, with forces and energy, of a Context for which `stock_forces` has an answer."""
    _do("RequestVirial", context, 1)
    try:
        state = context.getState(forces=True, energy=True, groups=groups)
    finally:
        _do("RequestVirial", context, 0)
    energies, virial = np.zeros(_GROUPS), np.zeros(6)
    _do("TakeMeasurement", context, energies, virial)
    return Measurement(state, energies, virial)


def energies(context: openmm.Context) -> Floats:
    """By force group, of the forces on our kernels."""
    found = np.zeros(_GROUPS)
    _do("Energies", context, found)
    return found


def parts_of_energy(context: openmm.Context, group: int) -> list[float]:
    """In the last evaluation of a force group: the pairs of types, PME's mesh, and the rest."""
    parts = np.zeros(3)
    _do("PartsOfEnergy", context, group, parts)
    return list(parts.tolist())


def group_energies(
    context: openmm.Context, forces: int, group_of: Ints, count: int, ewald_shift: float
) -> Floats:
    """Two tables by two groups, in either order: the energies of the types and of the charges.

    `forces` has a bit for each force group. The shift is that of two unit charges.
    """
    sums, particles = np.zeros((2, count, count)), len(group_of) - 2
    _do("GroupEnergies", context, forces, particles, group_of, count, ewald_shift, sums)
    return sums


def slab_virials(
    context: openmm.Context,
    forces: Floats,
    mobile: Floats,
    leap: float,
    slabs: int,
    bottom: float,
    height: float,
) -> Floats:
    """Two tables of slabs x 6: of the forces, and of the constraints with the sum of m v v."""
    assert forces.shape == mobile.shape
    sums = np.zeros((2, slabs, 6))
    _do("SlabVirials", context, len(forces), forces, mobile, leap, slabs, bottom, height, sums)
    return sums


def reaches_speed(context: openmm.Context, speed: float) -> bool:
    """This and the next two are as in `device`."""
    reaches = (ctypes.c_int * 1)()
    _do("ReachesSpeed", context, speed, reaches)
    return bool(reaches[0])


def keep_state(context: openmm.Context) -> None:
    _do("KeepState", context)


def restore_state(context: openmm.Context) -> None:
    _do("RestoreState", context)


def time_partitions(context: openmm.Context, work: Callable[[], object]) -> Floats:
    """Does the work on one thread. Returns the seconds that each would take, by phase."""
    shape = (ctypes.c_int * 2)()
    _do("StartProfile", context)
    try:
        work()
    finally:
        _do("TakeProfile", context, shape, None)
        seconds = np.zeros(shape[:])
        _do("TakeProfile", context, shape, seconds)
    return seconds


def holds_constraints(context: openmm.Context) -> bool:
    if context.getPlatform().getName() != "CPU":
        return False
    return not ask("WhyPartIsLeft", context, b"constraints")


def hold_constraints(
    context: openmm.Context, accelerations: Floats, velocities: Floats, leap: float
) -> tuple[Floats, Floats]:
    """The accelerations under which no constraint's length accelerates, and the virial of that."""
    held, virial = np.array(accelerations, dtype=np.float64, order="C"), np.zeros(6)
    moving = np.broadcast_to(velocities, held.shape)
    _do("HoldConstraints", context, len(held), moving, held, leap, virial)
    return held, virial
