"""The whole Ewald sum, as OpenMM's PME."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import openmm

from .. import units
from ..particles import geometry
from ..particles.carriers import Carriers
from ..particles.geometry import Box
from ..plugin.bulk import add_rows
from ..potentials.cutoffs import energy_shift, truncated
from ..potentials.forms import Interaction
from ..potentials.formulas import EWALD_EXCLUDED, EWALD_SHORT
from ..units import Floats, Ints
from .base import NonbondedTerm
from .mesh import mesh_sum
from .pair import PairTerm, charges_alone
from .result import ForceResult, add_central


@dataclass(frozen=True, eq=False)
class EwaldTerm(NonbondedTerm):
    charges: Floats
    """Already divided by the square root of the dielectric constant."""
    kappa: float
    mesh: tuple[int, ...]
    direct: bool = True
    """False leaves the mesh alone, without the real-space part or the excluded pairs."""
    is_shifted: bool = False
    """Whether the energies between groups reach zero at the cutoff. The force's own never do."""

    def create(self, backend: str | None) -> openmm.NonbondedForce:
        force = openmm.NonbondedForce()
        force.setNonbondedMethod(force.PME)
        force.setIncludeDirectSpace(self.direct)
        force.setUseDispersionCorrection(False)
        force.setExceptionsUsePeriodicBoundaryConditions(True)
        force.setCutoffDistance(self.reach)
        force.setPMEParameters(self.kappa, *self.mesh)
        add_rows(force, "Particle", None, self.charges[:, None] * [1, 0, 0] + [0, 1, 0])
        add_rows(force, "Exception", self.exclusions, np.tile([0, 1, 0], (len(self.exclusions), 1)))
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        before = force.getCutoffDistance(), force.getPMEParameters()
        force.setCutoffDistance(self.reach)
        force.setPMEParameters(self.kappa, *self.mesh)
        for index, charge in enumerate(self.charges.tolist()):
            force.setParticleParameters(index, charge, 1.0, 0.0)
        return bool(before == (force.getCutoffDistance(), force.getPMEParameters()))

    def with_carriers(self, carriers: Carriers) -> "EwaldTerm":
        return replace(self, charges=np.pad(self.charges, (0, carriers.total - len(self.charges))))

    def ranges(self, i: Ints, j: Ints) -> Floats:
        return self.real_space().ranges(i, j)

    def real_space(self, is_shifted: bool = False) -> PairTerm:
        treatment = energy_shift if is_shifted else truncated
        coulomb = Interaction(EWALD_SHORT, (units.COULOMB, self.kappa), self.reach, treatment)
        return charges_alone(self.name, self.exclusions, self.periodic, self.charges, coulomb)

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return self.real_space().pair_energies(positions, box) if self.direct else iter(())

    def _excluded(self, positions: Floats, box: Box) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """What takes these pairs off the mesh again, as `add_central` takes it."""
        i, j = self.exclusions[self.charges[self.exclusions].all(axis=1)].T
        delta = geometry.nearest_image(positions[i] - positions[j], box)
        distance = geometry.lengths(delta)
        values = Interaction(EWALD_EXCLUDED, (units.COULOMB, self.kappa)).evaluate(distance)
        product = self.charges[i] * self.charges[j]
        return i, j, delta, product * values[0], product * values[1]

    def corrections(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The energies of the excluded pairs, and of each charge with itself."""
        i, j, _, energies, _ = self._excluded(positions, box)
        yield i, j, energies
        own = np.flatnonzero(self.charges)
        yield own, own, -units.COULOMB * self.kappa / np.pi**0.5 * self.charges[own] ** 2

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        assert box is not None
        if self.direct:
            self.real_space().add_to(result, positions, box)
            add_central(result, *self._excluded(positions, box))
        mesh = mesh_sum(self.charges, positions, box, self.kappa, self.mesh)
        result.forces += mesh.forces
        result.additional_energy += mesh.energy
        result.additional_virial += mesh.virial
