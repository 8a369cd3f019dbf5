"""The lateral pressure profile of a Martini 2 bilayer of DPPC, and the tension of its leaflets.

Saves pressure_profile.png. The model is that of martini_bilayer.py, which must lie beside this
file. The first argument is the number of steps, of which a quarter let the bilayer settle.
"""

import sys

import martini_bilayer as dppc
import numpy as np
from matplotlib.figure import Figure
from openmm import unit
from tqdm import trange

import openmm_galaforces as gala

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 120_000
BINS, EVERY, BLOCKS = 90, 25, 10

particles = dppc.build_particles()
simulation = dppc.build_simulation(particles, None)
context, is_lipid = simulation.context, np.array(particles.types) != "P4"
gala.minimize(simulation, tolerance=1000)
context.setVelocitiesToTemperature(dppc.TEMPERATURE)
simulation.integrator.setStepSize(0.02)
simulation.step(STEPS // 4)

profiles, heights = [], []
for _ in trange(3 * STEPS // 4 // EVERY, unit="frame"):
    simulation.step(EVERY)
    state = context.getState(positions=True)
    positions = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
    heights.append(state.getPeriodicBoxVectors()[2][2].value_in_unit(unit.nanometer))
    positions[:, 2] += heights[-1] / 2 - positions[is_lipid, 2].mean()  # the bilayer drifts
    context.setPositions(positions)
    profiles.append(gala.pressureProfile(context, BINS))

blocks = np.array([block.mean(axis=0) for block in np.array_split(profiles, BLOCKS)])
lateral, normal = (blocks[..., 0] + blocks[..., 3]) / 2, blocks[..., 5]
width = np.mean(heights) / BINS
z = (np.arange(BINS) + 0.5 - BINS / 2) * width
for name, half in (("lower", z < 0), ("upper", z > 0)):
    tensions = width * (normal - lateral)[:, half].sum(axis=1)
    error = tensions.std(ddof=1) / np.sqrt(BLOCKS)
    print(f"Tension of the {name} leaflet: {tensions.mean():.0f} +- {error:.0f} bar nm")
means = lateral.mean(axis=0)
print(f"Lowest lateral pressure: {means.min():.0f} bar, at |z| = {abs(z[means.argmin()]):.1f} nm")

figure = Figure(figsize=(7, 4.5), layout="constrained")
axes = figure.add_subplot(xlabel="z (nm)", ylabel="Pressure (bar)")
for label, values in (("lateral", lateral), ("normal", normal)):
    mean, error = values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(BLOCKS)
    axes.plot(z, mean, label=label)
    axes.fill_between(z, mean - error, mean + error, alpha=0.3)
axes.legend()
figure.savefig("pressure_profile.png")
