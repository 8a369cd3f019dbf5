"""A second Context on our CPU kernels, for what only those can tell of the first."""

from collections.abc import Iterable

import openmm

from ..errors import PluginError
from ..particles.systems import positions_of, velocities_of
from ..plugin import cpu
from ..plugin.acceleration import accelerate


class Twin:
    def __init__(self, system: openmm.System, forces: Iterable[openmm.Force]) -> None:
        """It takes the System over, and adds the forces to it."""
        for force in forces:
            system.addForce(force)
        platform = openmm.Platform.getPlatformByName("CPU")
        self.context = openmm.Context(accelerate(system), openmm.VerletIntegrator(1.0), platform)
        if reason := cpu.why_not_leading(self.context):
            raise PluginError(f"this needs our CPU kernels, but {reason}")

    def follow(self, context: openmm.Context, with_velocities: bool = False) -> openmm.Context:
        """Returns its own Context, in the state of this one."""
        state, own = context.getState(parameters=True), self.context
        own.setPeriodicBoxVectors(*state.getPeriodicBoxVectors())
        own.setTime(state.getTime())
        own.setStepCount(state.getStepCount())
        own.setPositions(positions_of(context))
        if with_velocities:
            own.setVelocities(velocities_of(context))
        parameters = state.getParameters()
        for name in own.getParameters():
            own.setParameter(name, parameters[name])
        return own
