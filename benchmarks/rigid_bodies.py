"""Rigid bodies of 20 beads, beside the HOOMD whose Python the variable HOOMD_PYTHON names.

Times are of the processor, and both programs take Langevin steps from the same file.
"""

import contextlib
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import hoomd_rigid
import numpy as np
import openmm
from hoomd_rigid import BEADS, FRICTION, INERTIA, KT, REPULSIVE, STEP
from openmm import app
from timing import Row, Timer, compared, cost, memory

import openmm_galaforces as gala

_SPACING, _PRESSURE, _BAR = 3.6, 0.15, 16.6054


def _simulation(cells: tuple[int, int, int], r_cut: float, *forces: openmm.Force) -> app.Simulation:
    count = int(np.prod(cells))
    centres = gala.AllInfo(
        types=["R"] * count,
        positions=_SPACING * np.indices(cells).reshape(3, -1).T,
        box=_SPACING * np.array(cells),
        masses=BEADS,
        inertia=INERTIA,
    )
    rigid, pairs = hoomd_rigid.model(gala, r_cut)
    model = gala.Application(rigid.create_bodies(centres))
    model.add(rigid)
    model.add(pairs)
    temperature = gala.reducedTemperature(KT)
    integrator = openmm.LangevinMiddleIntegrator(temperature, FRICTION, STEP)
    simulation = model.createSimulation(integrator, "CPU", {"Threads": 1})
    for force in forces:
        simulation.system.addForce(force)
        simulation.context.reinitialize(preserveState=True)
    simulation.context.setVelocitiesToTemperature(temperature)
    return simulation


def _ours(simulation: app.Simulation, steps: int) -> Timer:
    def block() -> float:
        started = time.process_time()
        simulation.step(steps)
        return (time.process_time() - started) * 1000 / steps

    return block


@contextlib.contextmanager
def _hoomd(simulation: app.Simulation, *arguments: float) -> Iterator[Callable[[int], list[float]]]:
    """Goes on from the Simulation. Each call takes steps, and returns their time and the volume."""
    if not (python := os.environ.get("HOOMD_PYTHON")):
        raise OSError("the variable HOOMD_PYTHON must name a Python that has HOOMD")
    with tempfile.TemporaryDirectory() as folder:
        state = simulation.context.getState(positions=True, velocities=True)
        gala.write(path := Path(folder) / "start.gsd", simulation.topology, state)
        command = [python, hoomd_rigid.__file__, path, *map(str, arguments)]
        with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as peer:

            def run(steps: int) -> list[float]:
                print(steps, file=peer.stdin, flush=True)
                return list(map(float, peer.stdout.readline().split()))

            yield run


def _memory(cells: tuple[int, int, int]) -> float:
    """What a run adds to the peak of its process, in MB."""
    _simulation((3, 3, 3), 2.5).step(10)
    before = memory()
    _simulation(cells, 2.5).step(100)
    return (memory() - before) / 2**20


def rigid_bodies() -> Iterator[Row]:
    small, large = (10, 10, 10), (20, 20, 25)
    for label, r_cut in (("repulsive", REPULSIVE), ("attractive", 2.5)):
        simulation = _simulation(small, r_cut)
        simulation.step(1000)
        with _hoomd(simulation, r_cut) as run:
            work = f"1,000 {label} bodies of 20 beads: galaforces, HOOMD"
            yield compared(work, _ours(simulation, 300), lambda: run(100)[0] * 10)
    tenfold = _simulation(large, 2.5)
    tenfold.step(500)
    yield cost("Bodies of 20 beads: 1,000, 10,000", _ours(simulation, 300), _ours(tenfold, 60))
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        first, second = pool.map(_memory, [small, large], chunksize=1)
    detail = f"{first:.0f} and {second:.0f} MB"
    yield Row("Memory for bodies of 20 beads: 1,000, 10,000", detail, second / first, "×, a cost")


def _mean_and_error(volumes: list[float]) -> tuple[float, float]:
    blocks = np.reshape(volumes[len(volumes) // 5 :], (10, -1)).mean(axis=1)
    return blocks.mean(), blocks.std(ddof=1) / np.sqrt(len(blocks))


def rigid_density() -> Iterator[Row]:
    """64 bodies at constant pressure, under each barostat."""
    temperature, samples, steps = gala.reducedTemperature(KT), 2000, 200
    with _hoomd(_simulation((4, 4, 4), REPULSIVE), REPULSIVE, _PRESSURE) as run:
        theirs, their_error = _mean_and_error([run(steps)[1] for _ in range(samples)])
    for barostat in (
        gala.CRescaleBarostat(_PRESSURE * _BAR, temperature, 2.0, 0.08),
        openmm.MonteCarloBarostat(_PRESSURE * _BAR, temperature),
    ):
        name = type(barostat).__name__
        simulation, volumes = _simulation((4, 4, 4), REPULSIVE, barostat), []
        for _ in range(samples):
            simulation.step(steps)
            volumes.append(simulation.context.getState().getPeriodicBoxVolume()._value)
        mean, error = _mean_and_error(volumes)
        detail = f"{mean:.0f} ± {error:.0f} and {theirs:.0f} ± {their_error:.0f} nm³"
        yield Row(f"Volume of 64 bodies: {name}, HOOMD", detail, 100 * (mean / theirs - 1), "%")
