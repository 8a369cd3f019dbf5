"""Soft rod-coil chains, whose rods the pi-pi force turns parallel to their neighbours.

Saves rods.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
chain, count, side = list("RCRSS"), 300, 8.0  # a rod with its centre C, and a short coil
random = np.random.default_rng(0)
directions = random.normal(size=(count, 1, 3))
directions /= np.linalg.norm(directions, axis=2, keepdims=True)
positions = random.uniform(0, side, (count, 1, 3)) + 0.5 * np.arange(5)[:, None] * directions
firsts = range(0, 5 * count, 5)
chains = gala.AllInfo(
    types=chain * count,
    positions=positions.reshape(-1, 3),
    box=[side] * 3,
    bonds=[("bond", i + k, i + k + 1) for i in firsts for k in range(4)],
    angles=[("rod", i, i + 1, i + 2) for i in firsts],
)

neighbors = gala.NeighborList(chains, 1.0, 0.2)
repulsion = gala.PairForce(chains, neighbors)
for a in "RCS":
    for b in "RCS":
        strength = 25.0 if (a == "S") == (b == "S") else 40.0
        repulsion.setParams(a, b, strength, 0, 0, 1.0, gala.PairFunc.harmonic)
stacking = gala.CenterForce(chains, neighbors, gala.ParticleSet(chains, "C"), 1.0, 20.0)
bonds, stiffness = gala.BondForceHarmonic(chains), gala.AngleForceHarmonic(chains)
bonds.setParams("bond", 100.0, 0.5)
stiffness.setParams("rod", 30.0, 180.0)
model = gala.Application(chains)
for builder in (repulsion, stacking, bonds, stiffness):
    model.add(builder)
simulation = model.createSimulation(
    openmm.LangevinMiddleIntegrator(gala.reducedTemperature(1.0), 1.0, 0.02)
)


def alignment() -> float:
    """The nematic order between neighbouring rods: 0 at random, and 1 when parallel."""
    state = simulation.context.getState(positions=True)
    x = state.getPositions(asNumpy=True) / openmm.unit.nanometer
    axes = (x[2::5] - x[::5]) / np.linalg.norm(x[2::5] - x[::5], axis=1, keepdims=True)
    apart = (x[1::5, None] - x[1::5] + side / 2) % side - side / 2
    near = np.triu(np.linalg.norm(apart, axis=2) < 1.0, 1)
    return float(1.5 * ((axes @ axes.T)[near] ** 2).mean() - 0.5)


history = [alignment()]
for _ in range(50):
    simulation.step(steps // 50)
    history.append(alignment())
print(f"Alignment of neighbouring rods: {history[0]:.2f} at the start, {history[-1]:.2f} now")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(xlabel="Step", ylabel="Nematic order of neighbouring rods")
axes.plot(steps // 50 * np.arange(51), history)
figure.savefig("rods.png")
