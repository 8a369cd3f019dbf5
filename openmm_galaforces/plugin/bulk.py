"""Fills and reads OpenMM's Systems and forces by whole arrays, or row by row without the plugin."""

import ctypes
import itertools

import numpy as np
import openmm
from openmm import unit

from .. import units
from ..particles import geometry
from ..units import Floats, Ints
from .library import call, isAvailable
from .signatures import Receiver


def bare_system(masses: Floats, box: geometry.Box) -> openmm.System:
    """The particles and the box, with no forces."""
    system = openmm.System()
    if isAvailable():
        call("AddMasses", system, len(masses), masses)
    else:
        for mass in masses.tolist():
            system.addParticle(mass)
    if box is not None:
        system.setDefaultPeriodicBoxVectors(*geometry.to_openmm(box))
    return system


def masses_of(system: openmm.System) -> Floats:
    count = system.getNumParticles()
    if not isAvailable():
        return np.array([system.getParticleMass(i) / unit.dalton for i in range(count)])
    call("GetMasses", system, masses := np.zeros(count))
    return masses


def virtual_sites_of(system: openmm.System) -> Ints:
    count = system.getNumParticles()
    if not isAvailable():
        return np.flatnonzero(list(map(system.isVirtualSite, range(count))))
    call("FindSites", system, flags := np.zeros(count))
    return np.flatnonzero(flags)


def _shifted(site: openmm.VirtualSite, shift: int) -> openmm.VirtualSite:
    parents = [site.getParticle(k) + shift for k in range(site.getNumParticles())]
    if isinstance(site, openmm.LocalCoordinatesSite):
        weights = site.getOriginWeights(), site.getXWeights(), site.getYWeights()
        return openmm.LocalCoordinatesSite(parents, *weights, site.getLocalPosition())
    if isinstance(site, openmm.OutOfPlaneSite):
        weights = site.getWeight12(), site.getWeight13(), site.getWeightCross()
        return openmm.OutOfPlaneSite(*parents, *weights)
    if isinstance(site, openmm.SymmetrySite):
        offset = site.getOffsetVector(), site.getUseBoxVectors()
        return openmm.SymmetrySite(*parents, *site.getRotationMatrix(), *offset)
    return type(site)(*parents, *map(site.getWeight, range(len(parents))))


def repeat_sites(source: openmm.System, target: openmm.System, sites: Ints, shifts: Ints) -> None:
    """A copy of each site for each shift, which is added to the site and to its parents."""
    if isAvailable():
        call("RepeatSites", source, target, len(sites), sites, len(shifts), shifts)
        return
    for site, shift in itertools.product(sites.tolist(), shifts.tolist()):
        target.setVirtualSite(site + shift, _shifted(source.getVirtualSite(site), shift))


def copy_sites(source: openmm.System, target: openmm.System) -> None:
    repeat_sites(source, target, virtual_sites_of(source), np.zeros(1, dtype=np.int64))


def constraints_of(system: openmm.System) -> tuple[Ints, Floats]:
    """Their ends and their lengths."""
    rows = np.zeros((system.getNumConstraints(), 3))
    if isAvailable():
        call("GetConstraints", system, rows)
    else:
        for index, row in enumerate(rows):
            first, second, length = system.getConstraintParameters(index)
            row[:] = first, second, length / units.LENGTH
    return rows[:, :2].astype(np.int64), rows[:, 2]


def add_constraints(system: openmm.System, ends: Ints, lengths: Floats) -> None:
    if isAvailable():
        call("AddConstraints", system, len(ends), ends, lengths)
        return
    for (i, j), length in zip(ends.tolist(), lengths.tolist(), strict=True):
        system.addConstraint(i, j, length)


def checkpoint_of(context: openmm.Context) -> list[bytes]:
    """In pieces. `createCheckpoint` holds it three times over, but lets a GPU's kernels seek."""
    if not isAvailable() or context.getPlatform().getName() not in ("CPU", "Reference"):
        return [context.createCheckpoint()]
    pieces: list[bytes] = []
    receive = Receiver(lambda data, size: pieces.append(ctypes.string_at(data, size)))
    call("Checkpoint", context, receive, total := np.zeros(1))
    if sum(map(len, pieces)) != total[0]:  # ctypes drops what a callback raises
        raise openmm.OpenMMException("the checkpoint could not be copied whole")
    return pieces


def as_arguments(force: openmm.Force, members: Ints, values: Floats) -> list[list[object]]:
    """Of each row, as the force's methods for adding and setting take them."""
    is_custom = type(force).__name__.startswith("Custom")
    ends = members[:, None] if isinstance(force, openmm.CustomCompoundBondForce) else members
    numbers = values[:, None] if is_custom else values
    return [some + more for some, more in zip(ends.tolist(), numbers.tolist(), strict=True)]


def add_rows(force: openmm.Force, what: str, members: Ints | None, values: Floats | None) -> None:
    """As the force's method `add{what}` would. Either array has a row for each call."""
    count = len(next(each for each in (members, values) if each is not None))
    ends = np.empty((count, 0), dtype=np.int64) if members is None else members
    numbers = np.empty((count, 0)) if values is None else values
    assert len(ends) == len(numbers)
    if isAvailable():
        call("AddRows", force, count, ends.shape[1], ends, numbers.shape[1], numbers)
        return
    for arguments in ends.tolist() if values is None else as_arguments(force, ends, numbers):
        getattr(force, f"add{what}")(*arguments)
