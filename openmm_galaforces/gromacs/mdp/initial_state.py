"""Meeting the constraints and drawing velocities before the first step."""

import numpy as np
import openmm

from ...particles.systems import velocities_of
from ...plugin.bulk import masses_of
from .base import Feature, Options
from .integration import Integration


def _draw_velocities(mdp: Options, context: openmm.Context) -> None:
    seed = filter(None, [mdp.seed("gen-seed")])  # here OpenMM takes 0 as a seed like any other
    context.setVelocitiesToTemperature(mdp.number("gen-temp", 300, least=0), *seed)
    masses, velocities = masses_of(context.getSystem()), velocities_of(context)
    if masses.any():
        velocities[masses > 0] -= np.average(velocities, 0, masses)
        context.setVelocities(velocities)


class InitialState(Feature):
    OPTIONS = "gen-vel gen-temp gen-seed continuation"

    def __init__(self, mdp: Options, integration: Integration) -> None:
        self._mdp, self._moves = mdp, not integration.minimizes

    @property
    def draws_velocities(self) -> bool:
        return self._moves and self._mdp.is_on("gen-vel")

    def start(self, context: openmm.Context) -> None:
        if self._moves and not self._mdp.is_on("continuation"):
            tolerance = context.getIntegrator().getConstraintTolerance()
            context.applyConstraints(tolerance)
            context.applyVelocityConstraints(tolerance)
        if self.draws_velocities:
            _draw_velocities(self._mdp, context)
