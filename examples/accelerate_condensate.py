"""A hand-written model of charged, sticky chains, which one line makes fast on the CPU.

Saves condensate.png, and needs matplotlib. An argument gives the number of steps.
"""

import copy
import sys
import time

import numpy as np
import openmm
from matplotlib.figure import Figure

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


def context_of(model: openmm.System) -> openmm.Context:
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.01)
    return openmm.Context(model, integrator, openmm.Platform.getPlatformByName("CPU"))


def milliseconds_a_step(context: openmm.Context) -> float:
    started = time.perf_counter()
    context.getIntegrator().step(steps)
    return (time.perf_counter() - started) * 1000 / steps


plain = context_of(copy.deepcopy(system))
gala.accelerate(system)  # the one line
fast = context_of(system)

# On straight rods most forces cancel, so the chains first get some time to bend.
fast.setPositions(positions)
fast.setVelocitiesToTemperature(300)
fast.getIntegrator().step(3000)
plain.setState(fast.getState(positions=True, velocities=True))
ours, theirs = (np.array(c.getState(forces=True).getForces(asNumpy=True)) for c in (fast, plain))
error = np.abs(ours - theirs).max() / np.abs(theirs).max()
print(f"After 30 ps, the forces differ by at most {error:.1e} of the largest")

before, after = milliseconds_a_step(plain), milliseconds_a_step(fast)
print(f"A step takes {before:.2f} ms with OpenMM alone, and {after:.2f} ms accelerated")
print(f"That is {before / after:.0f} times as fast\n")
print(gala.explain(fast))

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(aspect="equal", xlabel="x (nm)", ylabel="z (nm)")
axes.set_title("One layer of the chains, each in its own colour")
x = fast.getState(positions=True).getPositions(asNumpy=True) / openmm.unit.nanometer
for chain in x.reshape(-1, len(sequence), 3)[::8]:
    axes.plot(chain[:, 0], chain[:, 2], "o-")
figure.savefig("condensate.png")
