"""A Martini 2 bilayer of 128 DPPC in 2,000 water beads, at 323 K and zero surface tension.

Saves bilayer.pdb, bilayer.dcd and a side view, bilayer.png.
The parameters are those of Marrink et al., J. Phys. Chem. B 111, 7812 (2007).
"""

import argparse
import struct
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

import openmm_galaforces as gala

LIPIDS_ALONG_EDGE, WATERS = 8, 2000
TEMPERATURE, STEP = 323.0, 0.03

# Each bead's type, its charge, and its place: across the lipid, and above the midplane.
LIPID = [("Q0", 1, 0.0, 2.3), ("Qa", -1, 0.0, 1.95), ("Na", 0, -0.17, 1.6), ("Na", 0, 0.17, 1.6)]
LIPID += [("C1", 0, x, z) for x in (-0.22, 0.22) for z in (1.28, 0.92, 0.56, 0.2)]
BONDS = [("short" if ends == (2, 3) else "long", *ends) for ends in [
    (0, 1), (1, 2), (2, 3), (2, 4), (4, 5), (5, 6), (6, 7), (3, 8), (8, 9), (9, 10), (10, 11)
]]  # fmt: skip
ANGLES = [("bent", 1, 2, 3)] + [("straight", *beads) for beads in [
    (1, 2, 4), (2, 4, 5), (4, 5, 6), (5, 6, 7), (3, 8, 9), (8, 9, 10), (9, 10, 11)
]]  # fmt: skip
WELL_DEPTHS = {
    "P4": {"P4": 5.0, "Q0": 5.6, "Qa": 5.6, "Na": 4.0, "C1": 2.0},
    "Q0": {"Q0": 3.5, "Qa": 4.5, "Na": 4.0, "C1": 2.0},
    "Qa": {"Qa": 5.0, "Na": 4.0, "C1": 2.0},
    "Na": {"Na": 4.0, "C1": 2.7},
    "C1": {"C1": 3.5},
}
COLOURS = {
    "P4": (185, 215, 240),
    "Q0": (50, 80, 200),
    "Qa": (240, 150, 30),
    "Na": (210, 60, 60),
    "C1": (130, 130, 130),
}


def build_particles() -> gala.AllInfo:
    random = np.random.default_rng(0)
    spacing, half_height = 0.81, 5.0
    edge = LIPIDS_ALONG_EDGE * spacing
    beads = []
    for side in (1, -1):
        for row, column in np.ndindex(LIPIDS_ALONG_EDGE, LIPIDS_ALONG_EDGE):
            turn = np.pi / 2 * ((row + column) % 2) + random.normal(0, 0.1)
            centre = spacing * (np.array([row, column]) + 0.5 + side / 4)
            for _, _, across, height in LIPID:
                x, y = centre + across * np.array([np.cos(turn), np.sin(turn)])
                beads.append([x, y, half_height + side * height])
    count = len(beads) // len(LIPID)

    sites = (np.indices((13, 13, 12)).reshape(3, -1).T + 0.5) * [edge / 13, edge / 13, 0.4]
    water = sites[random.permutation(len(sites))[:WATERS]]
    water[:, 2] = (water[:, 2] + half_height + 2.6) % (2 * half_height)

    def copies(rows: list[tuple]) -> list[tuple]:
        firsts = range(0, len(beads), len(LIPID))
        return [
            (name, *(first + i for i in members)) for first in firsts for name, *members in rows
        ]

    positions = np.concatenate([beads, water])
    return gala.AllInfo(
        types=[bead[0] for bead in LIPID] * count + ["P4"] * WATERS,
        charges=[bead[1] for bead in LIPID] * count + [0] * WATERS,
        positions=positions + random.normal(0, 0.02, positions.shape),
        box=[edge, edge, 2 * half_height],
        masses=72.0,
        bonds=copies(BONDS),
        angles=copies(ANGLES),
    )


def build_simulation(particles: gala.AllInfo, platform: str | None) -> app.Simulation:
    neighbors = gala.NeighborList(particles, 1.2, 0.12)
    neighbors.addExclusionsFromBonds()
    pairs = gala.LJCoulombShiftForce(particles, neighbors)
    for first, row in WELL_DEPTHS.items():
        for second, epsilon in row.items():
            sigma = 0.62 if first.startswith("Q") and second == "C1" else 0.47
            pairs.setParams(first, second, epsilon, sigma, 1.0, 1.2, 0.9)
    pairs.setCoulomb(1.2, 0.0, 15.0)
    bonds = gala.BondForceHarmonic(particles)
    bonds.setParams("long", 1250, 0.47)
    bonds.setParams("short", 1250, 0.37)
    angles = gala.AngleForceHarmonicCos(particles)
    angles.setParams("straight", 25, 180)
    angles.setParams("bent", 25, 120)

    model = gala.Application(particles)
    for builder in (pairs, bonds, angles):
        model.add(builder)
    simulation = model.createSimulation(
        openmm.LangevinMiddleIntegrator(TEMPERATURE, 0.5, 0.002), platform
    )
    kind = openmm.MonteCarloMembraneBarostat
    simulation.system.addForce(kind(1.0, 0.0, TEMPERATURE, kind.XYIsotropic, kind.ZFree, 10))
    simulation.context.reinitialize(preserveState=True)
    return simulation


def save_picture(
    path: Path, types: tuple[str, ...], positions: np.ndarray, box: np.ndarray
) -> None:
    """Shaded discs seen along y, in a PNG file. This needs no plotting library."""
    scale, radius = 80, 15
    width, height = (scale * box[[0, 2]]).astype(int) + 2 * radius + 1
    image = np.full((height, width, 3), 255, dtype=np.uint8)
    offsets = np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1]) / radius
    disc, wrapped = offsets <= 1, positions % box
    for i in np.argsort(wrapped[:, 1]):
        left, top = (scale * wrapped[i, [0, 2]]).astype(int)
        shade = (1 - 0.4 * offsets[disc] ** 3) * (0.6 + 0.4 * wrapped[i, 1] / box[1])
        patch = image[top : top + len(disc), left : left + len(disc)]
        patch[disc] = np.outer(shade, COLOURS[types[i]])

    def chunk(data: bytes) -> bytes:
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in image[::-1]))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(pixels) + chunk(b"IEND"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=20_000, help="of 30 fs each")
    parser.add_argument("--output", type=Path, default=Path(), help="the folder to save in")
    parser.add_argument("--platform", help="by default the fastest")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    particles = build_particles()
    simulation = build_simulation(particles, options.platform)
    print(f"Minimizing {len(particles)} beads on {simulation.context.getPlatform().getName()}")
    simulation.minimizeEnergy(maxIterations=200)
    simulation.context.setVelocitiesToTemperature(TEMPERATURE)
    simulation.integrator.setStepSize(STEP)

    blocks = min(40, max(options.steps, 1))
    block_steps = max(options.steps // blocks, 1)
    simulation.reporters.append(app.DCDReporter(str(options.output / "bilayer.dcd"), block_steps))
    areas, started = [], time.perf_counter()
    for done in range(1, blocks + 1):
        simulation.step(block_steps)
        state = simulation.context.getState(positions=True, enforcePeriodicBox=True)
        box = state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(unit.nanometer).diagonal()
        areas.append(box[0] * box[1] / LIPIDS_ALONG_EDGE**2)
        print(
            f"\r[{'#' * done:{blocks}}] {areas[-1]:.3f} nm^2", end="", file=sys.stderr, flush=True
        )
    print(file=sys.stderr)
    nanoseconds = blocks * block_steps * STEP / 1000
    print(f"Speed: {nanoseconds * 86400 / (time.perf_counter() - started):.0f} ns/day")
    area = np.mean(areas[blocks // 2 :])
    print(f"Area per lipid: {area:.3f} nm^2 (second half of {nanoseconds:g} ns)")

    particles.topology.setPeriodicBoxVectors(state.getPeriodicBoxVectors())
    app.PDBFile.writeFile(
        particles.topology, state.getPositions(), str(options.output / "bilayer.pdb")
    )
    positions = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
    save_picture(options.output / "bilayer.png", particles.types, positions, box)
    print(f"Saved bilayer.dcd, bilayer.pdb and bilayer.png in {options.output.resolve()}")


if __name__ == "__main__":
    main()
