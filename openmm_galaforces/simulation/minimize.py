"""`minimize`, which gives scripts the command's minimizer."""

import contextlib
import math
from typing import Any

import numpy as np
import openmm
from openmm import app

from .. import units
from ..analysis.thermo import group_energy
from ..builders import plumed
from ..builders.attachment import live_terms
from ..errors import InputError, listing, warn
from ..particles import geometry
from ..particles.neighbors import close_pairs
from ..particles.numbering import numbered
from ..particles.systems import positions_of
from ..terms.base import NonbondedTerm
from ..terms.carried import carriers_of
from ..units import Ints
from .blow_up import broken_term
from .careful_minimizer import CarefulMinimizer
from .locked_bonds import locked_bonds
from .minimizer import Point
from .platforms import HOSTS

# Lengths are in nm and forces in kJ/mol/nm, for a model of scale 1.
_TOLERANCE = 10.0
_VIOLENT = 1e5
_SAME_SPOT = 0.002
_UNLOCKINGS = 10
_ITERATIONS_AT_ONCE = 1000
_PROGRESS = 0.9  # to which those must cut the typical force, as an energy may have no floor


def _box_of(context: openmm.Context) -> geometry.Box:
    is_periodic = context.getSystem().usesPeriodicBoundaryConditions()
    return geometry.box_in(context.getState()) if is_periodic else None


def _bonds_of(simulation: app.Simulation) -> Ints:
    """None from a topology that is not the System's, which OpenMM allows."""
    carriers = carriers_of(simulation.system)
    count = len(carriers.bodies) if carriers else simulation.system.getNumParticles()
    fits = simulation.topology.getNumAtoms() == count
    bonds = [(a.index, b.index) for a, b in simulation.topology.bonds() if fits]
    return np.array(bonds, dtype=np.int64).reshape(-1, 2)


def _scale_of(context: openmm.Context, bonds: Ints) -> float:
    """About two diameters of a particle, which in Martini is 1 nm.

    Each clue can be far too large, as in a gas or with a long cutoff, so the least counts.
    """
    system, positions, box = context.getSystem(), positions_of(context), _box_of(context)
    extents = np.ptp(positions, axis=0) if box is None else box.diagonal()
    clues = [2 * extents.max() / len(positions) ** (1 / 3)]
    reaches = [term.reach for term, _ in live_terms(system) if isinstance(term, NonbondedTerm)]
    for force in system.getForces():
        is_stock = isinstance(force, openmm.NonbondedForce | openmm.CustomNonbondedForce)
        if is_stock and force.getNonbondedMethod() != force.NoCutoff:
            reaches.append(force.getCutoffDistance().value_in_unit(units.LENGTH))
    clues.append(max(reaches, default=0))
    if len(bonds):
        arms = geometry.nearest_image(positions[bonds[:, 0]] - positions[bonds[:, 1]], box)
        clues.append(2 * np.median(geometry.lengths(arms)))
    return float(min((clue for clue in clues if clue > 0), default=1.0))


def _on_host(context: openmm.Context) -> openmm.Context:
    """A GPU sums forces in fixed point, in which those of an overlap can come out as anything."""
    system = context.getSystem()
    writes_files = any(force.getName() == plumed.NAME for force in system.getForces())
    if context.getPlatform().getName() not in HOSTS and not writes_files:
        with contextlib.suppress(openmm.OpenMMException):  # a force may have no kernel there
            integrator = openmm.VerletIntegrator(1.0)
            integrator.setConstraintTolerance(context.getIntegrator().getConstraintTolerance())
            twin = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))
            twin.setState(context.getState(positions=True, parameters=True))
            return twin
    return context


def _why_not_finite(context: openmm.Context, groups: int, scale: float) -> str:
    positions, box = positions_of(context), _box_of(context)
    if cause := broken_term(context.getSystem(), positions, box, listing):
        return cause
    try:
        state = context.getState(energy=True, forces=True, groups=groups)
    except openmm.OpenMMException as error:
        return str(error)
    forces = state.getForces(asNumpy=True).value_in_unit(units.FORCE)
    if len(broken := np.flatnonzero(~np.isfinite(forces).all(axis=1))):
        return f"there is no finite force on particles {listing(broken, 6)}."
    for i, j, _ in close_pairs(positions, box, _SAME_SPOT * scale, np.arange(len(positions))):
        return f"particles {numbered(i[0], j[0])} are on the same spot."
    names = (
        force.getName()
        for force in context.getSystem().getForces()
        if not np.isfinite(group_energy(context, force.getForceGroup()))
    )
    return f"look at {listing(names)}."


def _descend(
    minimizer: CarefulMinimizer, point: Point, tolerance: float, steps: float
) -> tuple[Point, float]:
    """The last point that meets the tolerance, or else the last of all, and the steps left."""
    while True:
        start, kept = point, None
        for point in minimizer.path(start, tolerance, int(min(steps, _ITERATIONS_AT_ONCE))):
            steps -= 1
            if point.largest_force()[0] < tolerance:
                kept = point
        if kept or not point.typical_force() < _PROGRESS * start.typical_force():
            return kept or point, steps


def _shortfall(point: Point, tolerance: float, scale: float, ran_out: bool) -> str:
    force, particle = point.largest_force()
    if force < tolerance:
        return ""
    left = f"a force of {force:.4g} kJ/mol/nm is left on particle {particle}"
    if force > _VIOLENT / scale and not ran_out:
        raise InputError(
            f"minimize: {left}, which no step relieves. Look for a particle that is caught "
            "between frozen ones, or for an attraction without a core."
        )
    reason = "maxIterations ran out" if ran_out else "it finds no better step"
    return f"minimize did not reach the tolerance of {tolerance:.4g}, because {reason}: {left}"


def _minimize(simulation: app.Simulation, tolerance: float | None, steps: float) -> str:
    """Returns what there is to warn of."""
    context, bonds, box = simulation.context, _bonds_of(simulation), _box_of(simulation.context)
    scale, groups = _scale_of(context, bonds), simulation.integrator.getIntegrationForceGroups()
    tolerance = tolerance or _TOLERANCE / scale
    parter = CarefulMinimizer(_on_host(context), scale, groups)
    minimizer = CarefulMinimizer(context, scale, groups)
    if not (point := minimizer.at(parter.parted())).is_finite:
        raise InputError(
            "minimize: the energy or a force is not finite, and moving overlaps apart does not "
            f"mend it: {_why_not_finite(context, groups, scale)}"
        )
    point, steps = _descend(minimizer, point, tolerance, steps)
    for _ in range(_UNLOCKINGS):
        if not steps or not len(locked := locked_bonds(bonds, point.positions, box)):
            break
        if (freed := minimizer.at(parter.unlocked(point.positions, locked))).is_finite:
            point, steps = _descend(minimizer, freed, tolerance, steps)
    minimizer.place(point.positions)
    if shortfall := _shortfall(point, tolerance, scale, not steps):
        return shortfall
    for ends in locked_bonds(bonds, point.positions, box):
        return f"minimize left the bond of particles {numbered(*ends)} caught in two others"
    return ""


def minimize(simulation: app.Simulation, tolerance: Any = None, maxIterations: int = 0) -> None:
    """Move overlapping particles apart, and minimize the energy until it is fit for dynamics.

    Unlike OpenMM's `minimizeEnergy`, it takes particles on one spot, and breaks no FENE bond. Only
    the positions change. It warns if it ends above the tolerance. If the energy or the forces
    cannot be mended it raises an `InputError`, and leaves the positions as they were.

    Args:
        simulation: Any OpenMM Simulation whose positions are set.
        tolerance: For the largest force, in kJ/mol/nm. The default is 10 kJ/mol over the model's
            own length, which is its cutoff, two bonds or two spacings, whichever is least.
        maxIterations: The most to take after the overlaps are parted. 0 sets no limit.
    """
    if not isinstance(simulation, app.Simulation):
        raise InputError(f"minimize takes a Simulation, not {type(simulation).__name__}")
    largest = None if tolerance is None else units.positive(tolerance, units.FORCE, "tolerance")
    if (steps := units.integer(maxIterations, "maxIterations")) < 0:
        raise InputError(f"maxIterations must not be negative, but is {steps}")
    try:
        simulation.context.getState(energy=True, groups=0)  # only this tells if there are positions
    except openmm.OpenMMException as error:
        raise InputError(f"minimize cannot start: {error}") from None
    before = units.array(positions_of(simulation.context), units.LENGTH, "positions", None)
    try:
        with np.errstate(all="ignore"):
            shortfall = _minimize(simulation, largest, steps or math.inf)
    except BaseException:
        simulation.context.setPositions(before)
        raise
    if shortfall:
        warn(shortfall)
