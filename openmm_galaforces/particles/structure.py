"""What the package knows of the particles, beyond what `AllInfo` shows to users."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..units import Floats, Ints
from .carriers import Built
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
    spins: Floats | None
    """GALAMOST's angular velocities, while there is no inertia to make momenta of them."""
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

    declared: dict[str, list[str]] = field(default_factory=dict)
    """The lists of types in its GSD file."""
    charge_unit: float | None = None
    """The one that its file was read with, unless that was the format's default."""
    built: dict[int, Built] = field(default_factory=dict)
    """The latest System of each number of particles."""

    def members(self, *kinds: str) -> Ints:
        return np.concatenate([self.connections[kind].members for kind in kinds])

    def links(self) -> Ints:
        """What holds molecules together, with the links that must be whole first."""
        members = np.flatnonzero(self.bodies >= 0)
        in_bodies = np.column_stack([first_members(self.bodies[members]), np.arange(len(members))])
        in_bodies = members[in_bodies[in_bodies[:, 0] != in_bodies[:, 1]]]
        return np.concatenate([self.members("constraint", "vsite", "bond"), in_bodies])


def without_centre(labels: Ints) -> Ints:
    """The particles of those bodies whose label is not the index of one of their members."""
    centres = np.flatnonzero(labels == np.arange(len(labels)))
    return np.flatnonzero((labels >= 0) & ~np.isin(labels, centres))


def first_members(labels: Ints) -> Ints:
    """For each particle, the first that has the same label."""
    _, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return first[numbers]
