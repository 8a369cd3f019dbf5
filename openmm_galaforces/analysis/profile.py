"""The pressure tensor in slabs along z."""

import weakref
from numbers import Integral

import numpy as np
import openmm
from openmm import unit

from ..errors import InputError
from ..particles import geometry
from ..plugin import GalaPairForce, cpu, defined
from ..plugin.bulk import (
    add_constraints,
    bare_system,
    constraints_of,
    copy_sites,
    masses_of,
)
from ..units import Floats
from .biases import require_context
from .thermo import BAR, is_leap_frog
from .twin import Twin
from .virial import Evaluator, has_energy

MOST_BINS = 100_000
_DIAGONAL = np.array([1.0, 0, 0, 1, 0, 1])
_PLACED = (
    openmm.HarmonicBondForce,
    openmm.HarmonicAngleForce,
    openmm.PeriodicTorsionForce,
    openmm.RBTorsionForce,
    openmm.CustomBondForce,
    openmm.CustomAngleForce,
    openmm.CustomTorsionForce,
    openmm.CustomCompoundBondForce,
    openmm.CustomExternalForce,
    openmm.CustomNonbondedForce,
    openmm.CustomVolumeForce,
    openmm.NonbondedForce,
)
_PLACED_KINDS = defined.DECOUPLING, defined.WALLS, defined.FIELD


def _has_mesh(force: openmm.Force) -> bool:
    if isinstance(force, openmm.NonbondedForce):
        return force.getNonbondedMethod() in (force.Ewald, force.PME, force.LJPME)
    is_decoupling = defined.kind_of(force) == defined.DECOUPLING
    return is_decoupling and bool(defined.numbers_of(force, "ewaldAlpha")[0])


def _has_tail(force: openmm.Force) -> bool:
    """Whether a part of its virial belongs to the box as a whole."""
    if isinstance(force, openmm.NonbondedForce):
        return bool(force.getUseDispersionCorrection())
    if isinstance(force, openmm.CustomNonbondedForce):
        return bool(force.getUseLongRangeCorrection())
    is_decoupling = defined.kind_of(force) == defined.DECOUPLING
    return is_decoupling or isinstance(force, openmm.CustomVolumeForce)


def _acting_forces(context: openmm.Context) -> list[openmm.Force]:
    """All must have a virial that we can place."""
    system, groups = context.getSystem(), context.getIntegrator().getIntegrationForceGroups()
    if not system.usesPeriodicBoundaryConditions():
        raise InputError("a pressure profile needs a periodic box")
    for force in defined.find(system, defined.THROUGH_BOX):
        raise InputError(f"{force.getName()}: these are not provided in a pressure profile")
    forces = [f for f in system.getForces() if has_energy(f) and groups >> f.getForceGroup() & 1]
    for force in forces:
        if _has_mesh(force):
            raise InputError(
                "a pressure profile is not provided with PME, whose mesh acts along no line. Use a "
                "reaction field."
            )
        is_ours = GalaPairForce.isinstance(force) or defined.kind_of(force) in _PLACED_KINDS
        if not (is_ours or isinstance(force, _PLACED)):
            raise InputError(
                f"{force.getName()}: a pressure profile is not provided with this force, whose "
                "virial has no place in the box. Without it you get the profile of the others."
            )
    return forces


def _twin_of(system: openmm.System, forces: list[openmm.Force]) -> Twin:
    copy = bare_system(masses_of(system), geometry.box_of(system))
    copy_sites(system, copy)
    add_constraints(copy, *constraints_of(system))
    return Twin(copy, map(openmm.XmlSerializer.clone, forces))


def _is_on_our_kernels(context: openmm.Context) -> bool:
    return cpu.stock_forces(context) is not None


class Profiler:
    """Holds what is worked out once for a Context."""

    def __init__(self, context: openmm.Context) -> None:
        self._context, system, forces = context, context.getSystem(), _acting_forces(context)
        self._twin = None if _is_on_our_kernels(context) else _twin_of(system, forces)
        working = self._twin.context if self._twin else context
        left = cpu.coverage(working)
        assert left
        for index, reason in left.forces.items():
            if has_energy(force := working.getSystem().getForce(index)):
                raise InputError(f"{force.getName()}: a profile needs our kernels, but {reason}")
        self._evaluate, self._has_tail = Evaluator(working), any(map(_has_tail, forces))
        self._mobile, self._padding = defined.mobile_axes(system), defined.slab_padding(system)

    def __call__(self, bins: int, bottom: float, leap: float) -> Floats:
        """In bar. `leap` is the step of leap-frog, if the velocities are half of one behind."""
        context = self._twin.follow(self._context, True) if self._twin else self._context
        found = self._evaluate()
        sides = found.box.diagonal() / [1, 1, self._padding]
        of_forces, of_motion = cpu.slab_virials(
            context, found.forces, self._mobile, leap, bins, bottom, sides[2]
        )
        if not np.isfinite(found.energy + of_forces.sum() + of_motion.sum()):
            raise InputError("the energy, a force or a velocity is not finite")
        unplaced = found.virial - of_forces.sum(axis=0)
        tail = _DIAGONAL * (unplaced @ _DIAGONAL / 3 if self._has_tail else 0)
        scale = np.abs(of_forces).sum() + np.abs(found.forces).sum() + np.abs(tail).sum()
        if np.abs(unplaced - tail).max() > 1e-4 * scale + 1e-9:
            raise InputError("a pressure profile cannot place all the virial of these forces")
        return ((of_forces + of_motion) * bins + tail) / sides.prod() * BAR


_KEPT: weakref.WeakKeyDictionary[openmm.Context, tuple[int, Profiler]] = weakref.WeakKeyDictionary()


def _profiler_for(context: openmm.Context) -> Profiler:
    """A twin takes long to make, so it is kept while the System stays as it is."""
    if _is_on_our_kernels(context):
        return Profiler(context)
    _acting_forces(context)  # some of those that it refuses have no XML
    groups = context.getIntegrator().getIntegrationForceGroups()
    key = hash((openmm.XmlSerializer.serialize(context.getSystem()), groups))
    if context not in _KEPT or _KEPT[context][0] != key:
        _KEPT[context] = key, Profiler(weakref.proxy(context))
    return _KEPT[context][1]


def pressureProfile(context: openmm.Context, bins: int) -> Floats:
    """The pressure tensor of this moment in slabs along z, from the bottom of the box.

    It returns an array of bins x 6 in bar, with the columns xx, xy, xz, yy, yz and zz. The mean of
    its rows is the pressure tensor that `ThermoReporter` gives. Each virial is shared among the
    slabs that the line between its two particles crosses, as Irving and Kirkwood do.

    Args:
        context: A Context on any platform, with a periodic box and without PME.
        bins: The number of slabs, a pure number.
    """
    require_context(context)
    if isinstance(bins, bool) or not isinstance(bins, Integral) or not 0 < int(bins) <= MOST_BINS:
        raise InputError(f"bins must be a number of slabs from 1 to {MOST_BINS}, not {bins!r}")
    integrator = context.getIntegrator()
    leap = integrator.getStepSize().value_in_unit(unit.picosecond) * is_leap_frog(integrator)
    return _profiler_for(context)(int(bins), 0.0, leap)
