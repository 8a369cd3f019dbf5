"""The pi-pi force between rods."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import openmm

from ..particles.geometry import Box, dots, inverse, lengths, nearest_image
from ..particles.neighbors import close_pairs, without_excluded
from ..plugin import GalaCenterForce
from ..plugin.forces import add_centers, add_exclusions
from ..potentials.algebra import literal
from ..potentials.forms import Interaction
from ..potentials.formulas import PARALLEL_RODS
from ..units import Floats, Ints
from .base import NonbondedTerm, Term, set_table
from .result import ForceResult, add_pulls

_UNIT_RODS = Interaction(PARALLEL_RODS, (1.0,))

# CustomHbondForce sees a rod as (centre, previous, next), and offers only distances and angles.
# Both axes are seen from one line between the rods, so a single periodic image is involved.
_COSINE2_BY_DIHEDRAL = (
    "cosine2=(sin(at_d)*sin(at_a)*cos(dihedral(d3,d2,a2,a3))-cos(at_d)*cos(at_a))^2; "
    "at_d=angle(d3,d2,a2); at_a=angle(d2,a2,a3)"
)
# That dihedral has no gradient for rods in line or of zero length. Triangles between the rods have,
# but need all four ends to agree on the image. Where they do not, an axis comes out as long as the
# box, and the square root turns that into NaN.
_COSINE2_BY_TRIANGLES = (
    "cosine2=select(step(min(uu,vv)-1e-12),uv^2/(uu*vv),0)"
    "*min(1,1+sqrt({limit}-max(max(uu,uu3),vv))); "
    "uv=(s32^2+s23^2-s22^2-s33^2)/2; "
    "uu=s22^2+s32^2-2*s22*s32*cos(angle(d2,a2,d3)); "
    "uu3=s23^2+s33^2-2*s23*s33*cos(angle(d2,a3,d3)); "
    "vv=s22^2+s23^2-2*s22*s23*cos(angle(a2,d2,a3)); "
    "s22=distance(d2,a2); s23=distance(d2,a3); s32=distance(d3,a2); s33=distance(d3,a3)"
)


@dataclass(frozen=True, eq=False)
class CenterTerm(NonbondedTerm):
    rods: Ints
    """Rows of centre, previous particle, next particle and type."""
    epsilons: Floats
    """By type and type."""
    longest_arm: float
    """From a centre to an end of its axis, at the start."""
    shortest_side: float

    def create(self, backend: str | None) -> openmm.Force:
        force = self._create_stock() if backend == "custom" else self._create_plugin()
        self.rewrite(force)
        return force

    def _create_plugin(self) -> GalaCenterForce:
        force = GalaCenterForce()
        force.setUsesPeriodicBoundaryConditions(self.periodic)
        add_centers(force, self.rods)
        add_exclusions(force, self.exclusions)
        return force

    def _create_stock(self) -> openmm.CustomHbondForce:
        ends = self.rods[:, 1:3]
        roomy = 2 * (self.reach + 4 * self.longest_arm) < self.shortest_side
        cosine2 = _COSINE2_BY_DIHEDRAL
        if roomy and len(np.unique(ends)) == ends.size:
            limit = min(self.shortest_side / 2, 1e9) ** 2
            cosine2 = _COSINE2_BY_TRIANGLES.format(limit=literal(limit))
        coefficients = _UNIT_RODS.form.coefficients(np.array([_UNIT_RODS.values]))[0]
        radial = _UNIT_RODS.form.expression("distance(d1,a1)", list(map(literal, coefficients)))
        # Every rod is a donor and an acceptor, so each pair is met twice.
        force = openmm.CustomHbondForce(
            f"0.5*epsilon(donor*{len(self.epsilons)}+acceptor)*cosine2*{radial}; {cosine2}"
        )
        force.setNonbondedMethod(force.CutoffPeriodic if self.periodic else force.CutoffNonPeriodic)
        force.addPerDonorParameter("donor")
        force.addPerAcceptorParameter("acceptor")
        number = {}
        for center, previous, following, kind in self.rods.tolist():
            number[center] = force.addDonor(center, previous, following, [kind])
            force.addAcceptor(center, previous, following, [kind])
            force.addExclusion(number[center], number[center])
        for i, j in self.exclusions.tolist():
            if i in number and j in number:
                force.addExclusion(number[i], number[j])
                force.addExclusion(number[j], number[i])
        return force

    def can_become(self, other: Term) -> bool:
        same_rods = isinstance(other, CenterTerm) and np.array_equal(self.rods, other.rods)
        return same_rods and super().can_become(other)

    def rewrite(self, force: openmm.Force) -> bool:
        force.setCutoffDistance(self.reach)
        if not isinstance(force, GalaCenterForce):
            set_table(force, "epsilon", self.epsilons.ravel())
            return False
        for (a, b), epsilon in np.ndenumerate(self.epsilons):
            force.setTypePairEpsilon(a, b, epsilon)
        return True

    def _evaluate(self, positions: Floats, box: Box) -> Iterator[tuple[Any, Floats, list[Any]]]:
        centers, previous, following, types = self.rods.T
        axes = nearest_image(positions[following] - positions[previous], box)
        inverse_lengths = inverse(lengths(axes))[:, None]
        directions = axes * inverse_lengths
        found = close_pairs(positions, box, self.reach, centers)
        for i, j, delta in without_excluded(found, self.exclusions, len(positions)):
            a, b = centers.searchsorted(i), centers.searchsorted(j)
            cosine, distance = dots(directions[a], directions[b]), lengths(delta)
            energy, slope = self.epsilons[types[a], types[b]] * np.array(
                _UNIT_RODS.evaluate(distance)
            )
            pulls = [(i, j, delta, delta * (-slope * cosine**2 * inverse(distance))[:, None])]
            for own, other in ((a, b), (b, a)):
                across = (directions[other] - cosine[:, None] * directions[own]) * inverse_lengths[
                    own
                ]
                force = across * (-2 * energy * cosine)[:, None]
                pulls.append((following[own], previous[own], axes[own], force))
            yield (i, j), energy * cosine**2, pulls

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        for pair, energy, pulls in self._evaluate(positions, box):
            add_pulls(result, pair, energy, *pulls)

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return ((i, j, energy) for (i, j), energy, _ in self._evaluate(positions, box))
