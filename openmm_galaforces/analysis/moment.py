"""What `write` is given: a State, or positions."""

from typing import Any, NamedTuple

import numpy as np
import openmm
from openmm import app

from .. import units
from ..errors import InputError
from ..particles import geometry
from ..particles.annotations import annotations_of
from ..particles.built import built_for
from ..units import Floats
from .member_state import MemberState
from .slab_state import SlabState


class Moment(NamedTuple):
    positions: Floats
    """With those of any carriers."""
    velocities: Floats | None
    box: geometry.Box
    step: int = 0
    is_state: bool = False
    slab_padding: float = 1.0
    """Of the box."""


def moment_of(topology: app.Topology, source: Any) -> Moment:
    if not isinstance(topology, app.Topology) or not topology.getNumAtoms():
        raise InputError("write needs an OpenMM Topology with particles in second place")

    def checked(values: Any, expected: Any, name: str) -> Floats:
        rows = units.array(values, expected, name, None)
        has_carriers = rows.ndim and built_for(topology, len(rows))
        count = len(rows) if has_carriers else topology.getNumAtoms()
        return units.array(rows, expected, name, (count, 3))

    box = topology.getPeriodicBoxVectors()
    if not isinstance(source, openmm.State):
        positions = checked(source, units.LENGTH, "positions")
        return Moment(positions, None, geometry.reduced(geometry.box_vectors(box)))
    state = source.whole if isinstance(source, SlabState | MemberState) else source
    if not state.getDataTypes() & state.Positions:
        raise InputError("this State has no positions: ask for getState(positions=True)")
    # The State of a System without a box still has OpenMM's default one.
    if box is not None or not np.array_equal(geometry.box_in(state), 2 * np.eye(3)):
        box = geometry.box_in(state)
    velocities, known = None, annotations_of(topology)
    if state.getDataTypes() & state.Velocities:
        velocities = checked(state.getVelocities(asNumpy=True), units.SPEED, "velocities")
    return Moment(
        checked(state.getPositions(asNumpy=True), units.LENGTH, "positions"),
        velocities,
        geometry.reduced(geometry.box_vectors(box)),
        state.getStepCount(),
        True,
        known.slab_padding if known and box is not None else 1.0,
    )
