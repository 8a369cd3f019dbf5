"""The State of a System with rigid bodies, without their carriers."""

import openmm
from openmm import unit

from .. import units
from ..particles import geometry
from ..particles.carriers import Carriers
from ..units import Floats


class MemberState(openmm.State):
    """What a reporter sees: the user's particles, with each member at its own velocity."""

    def __init__(self, state: openmm.State, carriers: Carriers, positions: Floats | None) -> None:
        """`positions` are the System's, which a State with velocities needs."""
        self.this, self.whole = state.this, state
        self._carriers, self._positions = carriers, positions

    def _shown(self, rows: Floats, expected: unit.Unit, as_numpy: bool) -> unit.Quantity:
        rows = rows[: len(self._carriers.bodies)]
        return unit.Quantity(rows if as_numpy else geometry.to_openmm(rows), expected)

    def getPositions(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getPositions(asNumpy=True).value_in_unit(units.LENGTH)
        return self._shown(rows, units.LENGTH, asNumpy)

    def getVelocities(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getVelocities(asNumpy=True).value_in_unit(units.SPEED)
        assert self._positions is not None
        motion = self._carriers.motion(self._positions, rows)
        return self._shown(motion.velocities, units.SPEED, asNumpy)

    def getForces(self, asNumpy: bool = False) -> unit.Quantity:
        rows = self.whole.getForces(asNumpy=True).value_in_unit(units.FORCE)
        return self._shown(rows, units.FORCE, asNumpy)
