"""What `write` learns through a topology: its model, and what a System has added to that."""

import copy
from typing import TYPE_CHECKING, NamedTuple

from openmm import app

from ..units import Floats
from .carriers import Carriers

if TYPE_CHECKING:
    from .all_info import AllInfo

_ATTRIBUTE = "galaforces_model"


class Built(NamedTuple):
    carriers: Carriers
    constraint_lengths: Floats | None


def tie(topology: app.Topology, info: "AllInfo", built: dict[int, Built]) -> app.Topology:
    """`built` is by the number of a System's particles."""
    setattr(topology, _ATTRIBUTE, (info, built))
    return topology


def for_one_system(topology: app.Topology, info: "AllInfo", built: Built) -> app.Topology:
    """A later System of the same model may have as many carriers, in other places."""
    if not len(built.carriers.members):
        return topology
    return tie(copy.copy(topology), info, {built.carriers.total: built})


def model_of(topology: app.Topology) -> "AllInfo | None":
    """None for a topology that no AllInfo gave, or that has gained particles."""
    info = getattr(topology, _ATTRIBUTE, (None,))[0]
    return info if info is not None and len(info) == topology.getNumAtoms() else None


def built_for(topology: app.Topology, count: int) -> Built | None:
    return None if model_of(topology) is None else getattr(topology, _ATTRIBUTE)[1].get(count)
