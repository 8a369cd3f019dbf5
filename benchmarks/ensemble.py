"""The barostat beside GROMACS's c-rescale, on one `.mdp` file: what it samples, and how soon."""

import atexit
import re
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
import systems
from timing import COST, Row, cost, race, stepping

import openmm_galaforces as gala

EVERY = 50  # steps between two samples of the box
MEMBRANE = {"pcoupltype": "semiisotropic", "ref-p": "1 1", "compressibility": "3e-4 3e-4"}
LIPIDS_IN_A_LEAFLET = 64
KT = 138.0649e-3 * 310  # in bar nm^3
LIQUIDS = """[ defaults ]
1 2
[ atomtypes ]
W 72 0 A 0.47 4.65
T 36 0 A 0.34 1.77
[ moleculetype ]
W 1
[ atoms ]
1 W 1 W A 1 0
[ moleculetype ]
RING 1
[ atoms ]
1 T 1 RING A 1 0
2 T 1 RING B 2 0
3 T 1 RING C 3 0
[ constraints ]
1 2 1 0.29
2 3 1 0.29
1 3 1 0.29
[ system ]
Liquid
[ molecules ]
"""


class Trace(NamedTuple):
    sides: np.ndarray
    seconds: float

    @property
    def volumes(self) -> np.ndarray:
        return self.sides.prod(axis=1)

    @property
    def areas(self) -> np.ndarray:
        return self.sides[:, :2].prod(axis=1) / LIPIDS_IN_A_LEAFLET


def _write_mdp(files: systems.MartiniFiles, steps: int, seed: int, changes: dict) -> Path:
    settings = dict(line.split(" = ") for line in peers.SETTINGS.strip().splitlines())
    settings |= {"nsteps": steps, "nstenergy": EVERY, "nstcalcenergy": EVERY, "nstpcouple": 10}
    settings |= {
        "rlist": 1.35,
        "verlet-buffer-tolerance": -1,
    }  # a missed pair would bias the pressure
    settings |= {"coulombtype": "reaction-field", "gen-vel": "yes", "gen-temp": 310}
    settings |= {"gen-seed": seed, "ld-seed": seed, "lincs-order": 8, "lincs-iter": 2} | changes
    path = files.top.with_name("grompp.mdp")
    path.write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
    return path


def _simulation(files: systems.MartiniFiles, mdp: Path, platform: str = "CPU") -> object:
    properties = {"Threads": 1} if platform == "CPU" else {}
    return files.read(mdp=mdp).createSimulation(None, platform, properties)


def ours(
    files: systems.MartiniFiles, steps: int, seed: int = 1, platform: str = "CPU", **changes: object
) -> Trace:
    simulation = _simulation(files, _write_mdp(files, steps, seed, changes), platform)
    sides, started = [], time.perf_counter()
    for block in range(steps // EVERY + 1):
        simulation.integrator.step(EVERY * (block > 0))
        state = simulation.context.getState(energy=True)  # GROMACS computes it for each sample too
        sides.append(state.getPeriodicBoxVectors(asNumpy=True)._value.diagonal())
    return Trace(np.array(sides), time.perf_counter() - started)


def theirs(files: systems.MartiniFiles, steps: int, seed: int = 1, **changes: object) -> Trace:
    import pyedr  # which the rows of a GPU do without

    _write_mdp(files, steps, seed, changes)
    peers.gmx(files, "grompp", "-c", files.gro, "-p", files.top, "-maxwarn", 5)
    log = peers.gmx(files, "mdrun", "-ntmpi", 1, "-ntomp", 1, "-noconfout")
    terms = pyedr.edr_to_dict(str(files.top.with_name("ener.edr")))
    sides = np.column_stack([terms[f"Box-{axis}"] for axis in "XYZ"])
    return Trace(sides, float(re.search(r"Time:\s+\S+\s+(\S+)", log)[1]))


def liquid(name: str, side: int, spacing: float) -> systems.MartiniFiles:
    """Molecules on a lattice, melted and brought to 1 bar."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    files = systems.MartiniFiles(folder / "system.top", folder / "conf.gro", [])
    files.top.write_text(f"{LIQUIDS}{name} {side**3}\n")
    shape = [[0, 0, 0]] if name == "W" else 0.29 / 2**0.5 * np.eye(3)
    points = spacing * np.indices((side,) * 3).reshape(3, -1).T[:, None] + shape
    rows = (
        f"{i + 1:5d}{name:<5}{'ABC'[k]:>5}{0:5d}" + "{:8.3f}{:8.3f}{:8.3f}\n".format(*points[i, k])
        for i, k in np.ndindex(points.shape[:2])
    )
    box = f"{side * spacing} " * 3
    files.gro.write_text(f"Lattice\n{points.size // 3}\n{''.join(rows)}{box}\n")
    for changes in ({"pcoupl": "no", "ref-t": 1000, "dt": 0.01}, {}):
        simulation = _simulation(files, _write_mdp(files, 0, 1, changes))
        simulation.step(10000)
        gala.write(files.gro, simulation.topology, simulation.context.getState(positions=True))
    return files


def with_error(values: np.ndarray, measure: object = np.mean) -> tuple[float, float]:
    """A statistic, and its standard error from ten blocks."""
    blocks = [measure(block) for block in np.array_split(values, 10)]
    return float(measure(values)), statistics.stdev(blocks) / 10**0.5


def _ratio(work: str, first: tuple[float, float], second: tuple[float, float]) -> Row:
    error = 100 * np.hypot(first[1] / first[0], second[1] / second[0])
    detail = f"{first[0]:.5g} and {second[0]:.5g}, to {error:.2g}%"
    return Row(f"{work}: ours over GROMACS's", detail, 100 * (first[0] / second[0] - 1), "% off")


def slope_of_log_ratio(low: np.ndarray, high: np.ndarray) -> float:
    """Of two distributions, by the most likely logistic curve (Shirts, JCTC 9, 909)."""
    values = np.concatenate([low, high])
    features = np.column_stack([np.ones(len(values)), values - values.mean()])
    is_high, weights = np.arange(len(values)) >= len(low), np.zeros(2)
    for _ in range(20):
        chances = 1 / (1 + np.exp(-features @ weights))
        curvature = features.T * (chances * (1 - chances)) @ features
        weights += np.linalg.solve(curvature, features.T @ (is_high - chances))
    return float(weights[1])


def _path_from_a_large_box(water: systems.MartiniFiles, ours: Callable[..., Trace]) -> Row:
    top, scale = water.read(), 1.1 ** (1 / 3)
    large = water._replace(gro=water.gro.with_name("large.gro"))
    top.topology.setPeriodicBoxVectors(top.topology.getPeriodicBoxVectors() * scale)
    gala.write(large.gro, top.topology, top.positions * scale)
    # A long tau-p spreads the way down over many samples.
    paths = [
        np.mean([run(large, 1000, seed, **{"tau-p": 20}).volumes for seed in range(4)], axis=0)
        for run in (ours, theirs)
    ]
    worst = 100 * np.abs(paths[0] / paths[1] - 1).max()
    return Row("Water from a box 10% too large: ours, GROMACS", "the widest gap", worst, "%")


def liquids(ours: Callable[..., Trace] = ours) -> Iterator[Row]:
    water, rings, steps = liquid("W", 10, 0.5), liquid("RING", 7, 0.56), 200_000
    yield _path_from_a_large_box(liquid("W", 22, 0.5), ours)  # a small box's own noise would be 1%
    for name, files in (("Rings", rings), ("Water", water)):
        runs = [run(files, steps).volumes[20:] for run in (ours, theirs)]
        yield _ratio(f"{name}, the mean volume", *map(with_error, runs))
        yield _ratio(f"{name}, the spread of the volume", *(with_error(v, np.std) for v in runs))
    both = np.column_stack([runs[0], ours(water, steps, 2, **{"ref-p": 101}).volumes[20:]])
    slope, error = with_error(both, lambda pairs: slope_of_log_ratio(*pairs.T) / (-100 / KT))
    yield Row(
        "Water at 1 and 101 bar: the slope of ln P(V), over the law's", f"± {error:.2f}", slope, "×"
    )


def liquids_on_opencl() -> Iterator[Row]:
    """The device's barostat. What it samples is the same on any device, a processor too."""
    for row in liquids(partial(ours, platform="OpenCL")):
        yield row._replace(work=f"OpenCL: {row.work}")


def steps_to_forget(areas: np.ndarray, variance: float) -> float:
    """The time constant of the area's memory, from how much it changes in 1,000 to 3,000 steps.

    That has far less noise than the integral of the whole correlation. The first 1,000 steps are
    left out, in which the box only shakes.
    """
    lags = 1000 // EVERY, 3000 // EVERY
    early, late = (variance - ((areas[lag:] - areas[:-lag]) ** 2).mean() / 2 for lag in lags)
    return float(2000 / np.log(early / late))


def membrane() -> Iterator[Row]:
    files, steps = systems.martini("stretched"), 600_000
    usual = MEMBRANE | {"verlet-buffer-tolerance": 0.005}

    def steps_to_fall(run: object, seed: int) -> float:
        fallen = np.flatnonzero(run(files, 15000, seed, **usual).areas < 0.67)
        return EVERY * fallen[0] if len(fallen) else np.inf

    falls = [statistics.median(steps_to_fall(run, s) for s in range(5)) for run in (ours, theirs)]
    work = "Stretched bilayer, steps to 0.67 nm²: ours over GROMACS's"
    yield Row(work, "{:g} and {:g}".format(*falls), falls[0] / falls[1], COST)

    areas = [run(files, steps, **usual).areas[30000 // EVERY :] for run in (ours, theirs)]
    yield _ratio("Bilayer, the mean area", *map(with_error, areas))
    variance = float(np.mean(np.var(areas, axis=1)))  # one ensemble, so both runs estimate it
    memories = [steps_to_forget(each, variance) for each in areas]
    yield independent_areas(files, usual, memories)


def independent_areas(files: systems.MartiniFiles, settings: dict, memories: list[float]) -> Row:
    """The steps are timed in short turns, since the machine's speed drifts during a long run."""
    timers = (
        lambda run=run: 1000 * run(files, 5000, **settings).seconds / 5000 for run in (ours, theirs)
    )
    *times, speed_up = race(*timers, rounds=21)
    detail = "{:.2f} and {:.2f} ms, with memories of {:.0f} and {:.0f} steps"
    work, ratio = "Independent areas a second: ours over GROMACS's", memories[1] / memories[0]
    return Row(work, detail.format(*times, *memories), speed_up * ratio, "×")


def barostat_cost() -> Iterator[Row]:
    """In many short rounds, since the cost is less than the noise of a few."""
    bilayer, protein = systems.martini("popc_m3", (2, 2)), systems.martini("1ubq_en_m3")
    for name, files, coulomb, steps in (
        ("Bilayer, 9,600", bilayer, "reaction-field", 100),
        ("1ubq_en_m3", protein, "reaction-field", 100),
        ("1ubq_en_m3 with PME", protein, "pme", 20),
    ):
        timers = []
        for pcoupl in ("no", "c-rescale"):
            mdp = _write_mdp(files, 0, 1, {"pcoupl": pcoupl, "coulombtype": coulomb})
            simulation = _simulation(files, mdp)
            timers.append(stepping(lambda n, kept=simulation: kept.integrator.step(n), steps))
        yield cost(f"{name}: no barostat, c-rescale", *timers, rounds=61)
