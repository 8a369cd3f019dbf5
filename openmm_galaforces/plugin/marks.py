"""The mark by which a System asks for the plugin's CPU kernels. One anywhere covers all of it."""

import openmm

from .declarations import ACCELERATED, ACCELERATED_MESH, declared, declares

_CARRIERS = (
    openmm.CustomNonbondedForce,
    openmm.CustomBondForce,
    openmm.CustomAngleForce,
    openmm.CustomTorsionForce,
    openmm.CustomCompoundBondForce,
    openmm.CustomExternalForce,
    openmm.CustomHbondForce,
)


def is_marked(force: openmm.Force) -> bool:
    """Whether it has an expression that bears the mark."""
    return isinstance(force, _CARRIERS) and declares(force, ACCELERATED)


def with_mark(expression: str) -> str:
    return declared(expression, ACCELERATED)


def mark(force: openmm.Force) -> None:
    """Does nothing to a force that has no expression."""
    if isinstance(force, _CARRIERS) and not is_marked(force):
        force.setEnergyFunction(with_mark(force.getEnergyFunction()))


def mark_system(system: openmm.System) -> None:
    """Adds a force only if no other can bear the mark, since packages count their forces."""
    forces = system.getForces()
    for force in forces:
        mark(force)
    if any(map(is_marked, forces)):
        return
    for force in forces:
        if isinstance(force, openmm.NonbondedForce):
            alpha = force.getLJPMEParameters()[0]
            if not alpha:
                force.setLJPMEParameters(0, ACCELERATED_MESH, 0, 0)
                return
    carrier = openmm.CustomBondForce(with_mark("0"))
    carrier.setName("Acceleration mark")
    system.addForce(carrier)
