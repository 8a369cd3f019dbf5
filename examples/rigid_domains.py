"""A condensate of chains, each with a rigid domain between two sticky tails.

Saves domains.png and the trajectory domains.gsd. It needs gsd and matplotlib.
"""

import itertools
import sys

import numpy as np
import openmm
from matplotlib.figure import Figure

import openmm_galaforces as gala

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
TAIL, BOX = 9, np.array([15.4, 15.4, 50.0])

# The domain is a block of 12 beads. One tail leaves it at each end, along z.
block = np.array(list(itertools.product((0, 1), (0, 1), (0, 1, 2))), dtype=float)
line = np.outer(np.arange(1, TAIL + 1), [0, 0, 1])
chain = np.concatenate([block[0] - line[::-1], block, block[-1] + line])
in_domain = np.repeat([False, True, False], [TAIL, len(block), TAIL])
links = [*range(TAIL), *range(TAIL + len(block) - 1, len(chain) - 1)]

origins = np.indices((7, 7, 1)).reshape(3, -1).T * 2.2
firsts = len(chain) * np.arange(len(origins))
particles = gala.AllInfo(
    types=np.tile(np.where(in_domain, "D", "T"), len(origins)).tolist(),
    positions=np.concatenate([chain + origin for origin in origins]),
    box=BOX,
    bonds=[("link", first + k, first + k + 1) for first in firsts for k in links],
    bodies=np.concatenate([np.where(in_domain, body, -1) for body in range(len(origins))]),
)

nlist = gala.md.nlist.Cell(exclusions=["bond", "body"])
beads = gala.md.pair.LJ(nlist, default_r_cut=2.5, mode="shift")
for pair, epsilon in {("T", "T"): 0.75, ("D", "T"): 0.5, ("D", "D"): 0.2}.items():
    beads.params[pair] = {"epsilon": epsilon, "sigma": 1.0}
springs = gala.md.bond.Harmonic()
springs.params["link"] = {"k": 200.0, "r0": 1.0}

model = gala.Application(particles)
model.add(beads)
model.add(springs)
integrator = openmm.LangevinMiddleIntegrator(gala.reducedTemperature(1.0), 0.1, 0.01)
simulation = model.createSimulation(integrator)
simulation.step(steps // 2)
simulation.reporters.append(gala.GSDReporter("domains.gsd", steps // 40))
simulation.step(steps // 2)

# Each frame of the trajectory is a whole model, from which a run could go on.
frames = [gala.read("domains.gsd", k).positions / openmm.unit.nanometer for k in range(20)]
domains = frames[-1].reshape(len(origins), -1, 3)[:, in_domain]
spans = np.linalg.norm(domains - domains[:, :1], axis=2)
print(f"The domains keep their shape to {np.abs(spans - np.linalg.norm(block, axis=1)).max():.0e}")


def centred(x):
    """Wrapped into the box, with the dense phase at z = 0."""
    middle = np.angle(np.exp(2j * np.pi * x[:, 2] / BOX[2]).mean()) * BOX[2] / (2 * np.pi)
    return (x - [0, 0, middle] + BOX / 2) % BOX - BOX / 2


x, is_domain = np.array([centred(frame) for frame in frames]), np.array(particles.types) == "D"
print(f"Density in the middle: {(np.abs(x[..., 2]) < 2).sum() / (20 * 4 * BOX[0] * BOX[1]):.2f}")

figure = Figure(figsize=(7, 4.8), layout="constrained")
view, profile = figure.subplots(2, sharex=True)
view.set(title="Chains with rigid domains form a dense phase", ylabel="x (σ)")
profile.set(xlabel="z (σ)", ylabel="density (σ⁻³)", xlim=(-25, 25))
colours = np.where(is_domain, "tab:orange", "tab:blue")
depth = np.argsort(x[-1, :, 1])
view.scatter(*x[-1, depth][:, [2, 0]].T, s=70, c=colours[depth], edgecolors="white", linewidths=0.4)
for chosen, label in ((~is_domain, "tails"), (is_domain, "rigid domains")):
    counts, edges = np.histogram(x[:, chosen, 2], 50, (-25, 25))
    profile.stairs(counts / (20 * BOX[0] * BOX[1]), edges, label=label)
profile.legend()
figure.savefig("domains.png")
