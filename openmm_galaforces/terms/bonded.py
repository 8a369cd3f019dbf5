"""Bonds and angles."""

from dataclasses import dataclass

import numpy as np
import openmm

from ..geometry import Box, dots, inverse, lengths, nearest_image
from ..potentials.forms import Form
from ..potentials.formulas import HARMONIC_ANGLE, HARMONIC_BOND
from ..units import Floats, Ints
from .base import ForceResult, Term

_STOCK = {HARMONIC_BOND: openmm.HarmonicBondForce, HARMONIC_ANGLE: openmm.HarmonicAngleForce}


@dataclass(frozen=True, eq=False)
class BondedTerm(Term):
    form: Form
    members: Ints
    """Two columns for bonds, and three for angles."""
    values: Floats
    periodic: bool

    @property
    def _kind(self) -> str:
        return "Bond" if self.members.shape[1] == 2 else "Angle"

    def _arguments(self) -> list[list[object]]:
        """What OpenMM's add and set methods take for each bond or angle."""
        if not len(self.members):
            return []
        if self.form.potential in _STOCK:
            numbers = self.values[:, [1, 0]].tolist()
        else:
            numbers = [[row] for row in self.form.coefficients(self.values).tolist()]
        return [ends + row for ends, row in zip(self.members.tolist(), numbers, strict=True)]

    def create(self, backend: str | None) -> openmm.Force:
        if self.form.potential in _STOCK:
            force = _STOCK[self.form.potential]()
        else:
            names = [f"c{i}" for i in range(self.form.coefficient_count)]
            energy = self.form.expression(str(self.form.potential.variable), names)
            force = getattr(openmm, f"Custom{self._kind}Force")(energy)
            for name in names:
                getattr(force, f"addPer{self._kind}Parameter")(name)
        force.setUsesPeriodicBoundaryConditions(self.periodic)
        add = getattr(force, f"add{self._kind}")
        for arguments in self._arguments():
            add(*arguments)
        return force

    def can_become(self, other: Term) -> bool:
        return isinstance(other, BondedTerm) and np.array_equal(self.members, other.members)

    def rewrite(self, force: openmm.Force) -> bool:
        assign = getattr(force, f"set{self._kind}Parameters")
        for index, arguments in enumerate(self._arguments()):
            assign(index, *arguments)
        return True

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        first, pivot, *others = self.members.T
        arm = nearest_image(positions[first] - positions[pivot], box)
        if not others:
            result._add_central(
                first, pivot, arm, *self.form.evaluate(lengths(arm), *self.values.T)
            )
            return
        last = others[0]
        other_arm = nearest_image(positions[last] - positions[pivot], box)
        normal = np.cross(arm, other_arm)
        angle = np.arctan2(lengths(normal), dots(arm, other_arm))
        energy, slope = self.form.evaluate(angle, *self.values.T)
        torque = normal * (slope * inverse(lengths(normal)))[:, None]
        on_first = np.cross(torque, arm) * inverse(dots(arm, arm))[:, None]
        on_last = np.cross(other_arm, torque) * inverse(dots(other_arm, other_arm))[:, None]
        pulls = (first, pivot, arm, on_first), (last, pivot, other_arm, on_last)
        result._add((first, pivot, last), energy, *pulls)
