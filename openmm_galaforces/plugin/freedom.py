"""Degrees of freedom, which the plugin counts for its thermostat and for the reports alike."""

import numpy as np
import openmm

from ..units import Floats
from . import library
from .bulk import masses_of


def degrees_of_freedom(system: openmm.System) -> Floats:
    """Of each particle. `openmmapi/include/DegreesOfFreedom.h` has the rule."""
    if not library.isAvailable():
        return _without_plugin(system)
    freedom = np.zeros(system.getNumParticles())
    library.call("DegreesOfFreedom", system, freedom)
    return freedom


def _without_plugin(system: openmm.System) -> Floats:
    """There is no thermostat then to disagree with, and no group's motion is removed."""
    freedom = np.full(system.getNumParticles(), 3.0)
    for index in range(system.getNumConstraints()):
        freedom[system.getConstraintParameters(index)[:2]] -= 0.5
    freedom *= masses_of(system) > 0
    if any(isinstance(force, openmm.CMMotionRemover) for force in system.getForces()):
        freedom *= 1 - 3 / max(freedom.sum(), 3)
    return freedom
