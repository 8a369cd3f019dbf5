"""Runs us beside GROMACS, LAMMPS and hand-written expressions, and writes a table and a chart.

Times are of whole Verlet steps on one thread, unless a row says otherwise.
"""

import argparse
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import openmm
import peers
import systems
from timing import Timer, race, stepping

import openmm_galaforces as gala


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    unit: str


def ours(model: gala.Application, steps: int, backend: str = "plugin") -> Timer:
    simulation = model.createSimulation(None, "CPU", {"Threads": 1}, backend)
    return stepping(lambda n: simulation.integrator.step(n), steps)


def compared(work: str, first: Timer, second: Timer) -> Row:
    """The time of `second` over that of `first`."""
    *times, ratio = race(first, second)
    return Row(work, "{:.2f} and {:.2f} ms".format(*times), ratio, "×")


def dppc() -> Iterator[Row]:
    context = systems.hand_written_dppc()
    by_hand = stepping(context.getIntegrator().step, 40)
    yield compared("DPPC: plugin, hand-written", ours(systems.dppc(), 400), by_hand)
    yield compared(
        "DPPC: our expression, hand-written", ours(systems.dppc(), 40, "custom"), by_hand
    )


def at_constant_pressure(
    files: systems.MartiniFiles, threads: int, steps: int, **options: object
) -> Timer:
    integrator = openmm.LangevinMiddleIntegrator(310, 1, peers.STEP)
    simulation = files.read().createSimulation(integrator, "CPU", {"Threads": threads}, **options)
    simulation.system.addForce(openmm.MonteCarloBarostat(1, 310))
    simulation.context.reinitialize(preserveState=True)
    return stepping(lambda n: simulation.integrator.step(n), steps)


def martini() -> Iterator[Row]:
    bilayer, protein = systems.martini("popc_m3", (2, 2)), systems.martini("1ubq_en_m3")
    large, build = systems.martini("popc_m3", (6, 7)), peers.gromacs_build()
    for name, files, threads, steps in (
        ("Bilayer, 9,600", bilayer, 1, 500),
        ("Bilayer, 9,600", bilayer, 2, 1000),
        ("1ubq_en_m3", protein, 1, 500),
        ("1ubq_en_m3", protein, 2, 1000),
        ("Bilayer, 100,800", large, 2, 100),
    ):
        label = f"{name}{', two threads' * (threads == 2)}: ours, GROMACS ({build})"
        peer = peers.gromacs(files, threads, steps)
        yield compared(label, at_constant_pressure(files, threads, steps), peer)
    crowded, fitting = (at_constant_pressure(bilayer, threads, 500) for threads in (8, 2))
    yield compared("Bilayer, 9,600: eight threads, two", crowded, fitting)
    small, large = at_constant_pressure(bilayer, 1, 500), at_constant_pressure(large, 1, 50)
    yield compared("Bilayer: 9,600, 100,800", small, large)


def lammps() -> Iterator[Row]:
    liquid, colloids = systems.lj_liquid(), systems.colloids()
    commands = ["pair_style lj/cut/opt 2.5", "pair_coeff * * 1 1", "neighbor 0.3 bin"]
    peer = peers.lammps(liquid.all_info, [*commands, "neigh_modify delay 0 every 20 check no"], 40)
    yield compared("LJ liquid, 32,000: plugin, LAMMPS", ours(liquid, 80), peer)
    commands = ["pair_style lj/expand 2.5", "neighbor 0.3 multi", "comm_modify mode multi"]
    commands += [
        f"pair_coeff {pair} 1 1 {delta}" for pair, delta in (("1 1", 0), ("1 2", 3.5), ("2 2", 7))
    ]
    peer = peers.lammps(
        colloids.all_info, [*commands, "neigh_modify delay 0 every 1 check yes"], 40
    )
    yield compared("Colloids, 20,008: plugin, LAMMPS", ours(colloids, 80), peer)


def potentials() -> Iterator[Row]:
    for name, model in systems.other_potentials().items():
        yield compared(f"{name}: plugin, expression", ours(model, 60), ours(model, 15, "custom"))


def scaling() -> Iterator[Row]:
    small, large = ours(systems.lj_liquid(), 80), ours(systems.lj_liquid((40, 40, 50)), 16)
    yield compared("LJ liquid: 32,000, 320,000", small, large)
    small, large = ours(systems.rods(10_000), 60), ours(systems.rods(100_000), 15)
    yield compared("Rods: 10,000, 100,000", small, large)


def barostat() -> Iterator[Row]:
    top, timers = systems.martini("popc_m3").read(), []
    for interval in (0, 25):
        simulation = top.createSimulation(openmm.VerletIntegrator(0.02), "CPU", {"Threads": 1})
        simulation.system.addForce(openmm.MonteCarloBarostat(1, 310, interval))
        simulation.context.reinitialize(preserveState=True)
        timers.append(stepping(lambda n, kept=simulation: kept.integrator.step(n), 400))
    yield compared("popc_m3: no barostat, a move in 25 steps", *timers)


def instruction_sets() -> Iterator[Row]:
    for name, model, steps in (
        ("DPPC", systems.dppc(), 400),
        ("LJ liquid", systems.lj_liquid(), 60),
    ):
        timers = []
        try:
            for simd in ("avx2", "avx512"):
                os.environ["OPENMM_GALAFORCES_SIMD"] = simd
                timers.append(ours(model, steps))
        finally:
            del os.environ["OPENMM_GALAFORCES_SIMD"]
        yield compared(f"{name}: AVX2, AVX-512", *timers)


def _peak_memory() -> float:
    """In bytes. Unlike `getrusage`, this starts afresh in a new process."""
    return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def _build_a_million(backend: str) -> tuple[float, float]:
    started, count = time.perf_counter(), 1_000_000
    info = systems.fcc(
        (50, 50, 100), "AB", bonds=[("b", i, i + 1) for i in range(count) if (i + 1) % 4]
    )
    nlist, bonds = gala.NeighborList(info, 2.5), gala.BondForceHarmonic(info)
    nlist.addExclusionsFromBonds()
    bonds.setParams("b", 100, 1.2)
    lj = gala.LJForce(info, nlist, 2.5)
    for a, b in ("AA", "AB", "BB"):
        lj.setParams(a, b, 1, 1, 1)
    systems.model(info, 0.005, lj, bonds).createSystem(backend)
    return time.perf_counter() - started, _peak_memory()


def _run_liquid(with_force: bool) -> float:
    liquid = systems.lj_liquid((40, 40, 50))
    model = liquid if with_force else systems.model(liquid.all_info, 0.005)
    platform, integrator = openmm.Platform.getPlatformByName("CPU"), openmm.VerletIntegrator(0.005)
    context = openmm.Context(model.createSystem("plugin"), integrator, platform, {"Threads": "1"})
    context.setPositions(liquid.all_info.positions)
    context.setVelocities(liquid.all_info.velocities)
    integrator.step(60)
    return _peak_memory()


def _in_new_process(function: Callable, argument: object):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, [argument])


def size() -> Iterator[Row]:
    for backend in ("custom", "plugin"):
        seconds, peak = _in_new_process(_build_a_million, backend)
        yield Row(f"Building a million particles, {backend}", "time", seconds, " s")
        yield Row(f"Building a million particles, {backend}", "peak memory", peak / 1e9, " GB")
    extra = _in_new_process(_run_liquid, True) - _in_new_process(_run_liquid, False)
    yield Row("LJ liquid, 320,000: our force", "memory a particle", extra / 320e6, " kB")
    files = systems.martini("1ubq_en_m3")
    seconds = stepping(lambda _: files.read(), 1000)
    yield Row("Reading 1ubq_en_m3 with the 16 MB force field", "time", seconds(), " s")


def write(rows: list[Row], folder: Path) -> None:
    from matplotlib.figure import Figure

    folder.mkdir(parents=True, exist_ok=True)
    header = "| Work | Measured | Result |\n|---|---|---|\n"
    (folder / "results.md").write_text(header + "".join(map(_line, rows)))
    figure = Figure(figsize=(9, 1 + 0.28 * len(rows)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(range(len(rows)), [row.value for row in rows], log=True)
    axes.bar_label(bars, [f"{row.value:.3g}{row.unit}" for row in rows], padding=3, fontsize=8)
    axes.set_yticks(range(len(rows)), [row.work for row in rows], fontsize=8)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    figure.savefig(folder / "results.png", dpi=120)


def _line(row: Row) -> str:
    return f"| {row.work} | {row.detail} | {row.value:.3g}{row.unit} |\n"


def main() -> None:
    suites = {
        f.__name__: f
        for f in (dppc, martini, lammps, potentials, scaling, barostat, instruction_sets, size)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(suites)}; by default all")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    if unknown := set(options.suites) - suites.keys():
        parser.error(f"unknown suite {unknown.pop()}")
    rows = []
    for name in options.suites or suites:
        try:
            for row in suites[name]():
                rows.append(row)
                print(_line(row), end="", flush=True)
        except (OSError, ImportError, openmm.OpenMMException) as error:
            print(f"{name} was not measured: {error}")
    write(rows, options.output)
    print(f"Wrote results.md and results.png in {options.output}")


if __name__ == "__main__":
    main()
