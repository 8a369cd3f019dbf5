"""Flexible SPC/Fw water (Wu, Tepper and Voth, 2006) with the Ewald sum.

Saves water.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
random, spacing = np.random.default_rng(0), 0.3104
sites = spacing * np.indices((7, 7, 7)).reshape(3, -1).T
molecule = np.array([[0, 0, 0], [0.1012, 0, 0], [-0.0399, 0.0930, 0]])
oxygens = range(0, 3 * len(sites), 3)
water = gala.AllInfo(
    types=["OW", "HW", "HW"] * len(sites),
    positions=np.concatenate(
        [s + molecule @ np.linalg.qr(random.normal(size=(3, 3)))[0] for s in sites]
    ),
    box=[7 * spacing] * 3,
    masses=[15.999, 1.008, 1.008] * len(sites),
    charges=[-0.82, 0.41, 0.41] * len(sites),
    bonds=[("OH", i, i + k) for i in oxygens for k in (1, 2)],
    angles=[("HOH", i + 1, i, i + 2) for i in oxygens],
)

neighbors = gala.NeighborList(water, 0.9, 0.1)
neighbors.exclusion(["bond", "angle"])
pairs = gala.LJEwaldForce(water, neighbors, 0.9)
pairs.setParams("OW", "OW", 0.6503, 0.31655, 1.0)
pairs.setParams("OW", "HW", 0.0, 0.3, 1.0)
pairs.setParams("HW", "HW", 0.0, 0.3, 1.0)
pairs.setDispVirialCorr(True)
bonds, angles = gala.BondForceHarmonic(water), gala.AngleForceHarmonic(water)
bonds.setParams("OH", 443153, 0.1012)
angles.setParams("HOH", 317.57, 113.24)
model = gala.Application(water)
for builder in (pairs, bonds, angles):
    model.add(builder)
simulation = model.createSimulation(openmm.LangevinMiddleIntegrator(298, 10, 0.001))

side, edges, counts = 7 * spacing, np.linspace(0.2, 1.0, 81), []
for _ in range(40):
    simulation.step(steps // 40)
    state = simulation.context.getState(positions=True)
    x = state.getPositions(asNumpy=True)[::3] / openmm.unit.nanometer
    apart = (x[:, None] - x + side / 2) % side - side / 2
    counts.append(np.histogram(np.linalg.norm(apart, axis=2), edges)[0])
ideal = len(sites) ** 2 / side**3 * 4 / 3 * np.pi * np.diff(edges**3)
energy = pairs.compute(simulation.context).energy / len(sites)
print(f"Nonbonded energy: {energy:.1f} kJ/mol a molecule")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.add_subplot(xlabel="Distance between oxygens (nm)", ylabel="g(r)")
axes.plot((edges[1:] + edges[:-1]) / 2, np.mean(counts[20:], axis=0) / ideal)
figure.savefig("water.png")
