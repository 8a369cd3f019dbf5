"""What a run of dynamics writes of one step."""

from typing import NamedTuple

import numpy as np
import openmm

from ...analysis.reporter import Columns
from ...analysis.thermo import KELVIN, Thermo
from ...particles import geometry
from ..blow_up import require_finite_energy
from . import energy_terms
from .setup import Setup


class Record(NamedTuple):
    step: int
    time: float
    row: dict[str, float]
    """For the `.csv` file."""
    terms: dict[str, float]
    """For the `.edr` file."""


class Recorder:
    def __init__(self, setup: Setup) -> None:
        self._simulation = simulation = setup.simulation
        self._thermo = Thermo(simulation.context, centres_pressure=True)
        self._columns = Columns(self._thermo)
        self._split = energy_terms.PotentialTerms(simulation, setup.model)
        self._baths = setup.groups.listed("tc-grps")
        tilts = bool(np.tril(geometry.box_of(simulation.system), -1).any())
        flexible = openmm.MonteCarloFlexibleBarostat
        self._tilted = tilts or any(isinstance(f, flexible) for f in simulation.system.getForces())
        self._pressure = setup.settings.pressure.mean() if setup.settings.pressure else None

    def __call__(self) -> Record:
        thermo = self._thermo
        reading = thermo.read()
        require_finite_energy(self._simulation, reading.potential)
        row = dict(zip(self._columns.headings, self._columns.row(thermo, reading), strict=True))
        terms = self._split(reading.energies, reading.positions, reading.box)
        terms |= energy_terms.from_row(row)
        terms |= energy_terms.from_reading(reading, self._pressure, self._tilted)
        for name, particles in self._baths.items():
            temperature = thermo.thermal_energy(reading, particles) * KELVIN
            row[f"T-{name} (K)"] = terms[f"T-{name}"] = temperature
        return Record(reading.step, reading.time, row, terms)
