"""Stiff chains between two walls, in a script of HOOMD's. Saves slit.png.

Only the import and the part that runs the model differ from HOOMD. It needs gsd and matplotlib.
"""

import math
import sys

import gsd.hoomd
import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as hoomd

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000

# 80 chains of 12 beads lie along x, in a box that is centred on the origin.
sites = np.indices((8, 10, 12)).reshape(3, -1).T[:, ::-1]
firsts = [i for i in range(len(sites)) if i % 12 < 11]
frame = gsd.hoomd.Frame()
frame.configuration.box = [13, 11, 10, 0, 0, 0]
frame.particles.N, frame.particles.types = len(sites), ["A"]
frame.particles.position = (sites - sites.mean(axis=0)) * [0.97, 1.1, 1.1]
frame.bonds.group = [(i, i + 1) for i in firsts]
frame.angles.group = [(i, i + 1, i + 2) for i in firsts if i % 12 < 10]
for rows, name in ((frame.bonds, "A-A"), (frame.angles, "A-A-A")):
    rows.N, rows.types = len(rows.group), [name]
with gsd.hoomd.open("slit.gsd", "w") as file:
    file.append(frame)

# The forces, as HOOMD takes them.
cell = hoomd.md.nlist.Cell(buffer=0.4)
lj = hoomd.md.pair.LJ(nlist=cell, default_r_cut=2 ** (1 / 6), mode="shift")
lj.params[("A", "A")] = {"epsilon": 1.0, "sigma": 1.0}
fene = hoomd.md.bond.FENEWCA()
fene.params["A-A"] = {"k": 30.0, "r0": 1.5, "epsilon": 1.0, "sigma": 1.0, "delta": 0.0}
bending = hoomd.md.angle.Harmonic()
bending.params["A-A-A"] = {"k": 2.0, "t0": math.pi}
floor = hoomd.wall.Plane(origin=(0, 0, -5), normal=(0, 0, 1))
ceiling = hoomd.wall.Plane(origin=(0, 0, 5), normal=(0, 0, -1))
walls = hoomd.md.external.wall.LJ(walls=[floor, ceiling])
walls.params["A"] = {"epsilon": 1.0, "sigma": 1.0, "r_cut": 2 ** (1 / 6)}

# In place of hoomd.Simulation, md.Integrator and md.methods.Langevin(kT=1).
model = hoomd.Application(hoomd.read("slit.gsd"))
for force in (lj, fene, bending, walls):
    model.add(force)
integrator = openmm.LangevinMiddleIntegrator(hoomd.reducedTemperature(1.0), 1.0, 0.005)
simulation = model.createSimulation(integrator)

heights, pressures = [], []
simulation.step(steps // 2)
for _ in range(100):
    simulation.step(steps // 200)
    state = simulation.context.getState(positions=True)
    heights.append(state.getPositions(asNumpy=True)[:, 2] / openmm.unit.nanometer)
    pressures.append(np.abs(walls.compute(simulation.context).forces[:, 2]).sum() / (2 * 13 * 11))
print(f"Nearest approach to a wall: {5 - np.abs(heights).max():.2f}")
print(f"Pressure on the walls: {np.mean(pressures):.2f}")

figure = Figure(figsize=(6, 3.5), layout="constrained")
axes = figure.add_subplot(
    title="Chains pack in layers at a wall", xlabel="z (σ)", ylabel="density (σ⁻³)"
)
counts, edges = np.histogram(heights, 100, (-5, 5))
axes.stairs(counts / (100 * 13 * 11 * 0.1), edges, fill=True)
figure.savefig("slit.png")
