"""Kremer and Grest's bead-spring melt.

Saves melt.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
beads, spacing = 12, 0.85 ** (-1 / 3)  # straight chains that fill a lattice
positions = spacing * np.indices((beads,) * 3).reshape(3, -1).T
bonds = [("fene", i, i + 1) for i in range(len(positions)) if (i + 1) % beads]
melt = gala.AllInfo(
    types=["A"] * len(positions), positions=positions, box=[beads * spacing] * 3, bonds=bonds
)

cores = gala.LJForce(melt, gala.NeighborList(melt, 1.2, 0.3), 2 ** (1 / 6))
cores.setParams("A", "A", 1.0, 1.0, 1.0)
cores.setEnergy_shift()
springs = gala.BondForceFENE(melt)
springs.setParams("fene", 30.0, 1.5)
model = gala.Application(melt)
model.add(cores)
model.add(springs)
simulation = model.createSimulation(
    openmm.LangevinMiddleIntegrator(gala.reducedTemperature(1.0), 0.5, 0.008)
)
simulation.step(steps)

x = simulation.context.getState(positions=True).getPositions(asNumpy=True) / openmm.unit.nanometer
lengths = np.linalg.norm(np.diff(x.reshape(-1, beads, 3), axis=1), axis=2)
print(f"Mean bond length: {lengths.mean():.3f} (Kremer and Grest: 0.97)")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(xlabel="Bond length (sigma)", ylabel="Number of bonds")
axes.hist(lengths.ravel(), bins=30)
axes.axvline(0.97, color="black", label="Kremer and Grest's mean")
axes.legend()
figure.savefig("melt.png")
