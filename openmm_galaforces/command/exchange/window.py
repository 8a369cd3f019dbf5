"""One folder of a replica exchange. It stays at its own state, and its configuration travels."""

import math
import zlib
from typing import NamedTuple

import numpy as np
import openmm

from ... import units
from ...analysis.thermo import BAR, KELVIN
from ...errors import InputError
from ...gromacs.formats import xvg
from ...gromacs.mdp.base import Series
from ...particles import geometry
from ...plugin import defined
from ...plugin.bulk import masses_of
from ...units import Floats
from ..run.dynamics import Dynamics
from ..run.setup import Setup


class ReplicaSeries(Series):
    """Which replica has been in this folder since the last exchange."""

    def __init__(self, interval: int, replica: int) -> None:
        header = xvg.header("Replica exchange", "The folder in which this replica began", [])
        super().__init__("replex", interval, header)
        self.sums, self.lasts = [replica], True

    def line(self, step: int, time: float) -> str:
        return f"{time:.4f}\t{self.sums[0]:.0f}\n"


class Configuration(NamedTuple):
    positions: Floats
    box: Floats
    velocities: Floats
    """Over the square root of the temperature."""
    memory: dict[str, float]
    replica: float


class Profile(NamedTuple):
    """What the windows must know of each other."""

    place: tuple[float, ...]
    """Its temperature, lambdas and pull references, by which neighbours are found."""
    shared: dict[str, object]
    """What must be the same in all."""
    clock: tuple[int, float, float]
    """The present step, the last one and the time step."""
    volume: float | None
    """If it is fixed."""
    stress: tuple[float, ...] | None
    """The temperature and the references, if those are not one pressure."""


class Window:
    def __init__(self, setup: Setup, dynamics: Dynamics, replicas: ReplicaSeries) -> None:
        self.dynamics, self._replicas = dynamics, replicas
        self._settings, self._context = setup.settings, setup.simulation.context
        mdp, thermostat = setup.settings.mdp, setup.settings.thermostat
        if thermostat.schedules:
            raise mdp.error("annealing", "cannot be combined with -replex")
        self._temperature = thermostat.reference(setup.groups) or 0.0
        baths = [thermostat.baths[number] for number in thermostat.moving(setup.groups)]
        if not (self._temperature and baths) or any(
            bath.tau < 0 or bath.temperature != self._temperature for bath in baths
        ):
            raise mdp.error("tcoupl", "must hold every group at one temperature, for -replex")
        pressure = setup.settings.barostat.pressure
        self._pressure = pressure.mean() / BAR if pressure else 0.0
        self._padding = defined.slab_padding(setup.simulation.system)
        self._memory = [
            n for n in self._context.getParameters() if n.startswith(defined.PULL_MEMORY)
        ]

    def profile(self) -> Profile:
        settings, context = self._settings, self._context
        parameters, pressure = dict(context.getParameters()), settings.barostat.pressure
        lambdas = settings.free_energy.lambdas
        pulls = range(1, len(settings.pulling.coordinates) + 1)
        place = [self._temperature, *((lambdas.state, lambdas.value) if lambdas else ())]
        place += [parameters[f"pull_coord{number}_init"] for number in pulls]
        masses = masses_of(context.getSystem())
        shared: dict[str, object] = {
            "number of particles": len(masses),
            "masses (by their checksum)": zlib.crc32(masses.tobytes()),
            "dt": settings.integration.dt,
            "present step": self.dynamics.step,
            "last step": self.dynamics.last,
            "pcoupltype": pressure and pressure.shape,
            "pbc and wall-ewald-zfac (as the box's padding)": self._padding,
            "electric field": settings.electric_field.settings,
        }
        clock = self.dynamics.step, self.dynamics.last, settings.integration.dt
        stress = None
        if pressure and not pressure.is_hydrostatic:
            stress = self._temperature, *pressure.references
        volume = None if pressure else self._volume(geometry.box_in(context.getState()))
        return Profile(tuple(place), shared, clock, volume, stress)

    def _volume(self, box: Floats) -> float:
        return float(box.diagonal().prod() / self._padding)

    def _reduced_energy(self) -> float:
        state = self._context.getState(energy=True)
        energy = state.getPotentialEnergy().value_in_unit(units.ENERGY)
        work = self._pressure * self._volume(geometry.box_in(state))
        return float((energy + work) * KELVIN / self._temperature)

    def offer(self) -> Configuration:
        self._own_energy = self._reduced_energy()
        state = self._context.getState(positions=True, velocities=True)
        self._own = Configuration(
            state.getPositions(asNumpy=True).value_in_unit(units.LENGTH),
            geometry.box_in(state),
            state.getVelocities(asNumpy=True).value_in_unit(units.SPEED) / self._temperature**0.5,
            {name: self._context.getParameter(name) for name in self._memory},
            self._replicas.sums[0],
        )
        return self._own

    def _place(self, configuration: Configuration) -> None:
        self._context.setPeriodicBoxVectors(*geometry.to_openmm(configuration.box))
        self._context.setPositions(configuration.positions)
        for name in self._memory:
            self._context.setParameter(name, configuration.memory.get(name, -1))

    def try_on(self, other: Configuration) -> float:
        """After `offer`: what the other configuration would add to the energy here, in kT."""
        self._place(other)
        try:
            change = self._reduced_energy() - self._own_energy
        except openmm.OpenMMException:  # it is beyond a wall, say, or too far to be pulled
            return math.inf
        return change if np.isfinite(change) else math.inf

    def settle(self, other: Configuration, is_accepted: bool) -> None:
        """After `try_on`."""
        if not is_accepted:
            self._place(self._own)
            return
        self._context.setVelocities(other.velocities * self._temperature**0.5)
        self._replicas.sums = [other.replica]
        self.dynamics.watch.note_sound()


def require_alike(names: list[str], profiles: list[Profile]) -> None:
    for name, profile in zip(names, profiles, strict=True):
        for what, value in profile.shared.items():
            if value != (first := profiles[0].shared[what]):
                raise InputError(
                    f"-replex needs the same {what} in all folders, but {names[0]} has {first} "
                    f"and {name} has {value}"
                )
        if profile.stress != profiles[0].stress:
            raise InputError(
                f"{names[0]} and {name} differ in ref-t or ref-p, which -replex allows only with "
                "one pressure in all directions"
            )
