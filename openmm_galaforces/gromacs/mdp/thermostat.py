"""Temperature coupling: velocity rescaling, or the friction of stochastic dynamics."""

from collections.abc import Mapping
from typing import NamedTuple
from weakref import WeakSet

import numpy as np
import openmm
from openmm import unit

from ...analysis.thermo import KELVIN, Reading, Thermo
from ...errors import GromppWarning, warn
from ...plugin import defined
from ...plugin.groups import VRescaleThermostat
from ...simulation.integrators import CoupledVerlet, Masked, MaskedLangevin, MaskedLeapFrog, Shares
from . import annealing
from .annealing import Schedule
from .base import Build, Feature, Observer, Options, Output
from .freezing import Freezing
from .groups import Groups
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
    if kind != "v-rescale" and not is_langevin:
        mdp.replace("tcoupl", "v-rescale")
    if kind != "v-rescale" or is_langevin:  # only v-rescale takes a tau-t of zero to mean at once
        baths = [bath._replace(tau=bath.tau or -1) for bath in baths]
    return baths


class Thermostat(Feature):
    """An integrator that the user gives wins over it, if that has a temperature of its own."""

    OPTIONS = f"""
        tcoupl nsttcouple tc-grps tau-t ref-t ld-seed ensemble-temperature
        ensemble-temperature-setting {annealing.OPTIONS}
    """

    def __init__(self, mdp: Options, integration: Integration, freezing: Freezing) -> None:
        self._mdp, self._dt, self._freezing = mdp, integration.dt, freezing
        self._is_langevin = integration.method == "sd"
        self._made: WeakSet[openmm.Integrator] = WeakSet()
        self.baths: list[Bath] = []
        self.schedules: list[Schedule] = []
        self._setting, self._given = "auto", -1.0
        if not integration.minimizes:
            self.baths = _read_baths(mdp, self._is_langevin)
            self.schedules = annealing.read_schedules(mdp, [b.temperature for b in self.baths])
            self._read_ensemble_temperature()
        self._courses = self.schedules or [annealing.steady(b.temperature) for b in self.baths]

    def _read_ensemble_temperature(self) -> None:
        mdp, choices = self._mdp, ["auto", "constant", "variable", "not-available"]
        self._setting = mdp.choice("ensemble-temperature-setting", choices)
        is_constant = self._setting == "constant"
        self._given = mdp.number("ensemble-temperature", -1)
        if is_constant and self._given < 0:
            raise mdp.error("ensemble-temperature", "must be given, and not be negative")
        common = {bath.temperature for bath in self.baths}
        if self._given < 0 or len(common) != 1 or common == {self._given}:
            return
        if is_constant:
            warn(str(mdp.error("ensemble-temperature", "differs from ref-t")), GromppWarning)
        else:
            mdp.replace("ensemble-temperature", "not used, as its setting is not constant")

    def moving(self, groups: Groups) -> list[int]:
        """The numbers of the baths that have a particle which is not frozen."""
        if not self.baths:
            return []
        parts, rest = groups.partition("tc-grps")
        if len(rest):
            raise self._mdp.error(
                "tc-grps",
                f"leaves out {len(rest)} particles, the first of which is {rest[0] + 1}. Put them "
                "in a group, with a tau-t of -1 if they are to have no thermostat.",
            )
        mobile = self._freezing.mobile(groups)
        return [number for number, part in enumerate(parts) if mobile[part].any()]

    def _acting(self, groups: Groups) -> list[int]:
        return [number for number in self.moving(groups) if self.baths[number].tau >= 0]

    def ensemble(self, groups: Groups) -> Schedule | None:
        """The temperature of the whole system, if it has one."""
        if self._setting == "not-available":
            return None
        if self._setting != "constant" and len(set(self._courses)) == 1:
            return self._courses[0]
        if self._given >= 0:
            return annealing.steady(self._given)
        courses = {self._courses[number] for number in self._acting(groups)}
        return courses.pop() if len(courses) == 1 else None

    def reference(self, groups: Groups) -> float | None:
        """That temperature in kelvin, if it is constant."""
        course = self.ensemble(groups)
        return course.temperatures[0] if course and len(set(course.temperatures)) == 1 else None

    def _langevin(self, groups: Groups) -> tuple[float, float, Shares | None]:
        """The integrator's temperature and friction, and each group's share if those differ."""
        acting = self._acting(groups)
        if self.schedules and len({self.schedules[number] for number in acting}) > 1:
            raise self._mdp.error("annealing", "must be the same for all groups with sd")
        rates = np.array([max(1 / bath.tau, 0) for bath in self.baths])
        heats = np.array([course.temperatures[0] for course in self._courses])
        temperature, friction = heats[acting or [0]].max(), rates[acting].max(initial=0)
        if (heats[acting] == temperature).all() and (rates[self.moving(groups)] == friction).all():
            return temperature, friction, None
        if not self.schedules:
            temperature = self.reference(groups) or temperature
        members = np.zeros(groups.count, dtype=np.int64)
        for number, part in enumerate(groups.partition("tc-grps")[0]):
            members[part] = number
        shares = heats / temperature if temperature and not self.schedules else np.ones(len(heats))
        return temperature, friction, Shares(members, rates / friction, shares)

    def create_integrator(self, groups: Groups, on_our_kernels: bool) -> openmm.Integrator:
        """Only our kernels let OpenMM's own integrators tell axes and groups apart."""
        mobile, is_masked = self._freezing.mobile(groups), self._freezing.is_partial
        if self._is_langevin:
            temperature, friction, shares = self._langevin(groups)
            made = openmm.LangevinMiddleIntegrator(temperature, friction, self._dt)
            made.setRandomNumberSeed(self._mdp.seed("ld-seed"))
            if (is_masked or shares) and not on_our_kernels:
                made = MaskedLangevin(made, mobile, shares)
        elif is_masked and not on_our_kernels:
            made = MaskedLeapFrog(self._dt, mobile)
        elif self.baths and (reference := self.reference(groups)) is not None:
            made = CoupledVerlet(self._dt, reference)
        else:
            made = openmm.VerletIntegrator(self._dt)
        self._made.add(made)
        return made

    def _is_overridden(self, integrator: openmm.Integrator) -> bool:
        return hasattr(integrator, "getTemperature") and integrator not in self._made

    def temperature(self, integrator: openmm.Integrator, groups: Groups) -> float:
        """For a barostat, in kelvin."""
        if self._is_overridden(integrator):
            return float(integrator.getTemperature().value_in_unit(unit.kelvin))
        if course := self.ensemble(groups):
            return course.temperatures[0]
        cause = "the groups differ in theirs" if self.baths else "there is no thermostat"
        if self._setting == "not-available":
            cause = f"ensemble-temperature-setting is {self._setting}"
        raise self._mdp.error(
            "pcoupl",
            f"needs one temperature for the barostat, but {cause}. Give it by "
            "ensemble-temperature-setting = constant and ensemble-temperature.",
        )

    def _anneal(self, groups: Groups, integrator: openmm.Integrator) -> list[openmm.Force]:
        """For an integrator with a temperature of its own."""
        if not isinstance(integrator, openmm.LangevinMiddleIntegrator):
            raise self._mdp.error(
                "annealing",
                "can heat only v-rescale and a LangevinMiddleIntegrator. Off our kernels, sd "
                "with several tau-t, or with freezedim in some directions, is neither.",
            )
        courses = list({self.schedules[number] for number in self._acting(groups) or [0]})
        if len(courses) > 1:
            raise self._mdp.error("annealing", "differs among groups, which Langevin cannot follow")
        return [annealing.annealing_force(courses, [], self.ensemble(groups))]

    def _rescalers(self, groups: Groups, dt: float) -> list[openmm.Force]:
        mdp, parts = self._mdp, groups.partition("tc-grps")[0]
        numbers = [k for k, bath in enumerate(self.baths) if bath.tau >= 0 and len(parts[k])]
        coupled = [(self.baths[k], parts[k]) for k in numbers]
        shortest = min((bath.tau for bath, _ in coupled if bath.tau > 0), default=np.inf)
        frequency = min(mdp.integer("nsttcouple", -1), 10**9)
        if frequency <= 0:  # five times within tau, as in GROMACS, and at least every ten steps
            frequency = int(np.clip(shortest / dt / 5, 1, 10))
        forces = []
        if self.schedules:
            forces.append(annealing.annealing_force(self.schedules, numbers, self.ensemble(groups)))
        for bath, part in coupled:
            particles = None if len(part) == groups.count else part
            forces.append(VRescaleThermostat(bath.temperature, bath.tau, particles, frequency))
            forces[-1].setRandomNumberSeed(mdp.seed("ld-seed"))
        return forces

    def couplings(self, build: Build, integrator: openmm.Integrator) -> list[openmm.Force]:
        groups, is_ours = build.groups, integrator in self._made
        if not self.baths:
            return []
        if not (self._is_overridden(integrator) or (is_ours and self._is_langevin)):
            self.moving(groups)  # refuses a particle that no group has
            return self._rescalers(groups, integrator.getStepSize().value_in_unit(unit.picosecond))
        forces = self._anneal(groups, integrator) if self.schedules else []
        if is_ours and not isinstance(integrator, Masked) and (shares := self._langevin(groups)[2]):
            members, frictions, temperatures = shares
            definition = defined.element(
                defined.LANGEVIN_GROUPS,
                groups=members,
                frictions=frictions,
                temperatures=temperatures,
            )
            forces.append(defined.create("Langevin groups", definition))
        return forces

    def start(self, context: openmm.Context) -> None:
        if isinstance(integrator := context.getIntegrator(), CoupledVerlet):
            integrator.attach(context)

    def resume(self, context: openmm.Context, saved: Mapping[str, float]) -> None:
        if isinstance(integrator := context.getIntegrator(), Masked):
            integrator.restore_settings()

    def describe(self) -> list[str]:
        kind = "Langevin" if self._is_langevin else "v-rescale"
        courses = [each.temperatures for each in self._courses]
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
