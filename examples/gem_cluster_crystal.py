"""Soft GEM-4 particles, dense and cold, pile up into clusters that sit on a lattice.

Saves clusters.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
count, side = 1000, 6.0
positions = np.random.default_rng(0).uniform(0, side, (count, 3))
particles = gala.AllInfo(types=["A"] * count, positions=positions, box=[side] * 3)

gem = gala.GEMForce(particles, gala.NeighborList(particles, 2.0, 0.2), 2.0)
gem.setParams("A", "A", 1.0, 1.0, 4.0)
model = gala.Application(particles)
model.add(gem)
simulation = model.createSimulation(
    openmm.LangevinMiddleIntegrator(gala.reducedTemperature(0.3), 0.5, 0.03)
)
simulation.step(steps)

x = simulation.context.getState(positions=True).getPositions(asNumpy=True) / openmm.unit.nanometer
apart = (x[:, None] - x + side / 2) % side - side / 2
near = (np.linalg.norm(apart, axis=2) < 0.5).sum() / count - 1
ideal = count / side**3 * np.pi / 6
print(f"Others within half a diameter: {near:.1f} (an ideal gas has {ideal:.1f})")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(aspect="equal", xlabel="x (sigma)", ylabel="y (sigma)")
axes.set_title("The particles in a slab 1.5 sigma thick")
axes.scatter(*(x[x[:, 2] % side < 1.5, :2] % side).T, s=40, alpha=0.5)
figure.savefig("clusters.png")
