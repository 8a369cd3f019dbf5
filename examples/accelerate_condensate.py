"""A hand-written model of charged, sticky chains, which one line makes fast on the CPU."""

import sys
import time

import numpy as np
import openmm

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50
# Each kind of bead: its size in nm, its stickiness, and its charge.
kinds = [(0.45, 0.7, 0), (0.52, 0.4, 0), (0.64, 0.9, 0), (0.64, 0.2, 1), (0.58, 0.1, -1)]
sequence = np.random.default_rng(0).permutation(np.arange(30) % len(kinds))
positions = np.indices((8, 8, 30)).reshape(3, -1).T * [1.5, 1.5, 0.38]
chain_bonds = [(i, i + 1) for i in range(len(positions)) if (i + 1) % len(sequence)]

system = openmm.System()
system.setDefaultPeriodicBoxVectors(*12 * np.eye(3))
bonds = openmm.HarmonicBondForce()
for i, j in chain_bonds:
    bonds.addBond(i, j, 0.38, 8000)
system.addForce(bonds)
sticky = openmm.CustomNonbondedForce(
    "select(step(r-2^(1/6)*s), l*lj, lj+epsilon*(1-l)); lj=4*epsilon*((s/r)^12-(s/r)^6); "
    "s=(s1+s2)/2; l=(l1+l2)/2"
)
sticky.addGlobalParameter("epsilon", 0.8368)
screened = openmm.CustomNonbondedForce("1.74*q1*q2*exp(-r)/r")
for force, cutoff in ((sticky, 2.0), (screened, 4.0)):
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(cutoff)
    for name in "slq":
        force.addPerParticleParameter(name)
    for kind in np.resize(sequence, len(positions)):
        force.addParticle(kinds[kind])
    force.createExclusionsFromBonds(chain_bonds, 1)
    system.addForce(force)
for _ in positions:
    system.addParticle(110)


def run(label: str) -> float:
    integrator = openmm.LangevinMiddleIntegrator(300, 0.1, 0.01)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(positions)
    energy = context.getState(energy=True).getPotentialEnergy() / openmm.unit.kilojoule_per_mole
    started = time.perf_counter()
    integrator.step(steps)
    milliseconds = (time.perf_counter() - started) * 1000 / steps
    print(f"{label}: {energy:.2f} kJ/mol at the start, {milliseconds:.2f} ms a step")
    return milliseconds


before = run("OpenMM alone")
gala.accelerate(system)  # the one line
print(f"That is {before / run('Accelerated'):.0f} times as fast")
