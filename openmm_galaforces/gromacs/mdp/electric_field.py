"""A uniform electric field, which may oscillate or come as a pulse."""

import numpy as np
import openmm

from ...analysis.thermo import Thermo
from ...plugin import defined
from ..formats import xvg
from .base import Build, Feature, Options, Series
from .integration import Integration

_NAMES = [f"electric-field-{axis}" for axis in "xyz"]


class _FieldSeries(Series):
    def __init__(self, context: openmm.Context) -> None:
        super().__init__("field", 1, xvg.header("Applied electric field", "E (V/nm)", []))
        self._context, (self._force,) = context, defined.find(context.getSystem(), defined.FIELD)

    def line(self, step: int, time: float) -> str:
        field = defined.inspect(self._force, self._context).field
        return f"{time:.4f}  {'  '.join(f'{value:10g}' for value in field)}\n"


class ElectricField(Feature):
    OPTIONS = " ".join(_NAMES)

    def __init__(self, mdp: Options, integration: Integration) -> None:
        self._rows = np.zeros((3, 4))
        """By axis: the amplitude, the frequency, and the time and the width of a pulse."""
        for row, name in zip(self._rows, _NAMES, strict=True):
            if mdp.is_off(name, slice(1)):
                continue
            if len(numbers := mdp.numbers(name)) != 4:
                raise mdp.error(name, "needs four numbers: E0, omega, t0 and sigma")
            if numbers[2] and not numbers[3]:
                raise mdp.error(name, "has a t0, which only a pulse with a sigma has")
            if integration.minimizes:
                mdp.replace(name, "no field, since it has no energy to minimize")
            else:
                row[:] = numbers

    @property
    def settings(self) -> list[float]:
        return list(self._rows.ravel().tolist())

    def forces(self, build: Build) -> list[openmm.Force]:
        if not self._rows.any():
            return []
        charges = build.inputs.model.charges.copy()
        charges[build.solute.particles] *= build.solute.coulomb[0]  # GROMACS takes the A state's
        columns = zip(("amplitude", "frequency", "peak", "width"), self._rows.T, strict=True)
        charged = np.flatnonzero(charges)
        definition = defined.element(
            defined.FIELD, particles=charged, charges=charges[charged], **dict(columns)
        )
        return [build.with_own_group(defined.create("Electric field", definition))]

    def describe(self) -> list[str]:
        strengths = " ".join(f"{value:g}" for value in self._rows[:, 0])
        return [f"an electric field of {strengths} V/nm"] * bool(self._rows.any())

    def series(self, thermo: Thermo) -> list[Series]:
        return [_FieldSeries(thermo.context)] if self._rows.any() else []
