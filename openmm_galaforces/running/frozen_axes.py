"""Integrators and a minimizer for particles that are frozen in some directions only.

Our CPU kernels hold such coordinates under OpenMM's own integrators. Elsewhere it takes these.
"""

from typing import Any

import openmm
from openmm import app, unit

from .. import units
from ..analysis.thermo import KELVIN, LEAP_FROG
from ..errors import InputError
from ..units import Floats
from .minimizer import Minimizer


class _Masked(openmm.CustomIntegrator):
    """As in GROMACS, what the constraints do to a frozen coordinate is undone."""

    def __init__(self, step: Any, mobile: Floats) -> None:
        super().__init__(step)
        for name in ("mobile", "before", "unconstrained"):
            self.addPerDofVariable(name, 0)
        self.setPerDofVariableByName("mobile", mobile)
        self.addUpdateContextState()
        self.addComputePerDof("before", "x")
        self.addComputePerDof("v", "mobile*(v+dt*f/m)")

    def _constrain(self) -> None:
        self.addComputePerDof("unconstrained", "x")
        self.addConstrainPositions()
        self.addComputePerDof("v", "mobile*(v+(x-unconstrained)/dt)")
        self.addComputePerDof("x", "select(mobile,x,before)")


class _MaskedLeapFrog(_Masked):
    def __init__(self, step: Any, mobile: Floats) -> None:
        super().__init__(step, mobile)
        self.addGlobalVariable(LEAP_FROG, 1)
        self.addComputePerDof("x", "x+dt*v")
        self._constrain()
        self.setKineticEnergyExpression("m*mobile*(v+dt*f/(2*m))^2/2")


class _MaskedLangevin(_Masked):
    def __init__(self, plain: openmm.Integrator, mobile: Floats) -> None:
        super().__init__(plain.getStepSize(), mobile)
        self.setRandomNumberSeed(plain.getRandomNumberSeed())
        self.addGlobalVariable("temperature", plain.getTemperature() / unit.kelvin)
        self.addGlobalVariable("friction", plain.getFriction() * unit.picosecond)
        self.addConstrainVelocities()
        self.addComputePerDof("x", "x+mobile*dt*v/2")
        self.addComputePerDof(
            "v",
            f"mobile*(a*v+sqrt((1-a^2)*temperature/{KELVIN!r}/m)*gaussian); a=exp(-friction*dt)",
        )
        self.addComputePerDof("x", "x+dt*v/2")
        self._constrain()

    def getTemperature(self) -> unit.Quantity:
        return self.getGlobalVariableByName("temperature") * unit.kelvin

    def setTemperature(self, temperature: Any) -> None:
        kelvin = units.non_negative(temperature, unit.kelvin, "the temperature")
        self.setGlobalVariableByName("temperature", kelvin)


def masked(plain: openmm.Integrator, mobile: Floats) -> openmm.Integrator:
    """The same steps as a VerletIntegrator's or a LangevinMiddleIntegrator's."""
    if isinstance(plain, openmm.VerletIntegrator):
        return _MaskedLeapFrog(plain.getStepSize(), mobile)
    return _MaskedLangevin(plain, mobile)


class FrozenAxesSimulation(app.Simulation):
    def minimizeEnergy(
        self, tolerance: Any = 10.0, maxIterations: int = 0, reporter: Any = None
    ) -> None:
        """OpenMM's minimizer would move the frozen coordinates, so this is the command's."""
        if reporter is not None:
            raise InputError("with freezedim in some directions, minimizeEnergy takes no reporter")
        largest = units.positive(tolerance, units.ENERGY / units.LENGTH, "tolerance")
        minimizer = Minimizer(self.context)
        point = minimizer.start()
        for later in minimizer.path(point, largest, maxIterations or -1):
            point = later
        minimizer.place(point.positions)
