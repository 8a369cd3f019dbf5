"""Stands in for `hoomd.wall`: the shapes that the potentials of `md.external.wall` act from.

As in HOOMD, the box is centred on the origin, and a wall has no periodic images. `open` changes
nothing: a particle that is exactly on a wall counts as behind it.
"""

from typing import Any

import numpy as np

from . import units
from .builders.external import direction, point
from .builders.hoomd.external import WallGeometry
from .terms.external import Surface

__all__ = ["Cylinder", "Plane", "Sphere"]

_ORIGIN = (0.0, 0.0, 0.0)


class Plane(WallGeometry):
    """A flat wall, which acts on the side that its normal points to.

    Args:
        origin: A point of the plane, in nm.
        normal: A vector of any length.
        open: Not used.
    """

    def __init__(self, origin: Any, normal: Any, open: bool = True) -> None:
        self.origin = tuple(point(origin, "the origin of a Plane").tolist())
        self.normal = tuple(direction(normal, "the normal of a Plane").tolist())
        self.open = open

    def _surface(self) -> Surface:
        normal = direction(self.normal, "the normal of a Plane")
        return Surface(point(self.origin, "an origin"), np.outer(normal, normal), 0.0, normal)


class Sphere(WallGeometry):
    """A spherical wall.

    Args:
        radius: In nm.
        origin: The centre, in nm.
        inside: Whether it acts on the particles inside it, or else on those outside.
        open: Not used.
    """

    def __init__(
        self, radius: float, origin: Any = _ORIGIN, inside: bool = True, open: bool = True
    ) -> None:
        self.radius = units.non_negative(radius, units.LENGTH, "the radius of a Sphere")
        self.origin = tuple(point(origin, "the origin of a Sphere").tolist())
        self.inside, self.open = inside, open

    def _surface(self) -> Surface:
        return _round(self, np.eye(3))


class Cylinder(WallGeometry):
    """A cylindrical wall without ends.

    Args:
        radius: In nm.
        axis: A vector of any length.
        origin: A point of the axis, in nm.
        inside: Whether it acts on the particles inside it, or else on those outside.
        open: Not used.
    """

    def __init__(
        self,
        radius: float,
        axis: Any,
        origin: Any = _ORIGIN,
        inside: bool = True,
        open: bool = True,
    ) -> None:
        self.radius = units.non_negative(radius, units.LENGTH, "the radius of a Cylinder")
        self.axis = tuple(direction(axis, "the axis of a Cylinder").tolist())
        self.origin = tuple(point(origin, "the origin of a Cylinder").tolist())
        self.inside, self.open = inside, open

    def _surface(self) -> Surface:
        axis = direction(self.axis, "the axis of a Cylinder")
        return _round(self, np.eye(3) - np.outer(axis, axis))


def _round(wall: Sphere | Cylinder, projector: units.Floats) -> Surface:
    radius = units.non_negative(wall.radius, units.LENGTH, "the radius of a wall")
    return Surface(point(wall.origin, "an origin"), projector, radius, -1.0 if wall.inside else 1.0)
