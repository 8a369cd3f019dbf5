"""What we know of a topology's particles that an OpenMM Topology has no place for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from openmm import app

from ..units import Floats, Ints

# An attribute of plain data goes along when the topology is copied or pickled.
_ATTRIBUTE = "galaforces_annotations"


class Annotations(NamedTuple):
    types: Sequence[str]
    masses: Floats
    charges: Floats
    links: Ints
    """What holds molecules together, virtual sites included."""
    slab_padding: float = 1.0
    """With pbc = xy, the height of a Context's box over that of the slab."""


def annotate(topology: app.Topology, annotations: Annotations) -> app.Topology:
    setattr(topology, _ATTRIBUTE, tuple(annotations))
    return topology


def annotations_of(topology: app.Topology) -> Annotations | None:
    """None for a topology that is not ours, or that has gained particles."""
    stored = getattr(topology, _ATTRIBUTE, None)
    if stored is None or len(stored[0]) != topology.getNumAtoms():
        return None
    return Annotations(*stored)


def links_of(topology: app.Topology) -> Ints:
    known = annotations_of(topology)
    return np.empty((0, 2), dtype=np.int64) if known is None else known.links
