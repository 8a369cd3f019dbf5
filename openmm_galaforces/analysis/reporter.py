"""A reporter of each term's energy and of the pressure tensor."""

import os
from typing import Any, TextIO

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..errors import InputError, listing, warn
from ..particles.systems import masses_of
from ..plugin.groups import GroupMotionRemover
from ..terms.result import TENSOR
from .constraint_virial import ConstraintVirial
from .table_file import TableFile
from .virial import ForceVirial, Frame, has_energy

_PER_MOLE = 1 / unit.AVOGADRO_CONSTANT_NA
_BAR = (units.ENERGY / units.LENGTH**3 * _PER_MOLE).value_in_unit(unit.bar)
_GRAMS_PER_ML = (unit.dalton / units.LENGTH**3 * _PER_MOLE).value_in_unit(
    unit.gram / unit.milliliter
)
_KELVIN = units.reducedTemperature(1.0).value_in_unit(unit.kelvin)
_NEEDED = ("positions", "velocities", "forces", "energy")


def _energy_groups(system: openmm.System) -> dict[int, str]:
    """A column's name for each force group."""
    groups: dict[int, list[str]] = {}
    for force in filter(has_energy, system.getForces()):
        groups.setdefault(force.getForceGroup(), []).append(force.getName())
    names = [" + ".join(each) for each in groups.values()]
    return {
        group: f"{name} [group {group}]" if names.count(name) > 1 else name
        for group, name in zip(groups, names, strict=True)
    }


class _Model:
    """What is worked out once for a Context, and again when its System has changed."""

    def __init__(self, context: openmm.Context) -> None:
        system = context.getSystem()
        self.context, self.fingerprint = context, self._fingerprint(system)
        self.masses, self.groups = masses_of(system), _energy_groups(system)
        self.forces, self.constraints = ForceVirial(context), ConstraintVirial(system, self.masses)
        forces = system.getForces()
        stopped = sum(map(GroupMotionRemover.isinstance, forces))
        stopped = stopped or any(isinstance(force, openmm.CMMotionRemover) for force in forces)
        self.freedom = 3 * np.count_nonzero(self.masses) - self.constraints.count - 3 * stopped

    @staticmethod
    def _fingerprint(system: openmm.System) -> list[Any]:
        forces = [(int(f.this), type(f), f.getForceGroup()) for f in system.getForces()]
        return [*forces, system.getNumParticles(), system.getNumConstraints()]

    def describes(self, context: openmm.Context) -> bool:
        return (
            context is self.context and self._fingerprint(context.getSystem()) == self.fingerprint
        )


class ThermoReporter:
    """Writes each force group's energy, the pressure tensor, the box, the temperature, the density
    and the surface tension to a CSV file.

    The pressure is (sum of m v v + virial) / V. With `reduced=True` it is in kJ/mol/nm^3, and the
    temperature is kT. If a force has no virial that can be counted, a warning names it and the
    columns are headed "partial". An existing file is replaced at the first report, or with
    `append=True` continued.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | TextIO,
        reportInterval: int,
        reduced: bool = False,
        append: bool = False,
    ) -> None:
        self._interval = units.integer(reportInterval, "reportInterval")
        if self._interval < 1:
            raise InputError(f"reportInterval must be positive, not {reportInterval}")
        self._table, self._reduced = TableFile(file, append), reduced
        self._model: _Model | None = None
        self._columns: dict[int, str] = {}
        self._periodic = False

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        steps = self._interval - simulation.currentStep % self._interval
        return {"steps": steps, "periodic": False, "include": list(_NEEDED)}

    def _header(self, partial: bool) -> list[str]:
        pressure, temperature, density, tension = (
            ("kJ/mol/nm^3", "kJ/mol", "Da/nm^3", "kJ/mol/nm^2")
            if self._reduced
            else ("bar", "K", "g/mL", "bar nm")
        )
        energies = [
            f"{name} (kJ/mol)" for name in (*self._columns.values(), "Potential", "Kinetic")
        ]
        if not self._periodic:
            return ["Step", "Time (ps)", *energies, f"Temperature ({temperature})"]
        prefix, names = "partial " * partial, ["P", *("P" + "xyz"[a] + "xyz"[b] for a, b in TENSOR)]
        return [
            *("Step", "Time (ps)", *energies, "Volume (nm^3)"),
            *(f"{prefix}{name} ({pressure})" for name in names),
            *("Lx (nm)", "Ly (nm)", "Lz (nm)", f"Temperature ({temperature})"),
            *(f"Density ({density})", f"{prefix}Surface tension ({tension})"),
        ]

    def _follow(self, context: openmm.Context) -> _Model:
        if self._model is not None and self._model.describes(context):
            return self._model
        model = _Model(context)
        if self._model is None:
            self._columns = model.groups
            self._periodic = context.getSystem().usesPeriodicBoundaryConditions()
        elif model.groups != self._columns:
            warn(
                f"the System now holds {listing(model.groups.values())}. The potential energy "
                "follows that, but the columns keep their names and force groups."
            )
        if self._periodic and model.forces.uncounted:
            names = listing(model.forces.uncounted)
            warn(f"the pressure is partial: it cannot count the virial of {names}")
        if self._model is None:
            self._table.start(self._header(bool(model.forces.uncounted)))
        self._model = model
        return model

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        context = simulation.context
        model = self._follow(context)
        wanted = state.Positions | state.Velocities | state.Forces | state.Energy | state.Parameters
        if state.getDataTypes() & wanted != wanted:
            state = context.getState(parameters=True, **dict.fromkeys(_NEEDED, True))
        kinetic = state.getKineticEnergy().value_in_unit(units.ENERGY)
        temperature = 2 * kinetic / max(model.freedom, 1) * (1 if self._reduced else _KELVIN)
        last, by_group = [temperature], None
        if self._periodic:
            last, by_group = self._of_box(model, state, temperature)

        def energy(group: int) -> float:
            if by_group is not None:
                return float(by_group[group])
            found = context.getState(energy=True, groups={group}).getPotentialEnergy()
            return float(found.value_in_unit(units.ENERGY))

        row = [simulation.currentStep, state.getTime().value_in_unit(unit.picosecond)]
        row += [*map(energy, self._columns), state.getPotentialEnergy().value_in_unit(units.ENERGY)]
        self._table.write([*row, kinetic, *map(float, last)])

    def _of_box(
        self, model: _Model, state: openmm.State, temperature: float
    ) -> tuple[list[float], units.Floats | None]:
        positions = state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)
        velocities = state.getVelocities(asNumpy=True).value_in_unit(units.SPEED)
        box = state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(units.LENGTH)
        virial, energies = model.forces(Frame(state, positions, box))
        # Not a matrix product, which would wake NumPy's threads to compete with the run's.
        momenta = velocities.T * model.masses
        virial += [(momenta[a] * velocities[:, b]).sum() for a, b in TENSOR]
        virial += model.constraints(state, positions, velocities)
        volume = box.diagonal().prod()
        pressure = virial / volume * (1 if self._reduced else _BAR)
        xx, yy, zz = pressure[[0, 3, 5]]
        density = model.masses.sum() / volume * (1 if self._reduced else _GRAMS_PER_ML)
        tension = box[2, 2] * (zz - (xx + yy) / 2)
        columns = [volume, (xx + yy + zz) / 3, *pressure, *box.diagonal()]
        return [*columns, temperature, density, tension], energies
