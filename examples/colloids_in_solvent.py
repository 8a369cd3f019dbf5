"""Eight large spheres among small solvent particles: one type, and a diameter each.

Saves colloids.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
side, diameter = 20.0, 5.0
colloids = side / 2 * (np.indices((2, 2, 2)).reshape(3, -1).T + 0.5)
sites = side / 17 * np.indices((17, 17, 17)).reshape(3, -1).T
solvent = sites[np.linalg.norm(sites[:, None] - colloids, axis=2).min(axis=1) > diameter / 2 + 0.5]
diameters = np.array([diameter] * len(colloids) + [1.0] * len(solvent))
particles = gala.AllInfo(
    types=["A"] * len(diameters),
    positions=np.concatenate([colloids, solvent]),
    box=[side] * 3,
    diameters=diameters,
    masses=diameters**3,
)

slj = gala.SLJForce(particles, gala.NeighborList(particles, 2.5, 0.3), 2.5)
slj.setParams("A", "A", 1.0, 1.0, 1.0)
slj.setEnergy_shift()
model = gala.Application(particles)
model.add(slj)
simulation = model.createSimulation(
    openmm.LangevinMiddleIntegrator(gala.reducedTemperature(1.4), 1.0, 0.005)
)
simulation.step(steps)

solvation = slj.compute_energy(range(8), range(8, len(particles)), simulation.context)
print(f"Energy between a colloid and the solvent: {solvation / 8:.1f}")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(aspect="equal", xlabel="x (sigma)", ylabel="y (sigma)")
axes.set(xlim=(0, side), ylim=(0, side), title="A cut through the box")
x = simulation.context.getState(positions=True).getPositions(asNumpy=True) / openmm.unit.nanometer
heights = (x[:, 2] - x[0, 2] + side / 2) % side - side / 2
for centre, height, size in zip(x[:, :2] % side, heights, diameters, strict=True):
    if abs(height) < size / 2:
        radius = np.sqrt(size**2 / 4 - height**2)
        axes.add_patch(Circle(centre, radius, color="orange" if size > 1 else "royalblue"))
figure.savefig("colloids.png")
