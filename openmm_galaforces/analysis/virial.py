"""One evaluation of a Context's forces, with their virial, on any platform."""

from typing import NamedTuple

import numpy as np
import openmm

from .. import units
from ..builders.attachment import live_terms
from ..builders.plumed import collected_virials, is_plumed
from ..particles.geometry import box_in
from ..particles.systems import array_in, positions_of
from ..plugin import cpu, defined, device, library
from ..plugin.barostat import CRescaleBarostat
from ..plugin.bulk import virtual_sites_of
from ..plugin.declarations import NO_VIRIAL, declares
from ..plugin.forces import NeighborForce
from ..plugin.groups import GroupMotionRemover, VRescaleThermostat
from ..plugin.virial import Gauge
from ..terms.anchored import is_restraint
from ..terms.carried import is_record
from ..terms.result import TENSOR, empty_result
from ..units import Floats, Ints


def has_energy(force: openmm.Force) -> bool:
    kinds = ("Barostat", "Thermostat", "CMMotionRemover")
    if any(kind in type(force).__name__ for kind in kinds) or is_record(force):
        return False
    if defined.kind_of(force) in defined.OF_THE_STEP:
        return False
    return not any(
        kind.isinstance(force)
        for kind in (VRescaleThermostat, GroupMotionRemover, CRescaleBarostat)
    )


def is_plugin_force(force: openmm.Force) -> bool:
    """Whether it is one of our plugin's, other than a thermostat, barostat or motion remover."""
    return bool(defined.kind_of(force)) or NeighborForce.isinstance(force)


def _is_outside_field(force: openmm.Force) -> bool:
    """Nothing says what becomes of it when the box changes."""
    is_external = isinstance(force, openmm.CustomExternalForce)
    return is_external and not is_restraint(force) and not declares(force, NO_VIRIAL)


class Evaluation(NamedTuple):
    """Of the force groups that the integrator uses."""

    state: openmm.State
    """With the energies and the forces."""
    positions: Floats
    box: Floats
    energy: float
    forces: Floats
    virial: Floats
    """Zero without a box."""
    energies: dict[int, float]
    """Of those force groups for which they came for free."""


class Evaluator:
    """The plugin gives the virial. Without it, only our builders' terms have one."""

    def __init__(self, context: openmm.Context) -> None:
        self._context, system = context, context.getSystem()
        self._periodic = system.usesPeriodicBoundaryConditions()
        self._forces = {i: force for i, force in enumerate(system.getForces()) if has_energy(force)}
        forces = self._forces.values()
        self._gauge = None
        if library.isAvailable():
            uncounted = [i for i, force in self._forces.items() if _is_outside_field(force)]
            # PLUMED gives its own virial, which spares it the strains unless another needs them.
            # On a GPU it tells the kernels, unless its group has a force that they cannot measure.
            measured = [_is_measured(force, context) for force in forces if is_plumed(force)]
            self._gauges_plumed = not measured or any(measured) or any(map(_is_opaque, forces))
            self._gauge, self._outside = Gauge(uncounted, self._gauges_plumed), uncounted
        else:
            ours = {int(force.this) for _, force in live_terms(system)}
            uncounted = [
                i for i, f in self._forces.items() if int(f.this) not in ours and not is_plumed(f)
            ]
            self._gauges_plumed = False
        self.uncounted = [self._forces[index].getName() for index in uncounted]

    def _virial_of_terms(self, found: Evaluation, groups: int) -> Floats:
        system, result = self._context.getSystem(), empty_result(len(found.positions))
        counted = 0
        for term, force in live_terms(system):
            if groups >> force.getForceGroup() & 1:
                term.add_to(result, found.positions, found.box)
                counted |= 1 << force.getForceGroup()
        virial = result.virials.sum(axis=0) + result.additional_virial
        if len(sites := virtual_sites_of(system)):  # whose forces act on their parents
            moved = _forces_in(self._context.getState(forces=True, groups=counted)) - result.forces
            moved[sites] = -result.forces[sites]
            arms = found.positions - found.positions.mean(axis=0)
            virial += [(moved[:, a] * arms[:, b]).sum() for a, b in TENSOR]
        return virial

    def __call__(self) -> Evaluation:
        context, left = self._context, cpu.stock_forces(self._context)
        groups = context.getIntegrator().getIntegrationForceGroups()
        virial, energies = np.zeros(6), {}
        if self._periodic and self._gauge:
            virial += self._gauge.virial(context, with_measured=left is None)
        with collected_virials() as of_plumed:
            if left is None:
                state = context.getState(forces=True, energy=True, groups=groups)
            else:  # one evaluation gives all
                state, by_group, measured = cpu.measure(context, groups)
                virial += measured
                mixed = {g for i in left if i in self._forces for g in _groups_of(self._forces[i])}
                energies = {
                    group: float(energy)
                    for group, energy in enumerate(by_group)
                    if groups >> group & 1 and group not in mixed
                }
        positions = positions_of(context)  # apart, since OpenMM copies a whole State twice
        energy = state.getPotentialEnergy().value_in_unit(units.ENERGY)
        found = Evaluation(
            state, positions, box_in(state), energy, _forces_in(state), np.zeros(6), energies
        )
        if not self._periodic:
            return found
        if not self._gauge:
            virial += self._virial_of_terms(found, groups)
        if self._gauges_plumed:
            return found._replace(virial=virial)
        if self._gauge and any(_has_offset_site(context, pushed) for _, pushed in of_plumed):
            # PLUMED's virial lacks the moment that spreading such a site's force adds.
            self._gauge, self._gauges_plumed = Gauge(self._outside, True), True
            return self()
        return found._replace(virial=sum((each for each, _ in of_plumed), virial))


def _has_offset_site(context: openmm.Context, particles: Ints) -> bool:
    """One that is no weighted mean of its parents."""
    system, kinds = context.getSystem(), openmm.OutOfPlaneSite | openmm.LocalCoordinatesSite
    sites = filter(system.isVirtualSite, particles.tolist())
    return any(isinstance(system.getVirtualSite(site), kinds) for site in sites)


def _is_measured(force: openmm.Force, context: openmm.Context) -> bool:
    unmeasured = device.unmeasured_groups(context)
    return unmeasured is not None and not unmeasured >> force.getForceGroup() & 1


def _is_opaque(force: openmm.Force) -> bool:
    """Whether it is Python's or another plugin's, and so cannot be copied."""
    is_foreign = type(force) is openmm.Force and not is_plugin_force(force)
    return (is_foreign or isinstance(force, openmm.PythonForce)) and not is_plumed(force)


def _forces_in(state: openmm.State) -> Floats:
    return array_in(state.getForces)


def _groups_of(force: openmm.Force) -> list[int]:
    meshes = isinstance(force, openmm.NonbondedForce)
    return [force.getForceGroup(), *([force.getReciprocalSpaceForceGroup()] if meshes else [])]
