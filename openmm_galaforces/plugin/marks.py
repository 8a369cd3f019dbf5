"""The mark by which a System asks for the plugin's CPU kernels."""

import openmm

from ..errors import InputError, warn
from . import cpu
from .declarations import ACCELERATED, declared, declares

_CARRIERS = (
    openmm.CustomNonbondedForce,
    openmm.CustomBondForce,
    openmm.CustomAngleForce,
    openmm.CustomTorsionForce,
    openmm.CustomCompoundBondForce,
    openmm.CustomExternalForce,
)


def is_marked(force: openmm.Force) -> bool:
    return isinstance(force, _CARRIERS) and declares(force, ACCELERATED)


def with_mark(expression: str) -> str:
    return declared(expression, ACCELERATED)


def mark(force: openmm.Force) -> None:
    """Does nothing to a force that has no expression."""
    if isinstance(force, _CARRIERS) and not is_marked(force):
        force.setEnergyFunction(with_mark(force.getEnergyFunction()))


def mark_system(system: openmm.System) -> None:
    for force in system.getForces():
        if isinstance(force, openmm.CustomNonbondedForce):
            mark(force)
    if not any(map(is_marked, system.getForces())):
        carrier = next((f for f in system.getForces() if isinstance(f, _CARRIERS)), None)
        if carrier is None:
            carrier = openmm.CustomBondForce("0")
            carrier.setName("Acceleration mark")
            system.addForce(carrier)
        mark(carrier)


def accelerate(system: openmm.System) -> openmm.System:
    """Make a System run on the plugin's kernels on the CPU platform. Returns the same System.

    Call it after adding the forces and before making a Context. Other platforms are not affected.
    A `CustomNonbondedForce` that cannot be made fast stays on OpenMM's kernel, with a warning.
    """
    if not isinstance(system, openmm.System):
        raise InputError(f"accelerate needs an openmm.System, not {type(system).__name__}")
    for index, force in enumerate(system.getForces()):
        if isinstance(force, openmm.CustomNonbondedForce) and (
            reason := cpu.why_not_accelerated(force)
        ):
            warn(f"{force.getName()} (force {index}) stays on OpenMM's kernel: {reason}")
    mark_system(system)
    return system
