"""Bonds, angles and dihedrals."""

from dataclasses import dataclass

import numpy as np
import openmm

from ..particles.geometry import Box
from ..plugin.bulk import add_rows, as_arguments
from ..plugin.marks import mark
from ..potentials.algebra import phi, r, theta
from ..potentials.cutoffs import truncated
from ..potentials.forms import Form
from ..potentials.formulas import HARMONIC_ANGLE, HARMONIC_BOND
from ..potentials.torsions import RYCKAERT_BELLEMANS
from ..units import Floats, Ints
from .base import Term, set_spline
from .coordinates import COORDINATES, GUARDED_DIHEDRAL
from .result import ForceResult, Pull, add_pulls

# OpenMM's own force for a potential, and the order in which it takes the parameters.
_STOCK = {
    HARMONIC_BOND: (openmm.HarmonicBondForce, [1, 0]),
    HARMONIC_ANGLE: (openmm.HarmonicAngleForce, [1, 0]),
    RYCKAERT_BELLEMANS: (openmm.RBTorsionForce, list(range(6))),
}
_SIMPLE = {(r,): "Bond", (theta,): "Angle", (phi,): "Torsion"}


@dataclass(frozen=True, eq=False)
class BondedTerm(Term):
    form: Form
    members: Ints
    """Two columns for bonds, three for angles and four for dihedrals."""
    values: Floats
    periodic: bool
    guarded: bool = False
    """A dihedral with three particles in line then has no force. OpenMM's own gives NaN there."""

    @property
    def _is_stock(self) -> bool:
        return (
            self.form.potential in _STOCK and self.form.treatment is truncated and not self.guarded
        )

    @property
    def _is_compound(self) -> bool:
        return (
            self.form.variables not in _SIMPLE
            or self.guarded
            or self.form.potential.table is not None
        )

    @property
    def _kind(self) -> str:
        """What OpenMM's methods call one of these."""
        return "Bond" if self._is_compound else _SIMPLE[self.form.variables]

    def _numbers(self) -> Floats:
        """Of each term, in the order of its force."""
        if self._is_stock:
            return self.values[:, _STOCK[self.form.potential][1]]
        return self.form.coefficients(self.values)

    def _create_custom(self) -> openmm.Force:
        form, names = self.form, self.form.coefficient_names
        if self._is_compound:
            energy = form.expression({v: str(v) for v in form.variables}, names)
            for v in form.variables:
                text = COORDINATES[v].text
                energy += f"; {v}={GUARDED_DIHEDRAL if v == phi and self.guarded else text}"
            force = openmm.CustomCompoundBondForce(self.members.shape[1], energy)
            set_spline(force, form.potential)
        else:
            energy = form.expression("r" if self._kind == "Bond" else "theta", names)
            force = getattr(openmm, f"Custom{self._kind}Force")(energy)
        for name in names:
            getattr(force, f"addPer{self._kind}Parameter")(name)
        return force

    def create(self, backend: str | None) -> openmm.Force:
        force = _STOCK[self.form.potential][0]() if self._is_stock else self._create_custom()
        force.setUsesPeriodicBoundaryConditions(self.periodic)
        if backend != "custom":
            mark(force)
        if len(self.members):
            add_rows(force, self._kind, self.members, self._numbers())
        return force

    def can_become(self, other: Term) -> bool:
        return (
            isinstance(other, BondedTerm)
            and self.form.energy == other.form.energy
            and self.guarded == other.guarded
            and np.array_equal(self.members, other.members)
        )

    def rewrite(self, force: openmm.Force) -> bool:
        assign = getattr(force, f"set{self._kind}Parameters")
        rows = as_arguments(force, self.members, self._numbers()) if len(self.members) else []
        for index, arguments in enumerate(rows):
            assign(index, *arguments)
        return not set_spline(force, self.form.potential)

    def energies(self, positions: Floats, box: Box) -> Floats:
        values = (
            COORDINATES[v].measure(self.members, positions, box)[0] for v in self.form.variables
        )
        return self.form.evaluate(*values, *self.values.T)[0]

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        measured = [
            COORDINATES[v].measure(self.members, positions, box) for v in self.form.variables
        ]
        energy, *slopes = self.form.evaluate(*(values for values, _ in measured), *self.values.T)
        pulls: list[Pull] = [
            (i, j, arm, gradient * np.where(gradient.any(axis=1), -slope, 0.0)[:, None])
            for slope, (_, unit_pulls) in zip(slopes, measured, strict=True)
            for i, j, arm, gradient in unit_pulls
        ]
        add_pulls(result, list(self.members.T), energy, *pulls)
