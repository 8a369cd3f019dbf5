"""Contexts for side calculations, which never take a step."""

import openmm

from . import units


def scratch_context(system: openmm.System) -> openmm.Context:
    reference = openmm.Platform.getPlatformByName("Reference")
    return openmm.Context(system, openmm.VerletIntegrator(1.0), reference)


def positions_of(context: openmm.Context) -> units.Floats:
    return context.getState(positions=True).getPositions(asNumpy=True).value_in_unit(units.LENGTH)
