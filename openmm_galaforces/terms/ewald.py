"""The whole Ewald sum, as OpenMM's PME."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import openmm

from .. import units
from ..particles import geometry
from ..particles.geometry import Box
from ..particles.systems import scratch_context
from ..potentials.forms import Interaction
from ..potentials.formulas import EWALD_EXCLUDED, EWALD_SHORT
from ..units import Floats, Ints
from .base import NonbondedTerm
from .pair import PairTerm
from .pair_model import PairTable
from .result import ForceResult, add_central

_STRAIN = 1e-5


@dataclass(frozen=True, eq=False)
class EwaldTerm(NonbondedTerm):
    charges: Floats
    """Already divided by the square root of the dielectric constant."""
    kappa: float
    mesh: tuple[int, ...]

    def create(self, backend: str | None) -> openmm.NonbondedForce:
        force = openmm.NonbondedForce()
        force.setNonbondedMethod(force.PME)
        force.setUseDispersionCorrection(False)
        force.setExceptionsUsePeriodicBoundaryConditions(True)
        force.setCutoffDistance(self.reach)
        force.setPMEParameters(self.kappa, *self.mesh)
        for charge in self.charges.tolist():
            force.addParticle(charge, 1.0, 0.0)
        for i, j in self.exclusions.tolist():
            force.addException(i, j, 0.0, 1.0, 0.0)
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        before = force.getCutoffDistance(), force.getPMEParameters()
        force.setCutoffDistance(self.reach)
        force.setPMEParameters(self.kappa, *self.mesh)
        for index, charge in enumerate(self.charges.tolist()):
            force.setParticleParameters(index, charge, 1.0, 0.0)
        return bool(before == (force.getCutoffDistance(), force.getPMEParameters()))

    def _real_space(self) -> PairTerm:
        return PairTerm(
            self.name,
            self.exclusions,
            self.periodic,
            self.reach,
            types=np.zeros(len(self.charges), dtype=np.int64),
            table=PairTable(1, [], np.array([-1])),
            charges=self.charges,
            coulomb=Interaction(EWALD_SHORT, (units.COULOMB, self.kappa), self.reach),
            diameters=None,
        )

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return self._real_space().pair_energies(positions, box)

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        assert box is not None
        self._real_space().add_to(result, positions, box)
        i, j = self.exclusions.T
        delta = geometry.nearest_image(positions[i] - positions[j], box)
        distance = np.maximum(geometry.lengths(delta), 1e-8)  # erf(x)/x has a limit at zero
        values = Interaction(EWALD_EXCLUDED, (units.COULOMB, self.kappa)).evaluate(distance)
        product = self.charges[i] * self.charges[j]
        add_central(result, i, j, delta, product * values[0], product * values[1])
        self._add_mesh(result, positions, box)

    def _add_mesh(self, result: ForceResult, positions: Floats, box: Floats) -> None:
        """OpenMM gives the energy and forces, and its change under strain gives the virial."""
        system, force = openmm.System(), self.create(None)
        for _ in self.charges:
            system.addParticle(1.0)
        force.setIncludeDirectSpace(False)
        force.setCutoffDistance(box.diagonal().min() / 4)  # unused, but checked against the box
        system.addForce(force)
        system.setDefaultPeriodicBoxVectors(*geometry.to_openmm(box))
        context = scratch_context(system)
        fractions = positions @ np.linalg.inv(box)

        def energy(vectors: Floats) -> float:
            context.setPeriodicBoxVectors(*geometry.to_openmm(vectors))
            context.setPositions(fractions @ vectors)
            return context.getState(energy=True).getPotentialEnergy().value_in_unit(units.ENERGY)

        unstrained = energy(box)
        forces = context.getState(forces=True).getForces(asNumpy=True)
        result.forces += forces.value_in_unit(units.ENERGY / units.LENGTH)
        result.additional_energy += unstrained

        def by_stretch(axis: int) -> float:
            change = _STRAIN * np.eye(3)[axis]
            return (energy(box * (1 + change)) - energy(box * (1 - change))) / (2 * _STRAIN)

        def by_entry(row: int, column: int) -> float:
            # One-sided and towards zero, because OpenMM refuses a box tilted past one half.
            change = np.zeros((3, 3))
            change[row, column] = step = -np.copysign(
                _STRAIN * box[column, column], box[row, column]
            )
            return (4 * energy(box + change) - energy(box + 2 * change) - 3 * unstrained) / (
                2 * step
            )

        bx, cx, cy = by_entry(1, 0), by_entry(2, 0), by_entry(2, 1)
        xy, xz, yz = bx * box[1, 1] + cx * box[2, 1], cx * box[2, 2], cy * box[2, 2]
        result.additional_virial -= [by_stretch(0), xy, xz, by_stretch(1), yz, by_stretch(2)]
