"""Temperature coupling: velocity rescaling, or the friction of stochastic dynamics."""

from typing import NamedTuple

import numpy as np
import openmm
from openmm import unit

from ...analysis.thermo import KELVIN, Reading, Thermo
from ...errors import warn
from ...plugin.groups import VRescaleThermostat
from ..groups import Groups
from . import annealing
from .base import Build, Feature, Observer, Options, Output
from .integration import Integration

_KINDS = "no v-rescale berendsen nose-hoover yes andersen andersen-massive".split()


class Bath(NamedTuple):
    group: str
    tau: float
    """Negative for a group that is not coupled."""
    temperature: float


def _read_baths(mdp: Options, is_langevin: bool) -> list[Bath]:
    kind = mdp.choice("tcoupl", _KINDS)
    if kind == "no" and not is_langevin:
        return []
    columns = mdp.words("tc-grps"), mdp.numbers("tau-t"), mdp.numbers("ref-t")
    sizes = len(columns[0]), len(columns[1]), len(columns[2])
    if not sizes[0] or len(set(sizes)) > 1:
        counts = "{} groups, {} tau-t and {} ref-t".format(*sizes)
        raise mdp.error(
            "tc-grps", f"needs a tau-t and a ref-t for each group, but there are {counts}"
        )
    if min(columns[2]) < 0:
        raise mdp.error("ref-t", "must not be negative")
    baths = list(map(Bath, *columns))
    if is_langevin:
        if len(set(columns[2])) > 1:
            raise mdp.error("ref-t", "must be the same for all groups with integrator = sd")
        if len(set(columns[1])) > 1:
            mdp.replace("tau-t", "one friction for all particles, the mean over them")
    elif kind != "v-rescale":
        mdp.replace("tcoupl", "v-rescale")
        # Only v-rescale takes a tau-t of zero to mean at once.
        baths = [bath._replace(tau=bath.tau or -1) for bath in baths]
    return baths


class Thermostat(Feature):
    """An integrator that has a temperature of its own wins over it."""

    OPTIONS = f"tcoupl nsttcouple tc-grps tau-t ref-t ld-seed {annealing.OPTIONS}"

    def __init__(self, mdp: Options, integration: Integration) -> None:
        self._mdp, self._dt = mdp, integration.dt
        self._is_langevin = integration.method == "sd"
        self.baths = [] if integration.minimizes else _read_baths(mdp, self._is_langevin)
        self.schedules = []
        if not integration.minimizes:
            self.schedules = annealing.read_schedules(mdp, [b.temperature for b in self.baths])
        if self._is_langevin and len(set(self.schedules)) > 1:
            raise mdp.error("annealing", "must be the same for all groups with integrator = sd")

    @property
    def reference(self) -> float:
        """The first ref-t, or 0 without a thermostat."""
        return self.baths[0].temperature if self.baths else 0.0

    def create_integrator(self, groups: Groups) -> openmm.Integrator:
        if not self._is_langevin:
            return openmm.VerletIntegrator(self._dt)
        sizes = list(map(len, groups.partition("tc-grps")[0]))
        rates = [1 / bath.tau if bath.tau > 0 else 0.0 for bath in self.baths]
        friction = float(np.dot(rates, sizes)) / max(sum(sizes), 1)
        integrator = openmm.LangevinMiddleIntegrator(self.baths[0].temperature, friction, self._dt)
        integrator.setRandomNumberSeed(self._mdp.seed("ld-seed"))
        return integrator

    def temperature(self, integrator: openmm.Integrator) -> float:
        """That of the first group, in kelvin."""
        if hasattr(integrator, "getTemperature"):
            return float(integrator.getTemperature().value_in_unit(unit.kelvin))
        return self.baths[0].temperature

    def _anneal(self, integrator: openmm.Integrator) -> list[openmm.Force]:
        """For an integrator with a temperature of its own."""
        if not isinstance(integrator, openmm.LangevinMiddleIntegrator):
            raise self._mdp.error(
                "annealing",
                "can heat only v-rescale and a LangevinMiddleIntegrator. Off our CPU kernels, sd "
                "with freezedim in some directions is neither.",
            )
        if len(set(self.schedules)) > 1:
            raise self._mdp.error("annealing", "differs among groups, which Langevin cannot follow")
        return [annealing.annealing_force(self.schedules, [])]

    def couplings(self, build: Build, integrator: openmm.Integrator) -> list[openmm.Force]:
        if not self.baths:
            return []
        if hasattr(integrator, "getTemperature"):
            return self._anneal(integrator) if self.schedules else []
        mdp, groups = self._mdp, build.groups
        dt = integrator.getStepSize().value_in_unit(unit.picosecond)
        parts, rest = groups.partition("tc-grps")
        if len(rest):
            warn(f"{mdp.path}: {len(rest)} particles are in none of tc-grps, and so uncoupled")
        numbers = [k for k, bath in enumerate(self.baths) if bath.tau >= 0 and len(parts[k])]
        coupled = [(self.baths[k], parts[k]) for k in numbers]
        shortest = min((bath.tau for bath, _ in coupled if bath.tau > 0), default=np.inf)
        frequency = min(mdp.integer("nsttcouple", -1), 10**9)
        if frequency <= 0:  # GROMACS's choice: five times within tau, and at least every ten steps
            frequency = int(np.clip(shortest / dt / 5, 1, 10))
        forces = [annealing.annealing_force(self.schedules, numbers)] if self.schedules else []
        for bath, part in coupled:
            particles = None if len(part) == groups.count else part.tolist()
            forces.append(VRescaleThermostat(bath.temperature, bath.tau, particles, frequency))
            forces[-1].setRandomNumberSeed(mdp.seed("ld-seed"))
        return forces

    def describe(self) -> list[str]:
        kind = "Langevin" if self._is_langevin else "v-rescale"
        steady = [(bath.temperature,) for bath in self.baths]
        courses = [each.temperatures for each in self.schedules] or steady
        return [
            f"{group}: {kind} at {', then '.join(f'{t:g}' for t in course)} K, tau {tau:g} ps"
            if tau >= 0
            else f"{group}: uncoupled"
            for (group, tau, _), course in zip(self.baths, courses, strict=True)
        ]

    def observer(self, groups: Groups) -> Observer:
        listed = groups.listed("tc-grps")

        def temperatures(thermo: Thermo, reading: Reading) -> Output:
            kt = {name: thermo.thermal_energy(reading, members) for name, members in listed.items()}
            return Output({}, {(f"T-{name}", "K"): kt[name] * KELVIN for name in kt})

        return temperatures
