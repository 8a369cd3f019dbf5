"""Restraints that tie particles to points in space."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import openmm

from ..particles.geometry import Box, inverse, lengths, nearest_image
from ..plugin.bulk import add_rows, as_arguments
from ..plugin.declarations import RESTRAINT, declared, declares
from ..plugin.marks import mark
from ..potentials.algebra import dx, dy, dz, literal, r
from ..potentials.forms import Form
from ..units import Floats, Ints
from .base import Term
from .cell import image_along
from .result import ForceResult, add_pulls

NAMES = ("Position restraints", "Flat-bottomed restraints")


class Scaling(NamedTuple):
    """Anchors move as much as their pivots do when the box changes from the given sides."""

    pivots: Floats
    sides: Floats


@dataclass(frozen=True, eq=False)
class AnchoredTerm(Term):
    form: Form
    particles: Ints
    values: Floats
    anchors: Floats
    scaling: Scaling | None = None

    def _numbers(self) -> Floats:
        pivots = [] if self.scaling is None else [self.scaling.pivots]
        return np.column_stack([self.form.coefficients(self.values), self.anchors, *pivots])

    def _definitions(self) -> Iterator[str]:
        anchor = [f"{a}0" if self.scaling is None else f"{a}_now" for a in "xyz"]
        for v in self.form.variables:
            if v == r:
                yield f"r=periodicdistance(x,y,z,{','.join(anchor)})"
            else:
                yield f"{v}={image_along((dx, dy, dz).index(v), 'xyz', anchor)}"
        for axis, side in enumerate(() if self.scaling is None else self.scaling.sides):
            # A point this far along the axis has its nearest image one side of the box back.
            name, probe = "xyz"[axis], literal(0.7 * side)
            image = image_along(axis, [probe if k == axis else "0" for k in range(3)], "000")
            yield f"{name}_now={name}0+{name}_pivot*(({probe}-({image}))/{literal(side)}-1)"

    def create(self, backend: str | None) -> openmm.Force:
        form, names = self.form, self.form.coefficient_names
        energy = form.expression({v: str(v) for v in form.variables}, names)
        expression = "; ".join([energy, *self._definitions()])
        force = openmm.CustomExternalForce(declared(expression, RESTRAINT))
        pivots = [] if self.scaling is None else [f"{axis}_pivot" for axis in "xyz"]
        for name in (*names, "x0", "y0", "z0", *pivots):
            force.addPerParticleParameter(name)
        add_rows(force, "Particle", self.particles[:, None], self._numbers())
        if backend != "custom":
            mark(force)
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        for index, row in enumerate(as_arguments(force, self.particles[:, None], self._numbers())):
            force.setParticleParameters(index, *row)
        return True

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        fixed, moving = self.anchors, np.zeros(3)
        if self.scaling is not None and box is not None:
            fixed = self.anchors - self.scaling.pivots
            moving = self.scaling.pivots * box.diagonal() / self.scaling.sides
        delta = nearest_image(positions[self.particles] - fixed - moving, box)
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
        # What stays in place when the box is strained is part of the arm. As in GROMACS, there is
        # no shear stress, which would depend on the origin.
        shear = result.virials[:, [1, 2, 4]]
        add_pulls(result, [self.particles], energy, (self.particles, None, fixed + delta, forces))
        result.virials[:, [1, 2, 4]] = shear


def is_restraint(force: openmm.Force) -> bool:
    """Whether an external force declares that it has a virial, even after a trip through XML."""
    return isinstance(force, openmm.CustomExternalForce) and (
        declares(force, RESTRAINT) or _was_stored_undeclared(force)
    )


def _was_stored_undeclared(force: openmm.CustomExternalForce) -> bool:
    """Systems from the releases up to 34175f5 have only the name and the anchors to go by."""
    names = map(force.getPerParticleParameterName, range(force.getNumPerParticleParameters()))
    return force.getName() in NAMES and {"x0", "y0", "z0"} <= set(names)
