"""What the CPU kernels can tell about a force or a Context."""

import ctypes
import os
from typing import Any, NamedTuple

import numpy as np
import openmm

from ..units import Floats
from . import library

_GROUPS = 32
_PARTS = ("integrator", "constraints", "virtual sites", "motion remover")


class Coverage(NamedTuple):
    """What runs on OpenMM's kernels in a Context that ours lead, each with the reason."""

    forces: dict[int, str]
    """By index in the System."""
    parts: dict[str, str]
    """The rest of a step, by the names in `_PARTS`."""


class Mesh(NamedTuple):
    kappa: float
    size: tuple[int, ...]
    charges: Floats


class Measurement(NamedTuple):
    energies: Floats
    """By force group."""
    virial: Floats
    """Without that of the meshes."""
    meshes: list[Mesh]


def takes_over() -> bool:
    """Whether a CPU Context of one of our Systems would run on our kernels."""
    return library.status().cpu is not None and not os.environ.get("OPENMM_GALAFORCES_KERNELS")


def _ask(name: str, wrapped: Any, *arguments: Any) -> str:
    """Returns what went wrong, if anything."""
    cpu = library.status().cpu
    if cpu is None:
        return f"the plugin has no CPU kernels ({library.status().cause or 'they did not load'})"
    function = getattr(cpu, name)
    function.restype = ctypes.c_char_p
    message = function(ctypes.c_void_p(int(wrapped.this)), *arguments)
    return str((message or b"").decode(errors="replace"))


def why_not_accelerated(force: openmm.CustomNonbondedForce) -> str:
    return _ask("galaWhyNotAccelerated", force)


def coverage(context: openmm.Context) -> Coverage | None:
    """None if our kernels do not lead the Context."""
    if context.getPlatform().getName() != "CPU" or _ask("galaWhyNotLeading", context):
        return None
    indices = range(context.getSystem().getNumForces())
    forces = {index: _ask("galaWhyForceIsLeft", context, index) for index in indices}
    parts = {part: _ask("galaWhyPartIsLeft", context, part.encode()) for part in _PARTS}
    return Coverage(
        {index: reason for index, reason in forces.items() if reason},
        {part: reason for part, reason in parts.items() if reason},
    )


def stock_forces(context: openmm.Context) -> list[int] | None:
    """The forces that OpenMM's kernels compute, by index. None if ours cannot measure the rest."""
    found = coverage(context)
    return None if found is None or "virtual sites" in found.parts else list(found.forces)


def measure(context: openmm.Context, most_meshes: int) -> Measurement:
    """Evaluates a Context for which `stock_forces` has an answer."""
    count = context.getSystem().getNumParticles()
    rows, meshes = np.zeros((_GROUPS + 1, 7)), np.zeros((most_meshes, 4 + count))
    if problem := _ask("galaMeasure", context, rows.ctypes, most_meshes, count, meshes.ctypes):
        raise openmm.OpenMMException(problem)
    found = [Mesh(m[0], tuple(map(int, m[1:4])), m[4:]) for m in meshes if m[0]]
    return Measurement(rows[:_GROUPS, 0], rows[:, 1:].sum(axis=0), found)
