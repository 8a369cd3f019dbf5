"""Runs us beside GROMACS, LAMMPS and hand-written expressions, and writes a table and a chart.

Times are of whole steps on one thread, unless a row says otherwise. The variable GMX names the
GROMACS to run.
"""

import argparse
import copy
import ctypes
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import after_the_run
import ensemble
import free_energy
import gpu
import many_cores
import martini_rows
import openmm
import oriented
import other_models
import peers
import ported
import rigid_bodies
import start_up
import systems
import windows
from timing import Row, Timer, compared, cost, memory, stepping

import openmm_galaforces as gala


def ours(model: gala.Application, steps: int, backend: str = "plugin") -> Timer:
    simulation = model.createSimulation(None, "CPU", {"Threads": 1}, backend)
    return stepping(lambda n: simulation.integrator.step(n), steps)


def expressions() -> Iterator[Row]:
    by_hand, info = systems.hand_written_dppc()
    marked, own = gala.accelerate(copy.deepcopy(by_hand)), systems.dppc()
    for label, system, steps in (
        ("plugin", own.createSystem("plugin"), 600),
        ("our expression on OpenMM's kernel", own.createSystem("custom"), 40),
        ("hand-written and accelerated", marked, 600),
    ):
        first = systems.langevin(system, info.positions, 323, 0.02, steps)
        second = systems.langevin(by_hand, info.positions, 323, 0.02, 40)
        yield compared(f"DPPC: {label}, hand-written", first, second)
    for all_different, steps in ((False, 200), (True, 20)):
        plain, x = systems.condensate(all_different)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gala.GalaWarning)
            marked = gala.accelerate(copy.deepcopy(plain))
        first = systems.langevin(marked, x, 300, 0.01, steps)
        label = f"Condensate, {'all beads different' if all_different else '20 kinds'}"
        yield compared(
            f"{label}: accelerated, not", first, systems.langevin(plain, x, 300, 0.01, 20)
        )


def lammps() -> Iterator[Row]:
    liquid, colloids = systems.lj_liquid(), systems.colloids()
    commands = ["pair_style lj/cut/opt 2.5", "pair_coeff * * 1 1", "neighbor 0.3 bin"]
    peer = peers.lammps(liquid.all_info, [*commands, "neigh_modify delay 0 every 20 check no"], 40)
    yield compared("Lennard-Jones liquid of 32,000: galaforces, LAMMPS", ours(liquid, 80), peer)
    commands = ["pair_style lj/expand 2.5", "neighbor 0.3 multi", "comm_modify mode multi"]
    commands += [
        f"pair_coeff {pair} 1 1 {delta}" for pair, delta in (("1 1", 0), ("1 2", 3.5), ("2 2", 7))
    ]
    peer = peers.lammps(
        colloids.all_info, [*commands, "neigh_modify delay 0 every 1 check yes"], 40
    )
    yield compared(
        "Eight colloids in 20,000 solvent beads: galaforces, LAMMPS", ours(colloids, 80), peer
    )
    fluid = systems.dpd_fluid()
    commands = [
        "pair_style dpd 1 1 1",
        "pair_coeff * * 25 4.5",
        "comm_modify vel yes",
        "neighbor 0.3 bin",
    ]
    peer = peers.lammps(
        fluid.all_info, [*commands, "neigh_modify delay 0 every 1 check yes"], 50, 0.02
    )
    yield compared("DPD fluid of 24,000: galaforces, LAMMPS", ours(fluid, 100), peer)


def potentials() -> Iterator[Row]:
    models = systems.other_potentials()
    for name, model in models.items():
        yield compared(f"{name}: plugin, expression", ours(model, 60), ours(model, 15, "custom"))
    timers = (ours(models[f"{kind} Morse"], 200) for kind in ("tabulated", "user-written"))
    yield compared("Morse: tabulated, user-written", *timers)


def ported_potentials() -> Iterator[Row]:
    for name, model in ported.pair_models():
        yield compared(f"{name}: plugin, expression", ours(model, 100), ours(model, 8, "custom"))


def scaling() -> Iterator[Row]:
    small, large = ours(systems.lj_liquid(), 80), ours(systems.lj_liquid((40, 40, 50)), 16)
    yield cost("Lennard-Jones liquid: 32,000 beads, 320,000 beads", small, large)
    small, large = ours(systems.rods(10_000), 60), ours(systems.rods(100_000), 15)
    yield cost("Rods with the pi-pi force: 10,000 rods, 100,000 rods", small, large)


def barostat() -> Iterator[Row]:
    top, timers = systems.martini("popc_m3").read(), []
    for interval in (0, 25):
        simulation = top.createSimulation(openmm.VerletIntegrator(0.02), "CPU", {"Threads": 1})
        simulation.system.addForce(openmm.MonteCarloBarostat(1, 310, interval))
        simulation.context.reinitialize(preserveState=True)
        timers.append(stepping(lambda n, kept=simulation: kept.integrator.step(n), 400))
    yield cost("popc_m3: no barostat, a Monte Carlo move in 25 steps", *timers)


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
    return time.perf_counter() - started, memory()


def _run_liquid(with_force: bool) -> float:
    liquid = systems.lj_liquid((40, 40, 50))
    model = liquid if with_force else systems.model(liquid.all_info, 0.005)
    platform, integrator = openmm.Platform.getPlatformByName("CPU"), openmm.VerletIntegrator(0.005)
    context = openmm.Context(model.createSystem("plugin"), integrator, platform, {"Threads": "1"})
    context.setPositions(liquid.all_info.positions)
    context.setVelocities(liquid.all_info.velocities)
    integrator.step(60)
    return memory()


def _run_bilayer(copies: tuple[int, int]) -> float:
    """The memory that a Context adds to its process."""
    top = systems.martini("popc_m3", copies).read()
    system, positions = top.createSystem(backend="plugin"), top.positions
    system.addForce(openmm.MonteCarloBarostat(1, 310))
    ctypes.CDLL(None).malloc_trim(0)
    before = memory("VmRSS")
    timer = systems.langevin(system, positions, 310, 0.02, 60)
    timer()
    return memory("VmRSS") - before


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
    extra = _in_new_process(_run_bilayer, (6, 7))
    yield Row("Bilayer, 100,800: the whole Context", "memory a particle", extra / 100.8e6, " kB")
    ewald = systems.ethanol()
    yield Row(
        "LJEwaldForce.compute on ethanol", "time", stepping(lambda _: ewald.compute(), 1000)(), " s"
    )
    files = systems.martini("1ubq_en_m3")
    seconds = stepping(lambda _: files.read(), 1000)
    yield Row("Reading 1ubq_en_m3 with the 16 MB force field", "time", seconds(), " s")


def write(rows: list[Row], folder: Path) -> None:
    from matplotlib.figure import Figure

    folder.mkdir(parents=True, exist_ok=True)
    header = "| Work: first, second | Measured | Result | Range |\n|---|---|---|---|\n"
    (folder / "results.md").write_text(header + "".join(map(_line, rows)))
    if not (rows := [row for row in rows if row.unit == "×"]):
        return
    figure = Figure(figsize=(9, 1 + 0.28 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        low, high = row.spread or (row.value, row.value)
        axes.barh(place, row.value - 1, left=1, color="tab:blue" if row.value > 1 else "tab:red")
        axes.plot([low, high], [place, place], color="black", linewidth=1)
        axes.annotate(f"  {row.value:.3g}×", (max(high, 1), place), va="center", fontsize=8)
    axes.set_yticks(range(len(rows)), [row.work for row in rows], fontsize=8)
    axes.set(xscale="log", xlabel="How many times as fast the first is")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.1, y=0.01)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    figure.savefig(folder / "results.png", dpi=120)


def _line(row: Row) -> str:
    spread = "{:.3g} to {:.3g}".format(*row.spread) if row.spread else ""
    return f"| {row.work} | {row.detail} | {row.value:.3g}{row.unit} | {spread} |\n"


def main() -> None:
    os.environ["OPENMM_CPU_THREADS"] = "1"  # for OpenMM's PME, which heeds nothing else
    manual = [martini_rows.martini, martini_rows.pme, free_energy.biases, start_up.start_up]
    manual += [start_up.a_million_beads, after_the_run.reruns, after_the_run.analysis_cost]
    manual += [lammps, other_models.other_models, martini_rows.larger_bilayer, scaling]
    every = [*manual, martini_rows.crowding, martini_rows.default_system, martini_rows.output]
    every += [many_cores.many_cores, windows.windows]
    every += [rigid_bodies.rigid_bodies, rigid_bodies.rigid_density]
    every += [oriented.oriented_pairs, oriented.oriented_scaling]
    every += [after_the_run.leaflets, ensemble.barostat_cost, ensemble.membrane, ensemble.liquids]
    every += [ensemble.liquids_on_opencl, *gpu.SUITES]
    every += [free_energy.bias_cost, free_energy.free_energies, other_models.changing_models]
    every += [expressions, potentials, ported_potentials, barostat, instruction_sets, size]
    sets = {"manual": manual, "gpu": gpu.SUITES}
    suites = {suite.__name__: suite for suite in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", help=f"any of {', '.join([*sets, *suites])}; by default all"
    )
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    for name in sets.keys() & set(options.suites):
        options.suites.remove(name)
        options.suites += [suite.__name__ for suite in sets[name]]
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
    if not rows:
        return
    write(rows, options.output)
    print(f"Wrote results.md and results.png in {options.output}")


if __name__ == "__main__":
    main()
