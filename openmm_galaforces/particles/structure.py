"""What the package knows of the particles, beyond what `AllInfo` shows to users."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..units import Floats, Ints
from .connections import Connections
from .geometry import Box


@dataclass(eq=False)
class Structure:
    type_names: list[str]
    """Sorted, and each once."""
    type_ids: Ints
    bodies: Ints
    """-1 for a particle that is in none. As in HOOMD, those below are floppy and not rigid."""
    molecules: Ints | None
    connections: dict[str, Connections]
    box: Box
    skew: Ints
    """Takes the reduced vectors of `box` to those that were given."""
    positions: Floats
    velocities: Floats
    orientations: Floats
    directors: Floats
    """GALAMOST's axis in each particle's own frame: z as a rule, and zero if it has none."""
    inertia: Floats | None
    """None if the model gives none, so that a force's default counts."""
    angular_momenta: Floats
    has_centres: bool
    """Whether a body has the mass and inertia of a central particle, and not of its members."""
    has_diameters: bool
    """Whether any were given."""
    site_rows: list[tuple[Any, ...]]
    """The type, the site and its parents."""
    unused: tuple[str, ...] | None = None
    """What else its file holds, or None if it is from no file."""
    constraint_lengths: Floats | None = None
    """One for each constraint, if its file gives them."""
    spare_types: list[str] = field(default_factory=list)
    """Those that a script has declared, and that no particle need have."""

    def members(self, *kinds: str) -> Ints:
        return np.concatenate([self.connections[kind].members for kind in kinds])

    def links(self) -> Ints:
        """What holds molecules together, with the links that must be whole first."""
        return self.members("constraint", "vsite", "bond")
