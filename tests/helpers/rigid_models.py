"""The bodies of `hoomd_bodies` in this package, and what the tests measure of bodies."""

import os
import subprocess

import hoomd_bodies
import numpy as np
import openmm
from support import application, need, need_module, positions_of

import openmm_galaforces as gala


def created(**lattice):
    need_module("gsd.hoomd")
    return hoomd_bodies.rigid_of(gala).create_bodies(gala.read(hoomd_bodies.centres(**lattice)))


def simulation_of(info, platform="Reference", integrator=None, rigid=True, **options):
    builders = [*hoomd_bodies.forces_of(gala), *[hoomd_bodies.rigid_of(gala)] * rigid]
    integrator = integrator or openmm.VerletIntegrator(hoomd_bodies.DT)
    integrator.setConstraintTolerance(1e-10 if platform == "Reference" else 1e-7)
    return application(info, *builders).createSimulation(integrator, platform, **options)


def run_hoomd(path, folder, create=""):
    python = os.environ.get("HOOMD_PYTHON")
    need(python, "HOOMD_PYTHON, a Python that has HOOMD-blue")
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([python, hoomd_bodies.__file__, path, folder, create], check=True, env=plain)
    with np.load(folder / "run.npz") as results:
        return dict(results)


def masses_in(system):
    return np.array([system.getParticleMass(i)._value for i in range(system.getNumParticles())])


def take_back_half_a_kick(context):
    """OpenMM's velocities are half a step behind HOOMD's."""
    state, masses = context.getState(forces=True, velocities=True), masses_in(context.getSystem())
    kicks = state.getForces(asNumpy=True)._value / np.where(masses, masses, np.inf)[:, None]
    step = context.getIntegrator().getStepSize()._value
    context.setVelocities(state.getVelocities(asNumpy=True)._value - kicks * step / 2)


def carriers_by_member(system):
    sites = filter(system.isVirtualSite, range(system.getNumParticles()))
    found = {i: system.getVirtualSite(i) for i in sites}
    return {i: tuple(map(s.getParticle, range(s.getNumParticles()))) for i, s in found.items()}


def resultants(context, member):
    """The force on the body of a member, and the torque about that member."""
    carriers = list(carriers_by_member(context.getSystem())[member])
    forces = context.getState(forces=True).getForces(asNumpy=True)._value[carriers]
    positions = positions_of(context)
    return forces.sum(axis=0), np.cross(positions[carriers] - positions[member], forces).sum(axis=0)


def thermometer(system):
    """From a State to kT of the bodies' translation and of their rotation."""
    bodies = sorted(set(carriers_by_member(system).values()))
    carriers, sizes = np.concatenate(bodies), list(map(len, bodies))
    masses, starts = masses_in(system)[carriers, None], np.cumsum([0, *sizes])[:-1]
    totals = np.add.reduceat(masses, starts)
    turning_freedom = sum(min(size, 3) for size in sizes)

    def read(state):
        x = state.getPositions(asNumpy=True)._value[carriers]
        momenta = state.getVelocities(asNumpy=True)._value[carriers] * masses
        arms = x - np.repeat(np.add.reduceat(x * masses, starts) / totals, sizes, axis=0)
        second = np.add.reduceat(np.einsum("c,ci,cj->cij", masses[:, 0], arms, arms), starts)
        inertia = np.einsum("bii,jk->bjk", second, np.eye(3)) - second
        swirls = np.add.reduceat(np.cross(arms, momenta), starts)
        turning = np.einsum("bi,bij,bj", swirls, np.linalg.pinv(inertia, 1e-9, True), swirls)
        moving = (np.add.reduceat(momenta, starts) ** 2 / totals).sum()
        return moving / (3 * len(bodies)), turning / turning_freedom

    return read


def turned(quaternions, vector):
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternions[:, [1, 2, 3, 0]]).apply(vector)


def turn_between(first, second):
    """The largest distance between like quaternions, of which q and -q are the same."""
    return np.minimum(*(np.linalg.norm(first + s * second, axis=1) for s in (1, -1))).max()
