"""The virial of the forces in a Context, on any platform."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import openmm

from .. import units
from ..errors import warn
from ..particles import geometry
from ..particles.systems import copy_site, scratch_context
from ..plugin import cpu
from ..plugin.groups import GroupMotionRemover, VRescaleThermostat
from ..plugin.marks import mark_system
from ..terms.anchored import is_restraint
from ..terms.mesh import mesh_sum
from ..terms.result import TENSOR, empty_result
from ..terms.volume import VolumeTerm
from ..units import Floats

_STRAIN = 2e-8  # so small that a pair seldom crosses its cutoff
_STALE = 1e-3  # a relative difference that single precision does not explain
_FORCE = units.ENERGY / units.LENGTH


def has_energy(force: openmm.Force) -> bool:
    kinds = ("Barostat", "Thermostat", "CMMotionRemover")
    if any(kind in type(force).__name__ for kind in kinds):
        return False
    return not (VRescaleThermostat.isinstance(force) or GroupMotionRemover.isinstance(force))


def has_virial(force: openmm.Force) -> bool:
    """An outside field has none, for nothing says what becomes of it when the box changes."""
    if isinstance(force, openmm.CustomExternalForce):
        return is_restraint(force)
    # Another plugin's force is a bare Force here, and may not be one that can be copied.
    try:
        if type(force) is openmm.Force or type(force).__name__ == "PythonForce":
            openmm.XmlSerializer.clone(force)
    except openmm.OpenMMException:
        return False
    return True


class Frame(NamedTuple):
    state: openmm.State
    positions: Floats
    box: Floats


def _with_only(system: openmm.System, forces: Sequence[openmm.Force]) -> openmm.System:
    """The particles and virtual sites of a System, with copies of some forces."""
    copy = openmm.System()
    copy.setDefaultPeriodicBoxVectors(*system.getDefaultPeriodicBoxVectors())
    for index in range(system.getNumParticles()):
        copy.addParticle(0.0 if system.isVirtualSite(index) else 1.0)
    for index in filter(system.isVirtualSite, range(system.getNumParticles())):
        copy.setVirtualSite(index, copy_site(system.getVirtualSite(index)))
    for force in forces:
        copy.addForce(openmm.XmlSerializer.clone(force))
    return copy


def _follow(context: openmm.Context, frame: Frame) -> None:
    context.setPeriodicBoxVectors(*geometry.to_openmm(frame.box))
    context.setPositions(frame.positions)
    values = frame.state.getParameters()
    for name in context.getParameters():
        if name in values:
            context.setParameter(name, values[name])


def _from_kernels(context: openmm.Context, frame: Frame, most_meshes: int) -> cpu.Measurement:
    found = cpu.measure(context, most_meshes)
    for kappa, size, charges in found.meshes:
        found.virial[:] += mesh_sum(charges, frame.positions, frame.box, kappa, size).virial
    return found


def _by_strain(context: openmm.Context, frame: Frame) -> Floats:
    """Of three neighbouring slopes the middle one, since a cutoff may put a step into one."""

    def energy(a: int, b: int, strain: float) -> float:
        matrix = np.eye(3)
        matrix[b, a] += strain
        context.setPeriodicBoxVectors(*np.asarray(geometry.reduced(frame.box @ matrix)))
        context.setPositions(frame.positions @ matrix)
        context.computeVirtualSites()
        return float(context.getState(energy=True).getPotentialEnergy() / units.ENERGY)

    strains = _STRAIN * (np.arange(4) - 1.5)
    slopes = [np.diff([energy(a, b, strain) for strain in strains]) for a, b in TENSOR]
    return -np.median(slopes, axis=1) / _STRAIN


class ForceVirial:
    """Asks our CPU kernels: the Context's own where they compute every force, or else those of a
    copy. The few forces that they leave to OpenMM are strained a little, in double precision.
    """

    def __init__(self, context: openmm.Context) -> None:
        self._context = context
        forces = list(filter(has_energy, context.getSystem().getForces()))
        self.uncounted = [force.getName() for force in forces if not has_virial(force)]
        self._most_meshes = sum(isinstance(force, openmm.NonbondedForce) for force in forces)
        self._copies: tuple[openmm.Context | None, openmm.Context | None] | None = None

    @property
    def is_direct(self) -> bool:
        """Whether the Context's own kernels tell all."""
        forces = self._context.getSystem().getForces()
        foreign = (
            isinstance(f, openmm.CustomVolumeForce) and not VolumeTerm.from_force(f) for f in forces
        )
        return cpu.stock_forces(self._context) == [] and not self.uncounted and not any(foreign)

    def _copy(self) -> tuple[openmm.Context | None, openmm.Context | None]:
        system = self._context.getSystem()
        forces = [
            force
            for force in system.getForces()
            if has_energy(force) and has_virial(force) and not VolumeTerm.from_force(force)
        ]

        def on_kernels(chosen: list[openmm.Force]) -> openmm.Context:
            copy, platform = _with_only(system, chosen), openmm.Platform.getPlatformByName("CPU")
            mark_system(copy)
            return openmm.Context(copy, openmm.VerletIntegrator(1.0), platform)

        fast = [f for f in forces if not isinstance(f, openmm.CustomVolumeForce)]
        kernels = on_kernels(fast) if cpu.takes_over() else None
        stock = None if kernels is None else cpu.stock_forces(kernels)
        if stock is None:
            fast, kernels = [], None
        elif stock:
            fast = [force for index, force in enumerate(fast) if index not in stock]
            kernels = on_kernels(fast)
        slow = [force for force in forces if not any(force is each for each in fast)]
        return kernels, scratch_context(_with_only(system, slow)) if slow else None

    def _copies_agree(self, frame: Frame, volume_energy: float) -> bool:
        """Puts the copies in the frame's state, and compares them with it."""
        energy, forces = volume_energy, np.zeros_like(frame.positions)
        for copy in filter(None, self._copies or ()):
            _follow(copy, frame)
            state = copy.getState(energy=True, forces=True)
            energy += state.getPotentialEnergy() / units.ENERGY
            forces += state.getForces(asNumpy=True).value_in_unit(_FORCE)
        expected = frame.state.getForces(asNumpy=True).value_in_unit(_FORCE)
        real = [not self._context.getSystem().isVirtualSite(i) for i in range(len(forces))]
        error, scale = np.abs(forces - expected)[real].max(), np.abs(expected).max()
        missing = abs(energy - frame.state.getPotentialEnergy() / units.ENERGY)
        energy_scale = abs(energy) + np.abs(expected).sum() / 100
        return bool(error <= _STALE * scale + 1e-6 and missing <= _STALE * energy_scale + 1e-6)

    def __call__(self, frame: Frame) -> tuple[Floats, Floats | None]:
        """The virial and, where they come for free, the energies by force group."""
        volumes, energies = empty_result(0), np.zeros(32)
        for force in self._context.getSystem().getForces():
            if term := VolumeTerm.from_force(force):
                before = volumes.additional_energy
                term.add_to(volumes, frame.positions, frame.box)
                energies[force.getForceGroup()] += volumes.additional_energy - before
        virial = volumes.additional_virial
        if self.is_direct:
            found = _from_kernels(self._context, frame, self._most_meshes)
            energies += found.energies
            # Groups that the integrator leaves out are missing here.
            whole = np.isclose(energies.sum(), frame.state.getPotentialEnergy() / units.ENERGY)
            return virial + found.virial, energies if whole else None

        # Parameters may have changed. With a force left out, that cannot be told from the forces.
        if self._copies is None or not self._copies_agree(frame, volumes.additional_energy):
            self._copies = self._copy()
            if not self._copies_agree(frame, volumes.additional_energy) and not self.uncounted:
                warn(
                    "the pressure is wrong: a force was changed or added in the System, but its "
                    "Context was not updated"
                )
        kernels, strained = self._copies
        if kernels is not None:
            virial += _from_kernels(kernels, frame, self._most_meshes).virial
        return virial + (0 if strained is None else _by_strain(strained, frame)), None
