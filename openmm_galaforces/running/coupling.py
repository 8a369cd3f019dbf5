"""The integrator, thermostats, barostat and removers of motion that run settings ask for."""

import secrets

import numpy as np
import openmm

from ..errors import listing, warn
from ..particles import geometry
from ..particles.systems import masses_of, velocities_of
from ..plugin.groups import GroupMotionRemover, VRescaleThermostat
from ..units import Ints
from .settings import Settings

_BAROSTAT_INTERVAL = 25


class Groups:
    """Finds the particles that an option names, in any case. The first group of a name counts."""

    def __init__(self, settings: Settings, known: list[tuple[str, Ints]], count: int) -> None:
        self._mdp, self.count = settings.mdp, count
        self._known = {name.lower(): (name, members) for name, members in reversed(known)}

    def _named(self, option: str, name: str) -> tuple[str, Ints]:
        if name.lower() not in self._known:
            names = listing((self._known[key][0] for key in sorted(self._known)), 40)
            raise self._mdp.error(
                option,
                f"names the group {name}, but there are only {names}. "
                "Give an .ndx file that has it.",
            )
        return self._known[name.lower()]

    def find(self, option: str, name: str) -> Ints:
        return self._named(option, name)[1]

    def listed(self, option: str) -> dict[str, Ints]:
        """Those of the option's groups that exist, spelled as where they were defined."""
        keys = (name.lower() for name in self._mdp.words(option))
        return dict(self._known[key] for key in keys if key in self._known)

    def union(self, option: str, names: list[str]) -> Ints:
        none = np.empty(0, dtype=np.int64)
        return np.unique(np.concatenate([none, *(self.find(option, name) for name in names)]))

    def partition(self, option: str) -> tuple[list[Ints], Ints]:
        """The groups, which must not overlap, and the particles in none of them."""
        groups = [self.find(option, name) for name in self._mdp.words(option)]
        uses = np.bincount(np.concatenate([np.arange(self.count), *groups])) - 1
        if uses.max() > 1:
            raise self._mdp.error(
                option, f"has particle {uses.argmax() + 1} in more than one group"
            )
        return groups, np.flatnonzero(uses == 0)


def motion_removers(settings: Settings, groups: Groups, interval: int) -> list[openmm.Force]:
    """As in GROMACS, particles that comm-grps leaves out keep their motion."""
    parts = [part for part in groups.partition("comm-grps")[0] if len(part)]
    if not settings.mdp.words("comm-grps") or list(map(len, parts)) == [groups.count]:
        return [openmm.CMMotionRemover(interval)]
    return [GroupMotionRemover(part.tolist(), interval) for part in parts]


def create_integrator(settings: Settings, groups: Groups) -> openmm.Integrator:
    if settings.integrator != "sd":
        return openmm.VerletIntegrator(settings.dt)
    sizes = list(map(len, groups.partition("tc-grps")[0]))
    rates = [1 / bath.tau if bath.tau > 0 else 0.0 for bath in settings.baths]
    friction = float(np.dot(rates, sizes)) / max(sum(sizes), 1)
    integrator = openmm.LangevinMiddleIntegrator(
        settings.baths[0].temperature, friction, settings.dt
    )
    integrator.setRandomNumberSeed(settings.seed("ld-seed"))
    return integrator


def thermostats(settings: Settings, groups: Groups, dt: float) -> list[openmm.Force]:
    if not settings.baths:
        return []
    parts, rest = groups.partition("tc-grps")
    if len(rest):
        warn(f"{settings.mdp.path}: {len(rest)} particles are in none of tc-grps, and so uncoupled")
    coupled = [
        (bath, part)
        for bath, part in zip(settings.baths, parts, strict=True)
        if bath.tau >= 0 and len(part)
    ]
    shortest = min((bath.tau for bath, _ in coupled if bath.tau > 0), default=np.inf)
    frequency = min(settings.mdp.integer("nsttcouple", -1), 10**9)
    if frequency <= 0:  # GROMACS's choice: five times within tau, and at least every ten steps
        frequency = int(np.clip(shortest / dt / 5, 1, 10))
    forces: list[openmm.Force] = []
    for bath, part in coupled:
        particles = None if len(part) == groups.count else part.tolist()
        forces.append(VRescaleThermostat(bath.temperature, bath.tau, particles, frequency))
        forces[-1].setRandomNumberSeed(settings.seed("ld-seed"))
    return forces


def barostat(settings: Settings, system: openmm.System, temperature: float) -> openmm.Force:
    assert settings.pressure is not None
    shape, references, free = settings.pressure
    membrane, every = openmm.MonteCarloMembraneBarostat, _BAROSTAT_INTERVAL
    if shape == "isotropic":
        force = openmm.MonteCarloBarostat(references[0], temperature, every)
    elif any(free[3:]):
        force = openmm.MonteCarloFlexibleBarostat(references[0], temperature, every)
    elif shape == "anisotropic" or not free[0]:
        pressures = references[:3] if shape == "anisotropic" else [references[1]] * 3
        axes = free[:3] if shape == "anisotropic" else (False, False, True)
        force = openmm.MonteCarloAnisotropicBarostat(
            openmm.Vec3(*pressures), temperature, *axes, every
        )
    else:
        tension, pressure = references
        if shape == "semiisotropic" and not free[1]:
            tension, pressure = 0.0, references[0]
        elif shape == "semiisotropic":
            tension = geometry.box_of(system)[2, 2] * (references[1] - references[0])
            if tension:
                settings.replace(
                    "ref-p", f"{pressure:g} bar and a surface tension of {tension:g} bar nm"
                )
        z_mode = membrane.ZFree if free[1] else membrane.ZFixed
        force = membrane(pressure, tension, temperature, membrane.XYIsotropic, z_mode, every)
    force.setRandomNumberSeed(settings.seed("ld-seed"))
    return force


def _draw_velocities(settings: Settings, context: openmm.Context) -> None:
    seed = settings.seed("gen-seed") or secrets.randbelow(2**31)
    context.setVelocitiesToTemperature(settings.mdp.number("gen-temp", 300, least=0), seed)
    masses, velocities = masses_of(context.getSystem()), velocities_of(context)
    if masses.any():
        velocities[masses > 0] -= np.average(velocities, 0, masses)
        context.setVelocities(velocities)


def start(settings: Settings, context: openmm.Context) -> None:
    """Sets the clock, meets the constraints, draws velocities, and says what was replaced."""
    context.setStepCount(settings.first_step)
    context.setTime(settings.first_time)
    if not settings.minimizes:
        tolerance = context.getIntegrator().getConstraintTolerance()
        if not settings.is_on("continuation"):
            context.applyConstraints(tolerance)
            context.applyVelocityConstraints(tolerance)
        if settings.is_on("gen-vel"):
            _draw_velocities(settings, context)
    if settings.replaced:
        rows = "".join(f"\n  {text}" for text in settings.replaced.values())
        warn(f"{settings.mdp.path}: these settings are replaced:{rows}")
