"""Contexts for side calculations, and what they hold."""

from collections.abc import Callable
from typing import Any

import openmm

from .. import units


def scratch_context(system: openmm.System) -> openmm.Context:
    """One that never takes a step."""
    reference = openmm.Platform.getPlatformByName("Reference")
    return openmm.Context(system, openmm.VerletIntegrator(1.0), reference)


def array_in(getter: Callable[..., Any]) -> units.Floats:
    """From a State's `getPositions` or the like. It is in our units, and needs no second copy."""
    numbers: units.Floats = getter(asNumpy=True).view()
    return numbers


def positions_of(context: openmm.Context) -> units.Floats:
    return array_in(context.getState(positions=True).getPositions)


def velocities_of(context: openmm.Context) -> units.Floats:
    return array_in(context.getState(velocities=True).getVelocities)
