"""What `write` learns through a topology: its model, and what a System has added to that."""

import copy

from openmm import app

from .all_info import MODEL, AllInfo, structure_of
from .carriers import Built

_BUILT = "galaforces_built"


def for_one_system(topology: app.Topology, built: Built) -> app.Topology:
    """A later System of the same model may have as many carriers, in other places."""
    if not len(built.carriers.members):
        return topology
    setattr(own := copy.copy(topology), _BUILT, {built.carriers.total: built})
    return own


def model_of(topology: app.Topology) -> AllInfo | None:
    """None for a topology that no AllInfo gave, or that has gained particles."""
    info = getattr(topology, MODEL, None)
    return info if info is not None and len(info) == topology.getNumAtoms() else None


def built_for(topology: app.Topology, count: int) -> Built | None:
    """Of the System that has so many particles."""
    info = model_of(topology)
    return None if info is None else getattr(topology, _BUILT, structure_of(info).built).get(count)
