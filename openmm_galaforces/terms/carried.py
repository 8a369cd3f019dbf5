"""What a System knows of its rigid bodies. It is kept in a force without energy, to survive XML."""

import weakref
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import openmm

from ..particles.carriers import Carriers, without_bodies
from ..particles.quaternions import NO_TURN
from ..plugin.declarations import FIRST_CARRIER, declared, declares

_KNOWN: weakref.WeakKeyDictionary[openmm.System, Carriers] = weakref.WeakKeyDictionary()
_BY_PARTICLE, _BY_BODY = 13, 8  # numbers in a row


def remember_carriers(system: openmm.System, carriers: Carriers) -> None:
    _KNOWN[system] = carriers


def _lookalikes(carriers: Carriers) -> Iterator[tuple[int, int]]:
    """A carrier of each body that a GPU could swap with one of another shape, and its shape.

    OpenMM sorts molecules whose particles lie alike in the System, and does not compare their
    LocalCoordinatesSites. It does compare the parameters of bonds.
    """
    order = carriers.members[np.argsort(carriers.bodies[carriers.members], kind="stable")]
    bounds = np.searchsorted(carriers.bodies[order], np.arange(len(carriers.masses) + 1))
    gaps = carriers.indices[:, 0] - order[bounds[:-1]]
    _, numbers, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    shapes: dict[bytes, int] = {}
    for body in np.flatnonzero(counts[numbers] > 1).tolist():
        offsets = carriers.offsets[order[bounds[body] : bounds[body + 1]]].round(9) + 0
        if shape := shapes.setdefault(offsets.tobytes(), len(shapes)):
            yield int(carriers.indices[body, 0]), shape


def record_of(carriers: Carriers) -> openmm.Force:
    """Its table has the number of bodies, their rows, and those of the particles that matter."""
    count = len(carriers.bodies)
    of_bodies = np.column_stack([carriers.masses, carriers.spreads, carriers.start])
    columns = np.arange(count), carriers.bodies, carriers.offsets, carriers.turns, carriers.inertia
    matters = (carriers.bodies >= 0) | carriers.turns[:, 1:].any(1) | carriers.inertia.any(1)
    rows = np.column_stack([*columns, carriers.member_masses])[matters]
    force = openmm.CustomCompoundBondForce(1, declared("0", FIRST_CARRIER, str(count)))
    force.setName("Rigid bodies")
    table = [len(of_bodies), *of_bodies.ravel().tolist(), *rows.ravel().tolist()]
    force.addTabulatedFunction("record", openmm.Discrete1DFunction(table))
    force.addPerBondParameter("shape")
    for carrier, shape in _lookalikes(carriers):
        force.addBond([carrier], [shape])
    return force


def is_record(force: openmm.Force) -> bool:
    return isinstance(force, openmm.CustomCompoundBondForce) and declares(force, FIRST_CARRIER)


def _recorded(force: openmm.CustomCompoundBondForce) -> Carriers:
    count = int(force.getEnergyFunction().partition(f"{FIRST_CARRIER}=")[2].partition(";")[0])
    table = np.array(force.getTabulatedFunction(0).getFunctionParameters())
    of_bodies, rows = np.split(table[1:], [_BY_BODY * int(table[0])])
    masses, spreads, start = np.hsplit(of_bodies.reshape(-1, _BY_BODY), [1, 4])
    numbers, offsets, turns, inertia, own = np.hsplit(rows.reshape(-1, _BY_PARTICLE), [2, 5, 9, 12])
    particles, bodies = numbers.astype(np.int64).T
    plain = without_bodies(np.tile(NO_TURN, (count, 1)), np.zeros((count, 3)))
    plain.bodies[particles], plain.offsets[particles] = bodies, offsets
    plain.turns[particles], plain.inertia[particles] = turns, inertia
    plain.member_masses[particles] = own[:, 0]
    return replace(plain, masses=masses[:, 0], spreads=spreads, start=start)


def carriers_of(system: openmm.System) -> Carriers | None:
    """None for a System that no Application made, or for a copy of one without bodies."""
    for known, carriers in _KNOWN.items():  # by address, as a System can have several wrappers
        if int(known.this) == int(system.this):
            return carriers
    carriers_in_copy = next(map(_recorded, filter(is_record, system.getForces())), None)
    if carriers_in_copy is not None and system.thisown:
        remember_carriers(system, carriers_in_copy)
    return carriers_in_copy
