"""Forces that change the velocities of a group of particles."""

from collections.abc import Iterable
from typing import Any

from openmm import unit

from .. import units
from ..errors import InputError
from .base import PluginForce, c_int, c_ints
from .library import call, fetch


class _GroupForce(PluginForce):
    def getParticles(self) -> list[int] | None:
        """The group, or None for all particles."""
        return fetch("GroupGetParticles", self).particles or None

    def setParticles(self, particles: Iterable[int] | None) -> None:
        """Set the group.

        Args:
            particles: Their indices, or None for all.
        """
        indices = c_ints(() if particles is None else particles)
        if particles is not None and (not len(indices) or indices.min() < 0):
            raise InputError("particles must be indices, at least one, or None for all")
        call("GroupSetParticles", self, len(indices), indices)

    def getFrequency(self) -> int:
        """The number of steps from one change of the velocities to the next. 0 means never."""
        return fetch("GroupGetFrequency", self).frequency

    def setFrequency(self, frequency: int) -> None:
        """Set how often the velocities change.

        Args:
            frequency: A number of steps, or 0 for never.
        """
        if not 0 <= units.integer(frequency, "frequency") < 2**31:
            raise InputError(f"frequency must be a number of steps, not {frequency}")
        call("GroupSetFrequency", self, int(frequency))


class VRescaleThermostat(_GroupForce):
    """The velocity-rescaling thermostat of Bussi, Donadio and Parrinello, for a Verlet integrator.

    It scales the velocities of a group by one random factor, so that their kinetic energy relaxes
    to its canonical distribution.

    Args:
        temperature: In kelvin.
        tau: The time of that relaxation, in ps.
        particles: The indices of the group, or None for all particles.
        frequency: The number of steps between changes of the velocities.
    """

    _EMPTY = 'VRescaleThermostat temperature="0" tau="0" randomSeed="0" frequency="1"><Particles/>'
    _DESCRIBE = "ThermostatDescribe"

    def __init__(
        self,
        temperature: Any,
        tau: Any,
        particles: Iterable[int] | None = None,
        frequency: int = 10,
    ) -> None:
        super().__init__()
        self._set_bath(temperature, tau, 0)
        self.setParticles(particles)
        self.setFrequency(frequency)

    def _set_bath(self, temperature: Any, tau: Any, seed: int) -> None:
        kelvin = units.non_negative(temperature, unit.kelvin, "the temperature")
        picoseconds = units.non_negative(tau, unit.picosecond, "tau")
        call("ThermostatSetBath", self, kelvin, picoseconds, c_int(seed))

    @staticmethod
    def Temperature() -> str:
        """The name of the Context's parameter that sets the temperature of all its thermostats.

        While that is negative, as it is at first, each has its own.
        """
        return "VRescaleTemperature"

    def getTemperature(self) -> unit.Quantity:
        """The temperature, in kelvin."""
        return self._describe().temperature * unit.kelvin

    def setTemperature(self, temperature: Any) -> None:
        """Set the temperature. A Context follows after `updateParametersInContext`.

        Args:
            temperature: In kelvin.
        """
        self._set_bath(temperature, self.getTau(), self.getRandomNumberSeed())

    def getTau(self) -> unit.Quantity:
        """The relaxation time, in ps."""
        return self._describe().tau * unit.picosecond

    def setTau(self, tau: Any) -> None:
        """Set the relaxation time. A Context follows after `updateParametersInContext`.

        Args:
            tau: In ps.
        """
        self._set_bath(self.getTemperature(), tau, self.getRandomNumberSeed())

    def getRandomNumberSeed(self) -> int:
        """The seed of the noise."""
        return self._describe().seed

    def setRandomNumberSeed(self, seed: int) -> None:
        """Set the seed of the noise.

        Args:
            seed: An integer. With 0, as in OpenMM, each Context draws its own.
        """
        self._set_bath(self.getTemperature(), self.getTau(), seed)


class GroupMotionRemover(_GroupForce):
    """Stops the centre of mass of one group, as GROMACS's `comm-grps` do."""

    _EMPTY = 'GroupMotionRemover frequency="1"><Particles/>'
    _DESCRIBE = "RemoverDescribe"

    def __init__(self, particles: Iterable[int], frequency: int) -> None:
        super().__init__()
        self.setParticles(particles)
        self.setFrequency(frequency)


class GroupDriftRemover(GroupMotionRemover):
    """Also takes the group back by as much as a steady acceleration has moved it."""

    _EMPTY = 'GroupMotionRemover frequency="1" correctsDrift="1"><Particles/>'
