"""OpenMM Systems as holders of particles, and Contexts for side calculations."""

import numpy as np
import openmm
from openmm import unit

from .. import units
from . import geometry


def bare_system(masses: units.Floats, box: geometry.Box) -> openmm.System:
    """The particles and the box, with no forces."""
    system = openmm.System()
    for mass in masses.tolist():
        system.addParticle(mass)
    if box is not None:
        system.setDefaultPeriodicBoxVectors(*geometry.to_openmm(box))
    return system


def masses_of(system: openmm.System) -> units.Floats:
    masses = map(system.getParticleMass, range(system.getNumParticles()))
    return np.array([mass.value_in_unit(unit.dalton) for mass in masses])


def virtual_sites_of(system: openmm.System) -> list[int]:
    return list(filter(system.isVirtualSite, range(system.getNumParticles())))


def scratch_context(system: openmm.System) -> openmm.Context:
    """One that never takes a step."""
    reference = openmm.Platform.getPlatformByName("Reference")
    return openmm.Context(system, openmm.VerletIntegrator(1.0), reference)


def positions_of(context: openmm.Context) -> units.Floats:
    return context.getState(positions=True).getPositions(asNumpy=True).value_in_unit(units.LENGTH)


def velocities_of(context: openmm.Context) -> units.Floats:
    return context.getState(velocities=True).getVelocities(asNumpy=True).value_in_unit(units.SPEED)


def copy_site(site: openmm.VirtualSite) -> openmm.VirtualSite:
    parents = list(map(site.getParticle, range(site.getNumParticles())))
    if isinstance(site, openmm.LocalCoordinatesSite):
        weights = site.getOriginWeights(), site.getXWeights(), site.getYWeights()
        return openmm.LocalCoordinatesSite(parents, *weights, site.getLocalPosition())
    if isinstance(site, openmm.OutOfPlaneSite):
        weights = site.getWeight12(), site.getWeight13(), site.getWeightCross()
        return openmm.OutOfPlaneSite(*parents, *weights)
    if isinstance(site, openmm.SymmetrySite):
        shift = site.getOffsetVector(), site.getUseBoxVectors()
        return openmm.SymmetrySite(*parents, *site.getRotationMatrix(), *shift)
    return type(site)(*parents, *map(site.getWeight, range(len(parents))))
