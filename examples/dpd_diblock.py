"""A melt of A5B5 diblocks separates into layers under DPD. Saves diblock.png.

The model is that of Groot and Madden, J. Chem. Phys. 108, 8713 (1998). It needs matplotlib
and tqdm.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from openmm import unit
from tqdm import trange

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 40_000
LIKE, UNLIKE = 25, 45  # the repulsions, in kT / r_cut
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
for first, second, repulsion in (("A", "A", LIKE), ("B", "B", LIKE), ("A", "B", UNLIKE)):
    dpd.setParams(first, second, repulsion, 3.0)
springs = gala.BondForceHarmonic(melt)
springs.setParams("spring", 4.0, 0.0)
model = gala.Application(melt, dt=0.04)
model.add(dpd)
model.add(springs)
simulation = model.createSimulation()

kinetic = []
for _ in trange(100, unit_scale=steps // 100, unit="steps"):
    simulation.step(steps // 100)
    state = simulation.context.getState(energy=True, positions=True)
    kinetic.append(state.getKineticEnergy() / unit.kilojoule_per_mole)
print(
    f"kT: {np.mean(kinetic[50:]) / (1.5 * (len(melt) - 1)):.3f}, where the thermostat is set to 1"
)

x = state.getPositions(asNumpy=True) / unit.nanometer % box
signs = np.where(np.array(melt.types) == "A", 1, -1)
waves = 2 * np.pi * (np.indices((13, 13, 1)).reshape(3, -1).T - [6, 6, 0]) / box
order = np.abs(np.exp(1j * waves @ x.T) @ signs) / len(x)
period = 2 * np.pi / np.linalg.norm(waves[order.argmax()])
print(f"Order: {order.max():.2f} (sharp layers have 0.64)")

# Strongly segregated layers have the period 1.10 (chi N)^(1/6) R, where R is the length of an ideal
# chain: Semenov, Sov. Phys. JETP 61, 733 (1985). For chains at this density, chi is 0.306 times the
# excess repulsion: Groot and Warren, J. Chem. Phys. 107, 4423 (1997).
bonds = (np.diff(x.reshape(chains, 10, 3), axis=1) + box / 2) % box - box / 2
bond_squared = (bonds**2).sum(axis=2).mean()
theory = 1.10 * (0.306 * (UNLIKE - LIKE) * 10) ** (1 / 6) * np.sqrt(9 * bond_squared)
print(f"Period: {period:.1f}, which must fit the box. Semenov's theory (1985) gives {theory:.1f}")

figure = Figure(figsize=(7.5, 5), layout="constrained")
axes = figure.add_subplot(aspect="equal", xlabel="x (r_cut)", ylabel="y (r_cut)")
axes.set_title(f"A5B5 diblocks after {steps:,} steps, with a period of {period:.1f} r_cut")
depth, colours = np.argsort(x[:, 2]), {"A": "royalblue", "B": "orange"}
shades = [colours[melt.types[i]] for i in depth]
axes.scatter(*x[depth, :2].T, s=130, c=shades, edgecolors="black", linewidths=0.3)
keys = [
    Line2D([], [], marker="o", linestyle="", color=c, label=name) for name, c in colours.items()
]
figure.legend(handles=keys, loc="outside right upper")
figure.savefig("diblock.png")
