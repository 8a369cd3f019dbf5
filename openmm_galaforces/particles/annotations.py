"""What we know of a topology's particles that an OpenMM Topology has no place for."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from openmm import app, unit

from ..units import Floats, Ints


class Annotations(NamedTuple):
    types: Sequence[str]
    masses: Floats
    charges: Floats
    links: Ints
    """What holds molecules together, virtual sites included."""


_KNOWN: weakref.WeakKeyDictionary[app.Topology, Annotations] = weakref.WeakKeyDictionary()


def annotate(topology: app.Topology, annotations: Annotations) -> app.Topology:
    _KNOWN[topology] = annotations
    return topology


def annotations_of(topology: app.Topology) -> Annotations:
    """For a topology that is not ours, what its names and elements tell."""
    known = _KNOWN.get(topology)
    if known is not None and len(known.types) == topology.getNumAtoms():
        return known
    atoms = list(topology.atoms())
    masses = [atom.element.mass.value_in_unit(unit.dalton) if atom.element else 0 for atom in atoms]
    no_links = np.empty((0, 2), dtype=np.int64)
    return Annotations([a.name for a in atoms], np.array(masses), np.zeros(len(atoms)), no_links)
