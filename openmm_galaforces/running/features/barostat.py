"""Pressure coupling, by OpenMM's Monte Carlo barostats."""

from typing import NamedTuple

import numpy as np
import openmm

from ...analysis.thermo import BAR, Reading, Thermo
from ...errors import warn
from ...particles import geometry
from ..groups import Groups
from ..inputs import Inputs
from .base import Build, Feature, Observer, Options, Output
from .integration import Integration
from .thermostat import Bath, Thermostat

_KINDS = ("no", "berendsen", "parrinello-rahman", "c-rescale", "mttk", "isotropic")
_SHAPES = {"isotropic": 1, "semiisotropic": 2, "anisotropic": 6, "surface-tension": 2}
_INTERVAL = 25


class Pressure(NamedTuple):
    shape: str
    references: list[float]
    compressible: list[bool]

    def mean(self) -> float:
        """Of the diagonal, which GROMACS takes for pV."""
        lateral = self.references[:1] * {1: 2, 2: 1}.get(len(self.references), 0)
        return sum(lateral + self.references[:3]) / 3

    @property
    def tilts_box(self) -> bool:
        return any(self.compressible[3:])


def _read_pressure(mdp: Options, baths: list[Bath]) -> Pressure | None:
    if (kind := mdp.choice("pcoupl", _KINDS)) == "no":
        return None
    shape = mdp.choice("pcoupltype", list(_SHAPES))
    count, names = _SHAPES[shape], ("ref-p", "compressibility")
    references, compressibilities = values = [mdp.numbers(name)[:count] for name in names]
    for name, numbers in zip(names, values, strict=True):
        if len(numbers) < count:
            raise mdp.error(name, f"needs {count} numbers for {shape} pressure coupling")
    if not baths:
        raise mdp.error("pcoupl", "needs a thermostat, since the barostat is a Monte Carlo one")
    compressible = [value != 0 for value in compressibilities]
    if not any(compressible):
        return None
    if any(compressible[3:]) and not (
        all(compressible) and len(set(references[:3])) == 1 and not any(references[3:])
    ):
        raise mdp.error(
            "compressibility",
            "may tilt the box only if all six entries are free, at one pressure",
        )
    mdp.replace("pcoupl", f"the {shape} Monte Carlo barostat, at {baths[0].temperature:g} K")
    if kind == "berendsen" and shape == "surface-tension" and not compressible[1]:
        warn(
            f"{mdp.path}: at a fixed height, berendsen holds the surface tension against the "
            f"measured Pzz. Here it is held against ref-p, {references[1]:g} bar, as c-rescale "
            "holds it, so the area may differ from that of GROMACS."
        )
    return Pressure(shape, references, compressible)


def _monte_carlo(
    mdp: Options, coupling: Pressure, system: openmm.System, temperature: float
) -> openmm.Force:
    shape, references, free = coupling
    membrane, every = openmm.MonteCarloMembraneBarostat, _INTERVAL
    if shape == "isotropic":
        force = openmm.MonteCarloBarostat(references[0], temperature, every)
    elif coupling.tilts_box:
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
                mdp.replace(
                    "ref-p", f"{pressure:g} bar and a surface tension of {tension:g} bar nm"
                )
        z_mode = membrane.ZFree if free[1] else membrane.ZFixed
        force = membrane(pressure, tension, temperature, membrane.XYIsotropic, z_mode, every)
    force.setRandomNumberSeed(mdp.seed("ld-seed"))
    return force


def _has_periodic_molecule(inputs: Inputs) -> bool:
    if inputs.positions is None:
        return False
    arms = np.subtract(*inputs.positions[inputs.model.links().T])
    return not np.array_equal(geometry.nearest_image(arms, inputs.box), arms)


class Barostat(Feature):
    OPTIONS = "pcoupl pcoupltype compressibility ref-p periodic-molecules"

    def __init__(self, mdp: Options, integration: Integration, thermostat: Thermostat) -> None:
        self._mdp, self._thermostat = mdp, thermostat
        self.pressure = None if integration.minimizes else _read_pressure(mdp, thermostat.baths)

    @property
    def feels_energy_steps(self) -> bool:
        """A Monte Carlo barostat feels a step in the energy at a cutoff. GROMACS's never do."""
        return self.pressure is not None

    def couplings(self, build: Build, integrator: openmm.Integrator) -> list[openmm.Force]:
        if self.pressure is None:
            return []
        if self._mdp.is_on("periodic-molecules") and _has_periodic_molecule(build.inputs):
            raise self._mdp.error("periodic-molecules", "is not provided with a barostat")
        temperature = self._thermostat.temperature(integrator)
        return [_monte_carlo(self._mdp, self.pressure, build.system, temperature)]

    def describe(self) -> list[str]:
        if self.pressure is None:
            return []
        references = " ".join(f"{value:g}" for value in self.pressure.references)
        return [f"{self.pressure.shape} pressure coupling to {references}"]

    def observer(self, groups: Groups) -> Observer | None:
        if self.pressure is None:
            return None
        pressure = self.pressure.mean()

        def enthalpy(thermo: Thermo, reading: Reading) -> Output:
            work = pressure * reading.box.diagonal().prod() / BAR
            return Output({"pV": work, "Enthalpy": reading.potential + reading.kinetic + work}, {})

        return enthalpy
