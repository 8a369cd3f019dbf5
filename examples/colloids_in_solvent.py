"""Eight large spheres among small solvent particles: one type, and a diameter each."""

import sys

import numpy as np
import openmm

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
