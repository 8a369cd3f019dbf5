"""Restraints that tie particles to points in space."""

from dataclasses import dataclass

import numpy as np
import openmm

from ..particles.geometry import Box, inverse, lengths, nearest_image
from ..potentials.algebra import dx, dy, dz, r
from ..potentials.forms import Form
from ..units import Floats, Ints
from .base import Term
from .result import ForceResult, add_pulls


def _distance(anchor: str) -> str:
    return f"periodicdistance(x,y,z,{anchor})"


# OpenMM gives only the length of the nearest image. In a tilted box its components cannot be
# wrapped one by one, but they follow from the lengths to anchors moved along each axis.
_DEFINITIONS = {r: _distance("x0,y0,z0")} | {
    offset: f"{_distance(anchor.format('-'))}^2-{_distance(anchor.format('+'))}^2"
    for offset, anchor in {dx: "x0{}0.25,y0,z0", dy: "x0,y0{}0.25,z0", dz: "x0,y0,z0{}0.25"}.items()
}


@dataclass(frozen=True, eq=False)
class AnchoredTerm(Term):
    form: Form
    particles: Ints
    values: Floats
    anchors: Floats

    def _rows(self) -> list[tuple[int, list[float]]]:
        numbers = np.column_stack([self.form.coefficients(self.values), self.anchors])
        return list(zip(self.particles.tolist(), numbers.tolist(), strict=True))

    def create(self, backend: str | None) -> openmm.Force:
        form, names = self.form, self.form.coefficient_names
        energy = form.expression({v: str(v) for v in form.variables}, names)
        energy += "".join(f"; {v}={_DEFINITIONS[v]}" for v in form.variables)
        force = openmm.CustomExternalForce(energy)
        for name in (*names, "x0", "y0", "z0"):
            force.addPerParticleParameter(name)
        for row in self._rows():
            force.addParticle(*row)
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        for index, row in enumerate(self._rows()):
            force.setParticleParameters(index, *row)
        return True

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        delta = nearest_image(positions[self.particles] - self.anchors, box)
        distance, axes = lengths(delta), (dx, dy, dz)
        values = {r: distance, **dict(zip(axes, delta.T, strict=True))}
        gradients = {
            r: delta * inverse(distance)[:, None],
            **dict(zip(axes, np.eye(3), strict=True)),
        }
        variables = self.form.variables
        energy, *slopes = self.form.evaluate(*(values[v] for v in variables), *self.values.T)
        forces = np.zeros_like(delta)
        for variable, slope in zip(variables, slopes, strict=True):
            forces -= gradients[variable] * slope[:, None]
        # The anchor stays where it is when the box is strained, so the arm starts at the origin.
        pull = (self.particles, None, self.anchors + delta, forces)
        add_pulls(result, [self.particles], energy, pull)
