"""Gay-Berne ellipsoids, which line up into a nematic when a barostat squeezes them.

Saves nematic.png, and needs matplotlib. An argument gives the number of steps.
"""

import sys

import numpy as np
import openmm
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

import openmm_galaforces as gala
from openmm_galaforces import md

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 150_000
cells, length, kT, pressure = 7, 4.0, 1.0, 2.5  # in reduced units, with a width of 1
count = cells**3
turns = np.random.default_rng(0).normal(size=(count, 4))
fluid = gala.AllInfo(
    types=["A"] * count,
    positions=length * np.indices((cells,) * 3).reshape(3, -1).T,  # so that none overlap
    box=[length * cells] * 3,
    orientations=turns / np.linalg.norm(turns, axis=1, keepdims=True),
    inertia=[[0.85, 0.85, 0.0]] * count,  # nothing spins an ellipsoid about its own axis
)

# This cutoff ends the potential at its minimum, so that the ellipsoids only repel.
ellipsoids = md.pair.aniso.GayBerne(md.nlist.Cell(), 2 ** (1 / 6) * length, mode="shift")
ellipsoids.params["A", "A"] = {"epsilon": 1.0, "lperp": 0.5, "lpar": length / 2}
model = gala.Application(fluid)
model.add(ellipsoids)
temperature = gala.reducedTemperature(kT)
simulation = model.createSimulation(openmm.LangevinMiddleIntegrator(temperature, 0.1, 0.005))
BAR = 16.6054  # in a reduced unit of pressure
simulation.system.addForce(gala.CRescaleBarostat(pressure * BAR, temperature, 2.0, 0.1 / BAR))
simulation.context.reinitialize(preserveState=True)


def look() -> tuple[np.ndarray, np.ndarray, float]:
    """The centres, the axes and the side of the box."""
    state = simulation.context.getState(positions=True)
    side = state.getPeriodicBoxVectors()[0].x
    centres = state.getPositions(asNumpy=True)[:count] / openmm.unit.nanometer
    w, x, y, z = gala.orientations(simulation.context).T
    axes = np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
    return centres % side, axes, side


def order(axes: np.ndarray) -> tuple[float, np.ndarray]:
    """The order parameter, which is 0 at random and 1 if all are parallel, and their director."""
    values, vectors = np.linalg.eigh(1.5 * axes.T @ axes / count - 0.5 * np.eye(3))
    return values[-1], vectors[:, -1]


frames = [look()]
for _ in range(100):
    simulation.step(steps // 100)
    frames.append(look())
history = [order(axes)[0] for _, axes, _ in frames]
print(f"Density: {count / frames[-1][2] ** 3:.3f}")
print(f"Nematic order: {history[0]:.2f} at the start, {history[-1]:.2f} now")

figure = Figure(figsize=(10, 3.5), layout="constrained")
*views, graph = figure.subplots(1, 3)
director = order(frames[-1][1])[1]
depth, *plane = np.argsort(np.abs(director))  # look across the director
for view, number in zip(views, (2, 100), strict=True):
    centres, axes, side = frames[number]
    rows = np.argsort(centres[:, depth])
    u, v = axes[rows][:, plane].T
    shapes = EllipseCollection(
        np.sqrt(1 + (length**2 - 1) * (u**2 + v**2)),
        1,
        np.degrees(np.arctan2(v, u)),
        units="xy",
        offsets=centres[rows][:, plane],
        offset_transform=view.transData,
        array=np.abs(axes[rows] @ director),
        clim=(0, 1),
        edgecolor="black",
        linewidth=0.3,
    )
    view.add_collection(shapes)
    view.set(xlim=(0, side), ylim=(0, side), aspect=1, xticks=[], yticks=[])
    view.set_title(f"Step {steps // 100 * number:,}")
graph.plot(steps // 100 * np.arange(101), history)
graph.set(xlabel="Step", ylabel="Nematic order", ylim=(0, 1))
graph.locator_params(axis="x", nbins=4)
figure.savefig("nematic.png")
