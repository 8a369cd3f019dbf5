"""The State of a System with rigid bodies, without their carriers."""

import numpy as np
import openmm
from openmm import unit

from .. import units
from ..particles import geometry
from ..particles.carriers import Carriers
from ..particles.systems import positions_of, velocities_of
from ..units import Floats


def stray_energy(context: openmm.Context, carriers: Carriers | None) -> float:
    """What OpenMM's kinetic energy has beyond that of the bodies.

    Langevin's integrators leave half of their noise in the velocities along the constraints.
    """
    kinds = openmm.LangevinMiddleIntegrator | openmm.VariableLangevinIntegrator
    if not (carriers and len(carriers.members) and isinstance(context.getIntegrator(), kinds)):
        return 0.0
    return carriers.straining_energy(positions_of(context), velocities_of(context))


class MemberState(openmm.State):
    """What a reporter sees: the user's particles, with each member at its own velocity."""

    def __init__(self, state: openmm.State, carriers: Carriers, context: openmm.Context) -> None:
        self.this, self.whole, self._carriers = state.this, state, carriers
        has = state.getDataTypes()
        self._positions = positions_of(context) if has & state.Velocities else np.empty((0, 3))
        self._stray_energy = stray_energy(context, carriers) if has & state.Energy else 0.0

    def _shown(self, rows: Floats, expected: unit.Unit, as_numpy: bool) -> unit.Quantity:
        rows = rows[: len(self._carriers.bodies)]
        return unit.Quantity(rows if as_numpy else geometry.to_openmm(rows), expected)

    def getPositions(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getPositions(asNumpy=True).value_in_unit(units.LENGTH)
        return self._shown(rows, units.LENGTH, asNumpy)

    def getVelocities(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getVelocities(asNumpy=True).value_in_unit(units.SPEED)
        motion = self._carriers.motion(self._positions, rows)
        return self._shown(motion.velocities, units.SPEED, asNumpy)

    def getForces(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getForces(asNumpy=True).value_in_unit(units.FORCE)
        return self._shown(rows, units.FORCE, asNumpy)

    def getKineticEnergy(self) -> unit.Quantity:
        return self.whole.getKineticEnergy() - self._stray_energy * units.ENERGY
