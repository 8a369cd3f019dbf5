"""Gay-Berne ellipsoids and patchy particles, beside HOOMD. Times are of the processor.

Run by a Python that has HOOMD, this file takes steps whenever it reads their number.
"""

import math
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from timing import COST, Row, Timer, compared, cost, memory

DT, KT, FRICTION, MELTING_STEPS = 0.002, 1.5, 1.0, 500
TETRAHEDRON = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
MODELS = {"Gay-Berne": None, "One patch": [(0, 0, 1)], "Four patches": TETRAHEDRON}
MEDIUM, SMALL, LARGE = (20, 20, 10), (10, 10, 10), (20, 25, 20)


def lattice(name: str, cells: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, tuple[float, ...]]:
    """The positions, the box and the inertia. The density is 0.25 for ellipsoids, else 0.58."""
    spacing = np.array([1.2] * 3 if MODELS[name] else [1.12, 1.12, 3.2])
    positions = (np.indices(cells).reshape(3, -1).T + 0.5 - np.array(cells) / 2) * spacing
    return positions, spacing * cells, (0.1, 0.1, 0.1) if MODELS[name] else (0.5, 0.5, 0.1)


def forces(md, name: str) -> list:
    nlist = md.nlist.Cell(buffer=0.3)
    if not MODELS[name]:
        gay_berne = md.pair.aniso.GayBerne(nlist, default_r_cut=4.5, mode="shift")
        gay_berne.params["A", "A"] = {"epsilon": 1.0, "lperp": 0.5, "lpar": 1.5}
        return [gay_berne]
    cores = md.pair.LJ(nlist, default_r_cut=2 ** (1 / 6), mode="shift")
    cores.params["A", "A"] = {"epsilon": 1.0, "sigma": 1.0}
    patches = md.pair.aniso.PatchyLJ(nlist, default_r_cut=2.5, mode="shift")
    patches.params["A", "A"] = {
        "pair_params": {"epsilon": 4.0, "sigma": 1.0},
        "envelope_params": {"alpha": math.pi / 5, "omega": 20},
    }
    patches.directors["A"] = MODELS[name]
    return [cores, patches]


def _serve(name: str) -> None:
    import hoomd

    (positions, box, inertia), frame = lattice(name, MEDIUM), hoomd.Snapshot()
    frame.configuration.box = [*box, 0, 0, 0]
    frame.particles.N, frame.particles.types = len(positions), ["A"]
    frame.particles.position[:], frame.particles.moment_inertia[:] = positions, inertia
    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=1)
    simulation.create_state_from_snapshot(frame)
    bath = hoomd.md.methods.Langevin(hoomd.filter.All(), KT, default_gamma=FRICTION)
    bath.gamma_r.default = tuple(FRICTION * each for each in inertia)
    simulation.operations.integrator = hoomd.md.Integrator(
        DT, integrate_rotational_dof=True, forces=forces(hoomd.md, name), methods=[bath]
    )
    for line in sys.stdin:
        started = time.process_time()
        simulation.run(int(line))
        print(time.process_time() - started, flush=True)


def hoomds(name: str, steps: int) -> Timer:
    if "HOOMD_PYTHON" not in os.environ:
        raise OSError("the variable HOOMD_PYTHON must name a Python that has HOOMD")
    command = [os.environ["HOOMD_PYTHON"], __file__, name]
    peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def advance(count: int = steps) -> float:
        print(count, file=peer.stdin, flush=True)
        if not (seconds := peer.stdout.readline()):
            raise OSError("HOOMD has stopped")
        return float(seconds) * 1000 / count

    advance(MELTING_STEPS)
    return advance


def ours(name: str, cells: tuple[int, ...], steps: int, melting: int = MELTING_STEPS) -> Timer:
    import openmm

    import openmm_galaforces as gala

    positions, box, inertia = lattice(name, cells)
    count = len(positions)
    info = gala.AllInfo(
        types=["A"] * count, positions=positions, box=box, inertia=[inertia] * count
    )
    model = gala.Application(info, DT)
    for force in forces(gala.md, name):
        model.add(force)
    integrator = openmm.LangevinMiddleIntegrator(gala.reducedTemperature(KT), FRICTION, DT)
    simulation = model.createSimulation(integrator, "CPU", {"Threads": 1})
    integrator.step(melting)

    def block() -> float:
        started = time.process_time()
        simulation.integrator.step(steps)
        return (time.process_time() - started) * 1000 / steps

    return block


def _start(cells: tuple[int, ...]) -> tuple[float, float]:
    """The seconds to the end of the first step, and what the run adds to the peak memory, in MB."""
    ours("Gay-Berne", (8, 8, 3), 0, melting=1)
    before, started = memory(), time.process_time()
    timer = ours("Gay-Berne", cells, 100, melting=1)
    seconds = time.process_time() - started
    timer()
    return seconds, (memory() - before) / 2**20


def oriented_pairs() -> Iterator[Row]:
    for name in MODELS:
        timers = ours(name, MEDIUM, 200), hoomds(name, 40)
        yield compared(f"{name}, 4,000 particles: galaforces, HOOMD", *timers)


def oriented_scaling() -> Iterator[Row]:
    for name in ("Gay-Berne", "Four patches"):
        timers = ours(name, SMALL, 300), ours(name, LARGE, 40)
        yield cost(f"{name}: 1,000 particles, 10,000 particles", *timers)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        found = zip(*pool.map(_start, [SMALL, LARGE], chunksize=1), strict=True)
    for work, unit, (first, second) in zip(("Start", "Memory"), ("s", "MB"), found, strict=True):
        detail = f"{first:.3g} and {second:.3g} {unit}"
        yield Row(f"{work} of Gay-Berne: 1,000, 10,000 particles", detail, second / first, COST)


if __name__ == "__main__":
    _serve(sys.argv[1])
