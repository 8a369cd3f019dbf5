"""What the CPU kernels can tell about a force or a Context."""

import ctypes
import os
from typing import Any, NamedTuple

import numpy as np
import openmm

from ..units import Floats
from . import library

_GROUPS = 32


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


def stock_forces(context: openmm.Context) -> list[int] | None:
    """The forces that OpenMM's kernels compute, by index. None if ours do not lead the Context."""
    flags = np.zeros(context.getSystem().getNumForces(), dtype=np.int32)
    if context.getPlatform().getName() != "CPU":
        return None
    problem = _ask("galaFindStockForces", context, len(flags), flags.ctypes)
    return None if problem else np.flatnonzero(flags).tolist()


def measure(context: openmm.Context, most_meshes: int) -> Measurement:
    """Evaluates a Context for which `stock_forces` has an answer."""
    count = context.getSystem().getNumParticles()
    rows, meshes = np.zeros((_GROUPS + 1, 7)), np.zeros((most_meshes, 4 + count))
    if problem := _ask("galaMeasure", context, rows.ctypes, most_meshes, count, meshes.ctypes):
        raise openmm.OpenMMException(problem)
    found = [Mesh(m[0], tuple(map(int, m[1:4])), m[4:]) for m in meshes if m[0]]
    return Measurement(rows[:_GROUPS, 0], rows[:, 1:].sum(axis=0), found)
