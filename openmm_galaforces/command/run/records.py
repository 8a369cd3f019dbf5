"""What a run of dynamics writes of one step."""

from typing import NamedTuple

from ...analysis.reporter import Columns
from ...analysis.thermo import Thermo
from ...particles import geometry
from ...simulation.blow_up import require_finite_energy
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
        self.thermo = Thermo(simulation.context)
        self._columns = Columns(self.thermo)
        self._split = energy_terms.PotentialTerms(setup)
        settings, pressure = setup.settings, setup.settings.barostat.pressure
        self._observers = list(filter(None, (f.observer(setup.groups) for f in settings.features)))
        tilts = geometry.is_tilted(geometry.box_in(simulation.context.getState()))
        self._tilted = tilts or bool(pressure and pressure.tilts_box)

    def __call__(self, time: float) -> Record:
        thermo = self.thermo
        reading = thermo.read()._replace(time=time)
        require_finite_energy(self._simulation, reading.potential)
        row = dict(zip(self._columns.headings, self._columns.row(thermo, reading), strict=True))
        periodic_box = reading.box * [[1], [1], [thermo.slab_padding]]
        terms = self._split(reading.energies, reading.positions, periodic_box)
        terms |= energy_terms.from_row(row)
        outputs = [observe(thermo, reading) for observe in self._observers]
        for output in outputs:
            terms |= output.terms
        terms |= energy_terms.from_reading(reading, self._tilted)
        for output in outputs:
            for (name, unit), value in output.columns.items():
                row[f"{name} ({unit})"] = terms[name] = value
        return Record(reading.step, reading.time, row, terms)
