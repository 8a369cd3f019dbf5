"""A reporter of each term's energy and of the pressure tensor."""

import csv
import os
from typing import Any, TextIO

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import attachments, live_terms
from ..errors import InputError, listing, warn
from ..particles import geometry
from ..particles.systems import masses_of
from ..terms.result import TENSOR, empty_result

_BAR = (units.ENERGY / units.LENGTH**3 / unit.AVOGADRO_CONSTANT_NA).value_in_unit(unit.bar)
_STALE = 1e-3  # a relative difference in energy that single precision does not explain


def _has_no_energy(force: openmm.Force) -> bool:
    kinds = ("Barostat", "Thermostat", "CMMotionRemover")
    return any(kind in type(force).__name__ for kind in kinds)


def _uncounted(system: openmm.System) -> list[str]:
    """What pushes on the particles, but has no virial that we can compute."""
    ours = {int(force.this) for _, force in live_terms(system)}
    found = [
        force.getName()
        for force in system.getForces()
        if int(force.this) not in ours and not _has_no_energy(force)
    ]
    if system.getNumConstraints():
        found.append("constraints")
    if any(map(system.isVirtualSite, range(system.getNumParticles()))):
        found.append("virtual sites")
    return found


class ThermoReporter:
    """Writes the energy of each force group and the pressure tensor to a CSV file.

    The pressure is (sum of m v v + virial) / V, in bar or, with `reduced=True`, in kJ/mol/nm^3.
    If the System holds anything whose virial cannot be counted, a warning names it and the
    pressure columns are headed "partial".
    """

    def __init__(
        self, file: str | os.PathLike[str] | TextIO, reportInterval: int, reduced: bool = False
    ) -> None:
        self._interval = units.integer(reportInterval, "reportInterval")
        if self._interval < 1:
            raise InputError(f"reportInterval must be positive, not {reportInterval}")
        self._file, self._reduced = file, reduced
        self._complete = True
        self._groups: dict[int, list[str]] | None = None
        if isinstance(file, str | os.PathLike):
            open(file, "w").close()

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        steps = self._interval - simulation.currentStep % self._interval
        return {"steps": steps, "periodic": False, "include": ["positions", "velocities", "energy"]}

    def _write(self, row: list[Any]) -> None:
        if isinstance(self._file, str | os.PathLike):
            with open(self._file, "a", newline="", encoding="utf-8") as file:
                csv.writer(file).writerow(row)
        else:
            csv.writer(self._file, lineterminator="\n").writerow(row)
            self._file.flush()

    def _start(self, system: openmm.System) -> dict[int, list[str]]:
        self._masses = masses_of(system)
        groups: dict[int, list[str]] = {}
        for force in system.getForces():
            if not _has_no_energy(force):
                groups.setdefault(force.getForceGroup(), []).append(force.getName())
        energies = [" + ".join(names) for names in groups.values()]
        repeated = {name for name in energies if energies.count(name) > 1}
        energies = [
            f"{name} [group {group}]" if name in repeated else name
            for group, name in zip(groups, energies, strict=True)
        ]
        header = ["Step", "Time (ps)"]
        header += [f"{name} (kJ/mol)" for name in (*energies, "Potential", "Kinetic")]
        if system.usesPeriodicBoundaryConditions():
            uncounted = _uncounted(system)
            self._complete = not uncounted
            if uncounted:
                warn(f"the pressure is partial: it cannot count the virial of {listing(uncounted)}")
            prefix = "partial " if uncounted else ""
            suffix = "kJ/mol/nm^3" if self._reduced else "bar"
            names = ["P", *("P" + "xyz"[a] + "xyz"[b] for a, b in TENSOR)]
            header += ["Volume (nm^3)", *(f"{prefix}{name} ({suffix})" for name in names)]
        self._write(header)
        return groups

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        system = simulation.system
        if self._groups is None:
            self._groups = self._start(system)
        states = [simulation.context.getState(energy=True, groups={g}) for g in self._groups]
        energies = [each.getPotentialEnergy() for each in (*states, state)]
        row = [simulation.currentStep, state.getTime().value_in_unit(unit.picosecond)]
        row += [e.value_in_unit(units.ENERGY) for e in (*energies, state.getKineticEnergy())]
        if system.usesPeriodicBoundaryConditions():
            volume = state.getPeriodicBoxVolume().value_in_unit(units.LENGTH**3)
            pressure = (
                _pressure_times_volume(system, state, self._masses, self._complete)
                / volume
                * (1 if self._reduced else _BAR)
            )
            row += [volume, float(pressure[[0, 3, 5]].mean()), *pressure.tolist()]
        self._write(row)


def _pressure_times_volume(
    system: openmm.System, state: openmm.State, masses: units.Floats, complete: bool
) -> units.Floats:
    positions = state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)
    velocities = state.getVelocities(asNumpy=True).value_in_unit(units.SPEED)
    box = geometry.box_vectors(state.getPeriodicBoxVectors(asNumpy=True))
    result = empty_result(len(positions))
    for record in attachments(system):
        for term, _ in record.live_terms(system):
            term.add_to(result, positions, None if record.box is None else box)
    potential = state.getPotentialEnergy().value_in_unit(units.ENERGY)
    scale = np.abs(result.energies).sum() + abs(result.additional_energy) + abs(potential)
    if complete and abs(result.energy - potential) > _STALE * scale + 1e-6:
        warn("the pressure is wrong: a force was changed other than through its builder")
    kinetic = [masses @ (velocities[:, a] * velocities[:, b]) for a, b in TENSOR]
    return result.virials.sum(axis=0) + result.additional_virial + kinetic
