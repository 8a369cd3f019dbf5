"""Chains run from tables, made by Boltzmann inversion of the distributions that they should have.

Saves tables.dat and tables.png, which compares the run with those; needs matplotlib.
"""

import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
r, theta, gap = np.linspace(0.6, 1.6, 201), np.linspace(0, np.pi, 181), np.linspace(0, 1.2, 121)


def peak(x: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-(((x - centre) / width) ** 2) / 2)


# The wanted probabilities, less the factors r^2 and sin(theta) that geometry alone gives.
bond_weights = peak(r, 1.0, 0.06) + 0.5 * peak(r, 1.2, 0.06)
angle_weights = peak(theta, 1.8, 0.2) + 0.8 * peak(theta, 2.5, 0.2)
with open("tables.dat", "w") as file:
    for tag, columns in (
        ("Bond", (r, -np.log(bond_weights))),
        ("Angle", (theta, -np.log(angle_weights))),
        ("Pair", (gap, 10 * (1 - gap / 1.2) ** 3)),
    ):
        tags = {"header": f"<{tag}Potential>", "footer": f"</{tag}Potential>", "comments": ""}
        np.savetxt(file, np.column_stack(columns), **tags)

zigzag = np.array([[0.9 * k, 0.5 * (k % 2), 0] for k in range(8)])
starts = np.indices((2, 6, 6)).reshape(3, -1).T * [9, 3, 3]
firsts = range(0, 8 * len(starts), 8)
chains = gala.AllInfo(
    types=["A"] * 8 * len(starts),
    positions=(starts[:, None] + zigzag).reshape(-1, 3),
    box=[18, 18, 18],
    bonds=[("b", i + k, i + k + 1) for i in firsts for k in range(7)],
    angles=[("a", i + k, i + k + 1, i + k + 2) for i in firsts for k in range(6)],
)
nlist = gala.NeighborList(chains, 1.2, 0.1)
nlist.exclusion(["bond", "angle"])
pairs = gala.PairForceTable(chains, nlist, 2000)
pairs.setPotential("A", "A", "tables.dat", 0, 1)
bonds, angles = gala.BondForceTable(chains, 2000), gala.AngleForceTable(chains, 500)
bonds.setPotential("b", "tables.dat", 0, 1)
angles.setPotential("a", "tables.dat", 0, 1)
model = gala.Application(chains)
for builder in (pairs, bonds, angles):
    model.add(builder)
simulation = model.createSimulation(
    openmm.LangevinMiddleIntegrator(gala.reducedTemperature(1), 1, 0.01)
)

frames = []
simulation.step(steps // 5)
for _ in range(100):
    simulation.step(max(steps // 125, 1))
    frames.append(
        simulation.context.getState(positions=True).getPositions(asNumpy=True)
        / openmm.unit.nanometer
    )
arms = np.diff(np.reshape(frames, (-1, 8, 3)), axis=1)
lengths = np.linalg.norm(arms, axis=2)
bends = np.arccos(-(arms[:, 1:] * arms[:, :-1]).sum(axis=2) / (lengths[:, 1:] * lengths[:, :-1]))

figure = Figure(figsize=(8, 3.2), layout="constrained")
panels = (
    ("Bond length", r, r**2 * bond_weights, lengths),
    ("Angle", theta, np.sin(theta) * angle_weights, bends),
)
for axes, (name, x, wanted, found) in zip(figure.subplots(1, 2), panels, strict=True):
    print(f"{name}: mean {found.mean():.3f}, wanted {np.average(x, weights=wanted):.3f}")
    axes.hist(found.ravel(), 60, density=True, color="lightblue", label="run")
    axes.plot(x, wanted / wanted.sum() / (x[1] - x[0]), color="black", label="wanted")
    axes.set(xlabel=name, ylabel="Probability density")
axes.legend()
figure.savefig("tables.png")
