"""What a term of oriented pairs holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..particles import quaternions
from ..particles.carriers import Carriers
from ..potentials.oriented import OrientedForm, OrientedInteraction
from ..units import Floats, Ints
from .base import NonbondedTerm

_OFF_AXIS = 1e-5  # which files in single precision may give


@dataclass(frozen=True, eq=False)
class OrientedModel(NonbondedTerm):
    """The arrays have a row for each particle that takes part."""

    centers: Ints
    kinds: Ints
    scalars: Floats
    axes: Floats
    """Unit vectors in each particle's own frame. Those that it lacks are zero."""
    pairs: dict[tuple[int, int], OrientedInteraction]
    """Those that act, by two kinds, of which the lower is the formula's first particle."""
    shortest_side: float
    carriers: Carriers
    """Those of the System, or none, which leaves each particle an orientation that is given."""

    @property
    def num_kinds(self) -> int:
        return int(self.kinds.max(initial=0)) + 1

    @cached_property
    def forms(self) -> list[OrientedForm]:
        return list(dict.fromkeys(each.oriented_form for each in self.pairs.values()))

    @cached_property
    def bodies(self) -> Ints:
        """-1 for a particle that does not turn, or that has no axis."""
        return np.where(self.axes.any(axis=(1, 2)), self.carriers.bodies[self.centers], -1)

    def turned(self, turns: Floats) -> Floats:
        """The axes after a rotation for each of the user's particles."""
        return self.axes @ quaternions.axes_of(turns[self.centers])

    def axes_in_bodies(self) -> Floats:
        """Along the principal axes, or in the box for a particle that does not turn."""
        axes = self.turned(self.carriers.turns)
        is_linear = np.append(self.carriers.sizes, 0)[self.bodies] == 2
        is_across = (np.abs(axes[:, :, 1:]) > _OFF_AXIS).any(axis=(1, 2))
        for i in self.centers[is_linear & is_across]:
            raise InputError(
                f"{self.name} needs a direction of particle {i} that does not lie along the line "
                "of its inertia, about which nothing can turn it. Give it three moments of inertia."
            )
        axes[is_linear, :, 1:] = 0
        return axes
