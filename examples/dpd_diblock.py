"""A melt of A5B5 diblocks separates into layers under DPD. Saves diblock.png; needs matplotlib.

The model is that of Groot and Madden, J. Chem. Phys. 108, 8713 (1998).
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from openmm import unit

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 40_000
random, box = np.random.default_rng(0), np.array([18.0, 12.0, 4.0])
chains = round(3 * box.prod() / 10)
walks = random.uniform(0, box, (chains, 1, 3)) + random.normal(0, 0.4, (chains, 10, 3)).cumsum(1)
melt = gala.AllInfo(
    types=list("AAAAABBBBB") * chains,
    positions=walks.reshape(-1, 3),
    box=box,
    bonds=[("spring", i, i + 1) for i in range(10 * chains) if (i + 1) % 10],
)

dpd = gala.DPDForce(melt, gala.NeighborList(melt, 1.0, 0.05), 1.0, 12345)
for first, second, repulsion in (("A", "A", 25), ("B", "B", 25), ("A", "B", 45)):
    dpd.setParams(first, second, repulsion, 3.0)
springs = gala.BondForceHarmonic(melt)
springs.setParams("spring", 4.0, 0.0)
model = gala.Application(melt, dt=0.04)
model.add(dpd)
model.add(springs)
simulation = model.createSimulation()
simulation.step(steps)

x = simulation.context.getState(positions=True).getPositions(asNumpy=True) / unit.nanometer % box
signs = np.where(np.array(melt.types) == "A", 1, -1)
waves = 2 * np.pi * (np.indices((13, 13, 1)).reshape(3, -1).T - [6, 6, 0]) / box
order = np.abs(np.exp(1j * waves @ x.T) @ signs) / len(x)
period = 2 * np.pi / np.linalg.norm(waves[order.argmax()])
print(f"Order: {order.max():.2f} (sharp layers have 0.64), with a period of {period:.1f}")

figure = Figure(figsize=(7.5, 5), layout="constrained")
depth = np.argsort(x[:, 2])
colours = np.where(signs > 0, "royalblue", "orange")[depth]
figure.add_subplot(aspect="equal").scatter(
    *x[depth, :2].T, s=130, c=colours, edgecolors="black", linewidths=0.3
)
figure.savefig("diblock.png")
