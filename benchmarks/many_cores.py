"""A model of many cores, for a machine that has few.

One thread runs the partitions of each parallel phase in turn, and times them. A modelled step takes
the slowest partition of each phase, the time outside the phases, and a fixed cost for each barrier.
The model knows nothing of the traffic between caches, or of the bandwidth of memory.
"""

import time
from collections.abc import Callable, Iterator

import commands
import numpy as np
import openmm
import systems
from timing import COST, Row, Timer, compared, race, stepping

from openmm_galaforces.plugin import cpu

BARRIER = 3e-6  # seconds
ROUNDS, REPLAYS = 15, 5


def _on_one_core(context: openmm.Context, steps: int) -> Timer:
    step = context.getIntegrator().step
    return stepping(lambda n: cpu.time_partitions(context, lambda: step(n)), steps)


def _parallelism(context: openmm.Context, steps: int) -> tuple[float, float]:
    """The work over the modelled time, and the serial part of that time.

    The machine's noise would pass for imbalance, so the same steps are taken several times, and
    each partition counts with its best time.
    """
    checkpoint, serials, replays = context.createCheckpoint(), [], []
    for _ in range(REPLAYS):
        context.loadCheckpoint(checkpoint)
        context.getIntegrator().step(steps)  # the skin settles
        started = time.perf_counter()
        replays.append(cpu.time_partitions(context, lambda: context.getIntegrator().step(steps)))
        serials.append(time.perf_counter() - started - replays[-1].sum())
    serial, seconds = min(serials), np.min(replays, axis=0)
    modelled = serial + seconds.max(axis=1).sum() + BARRIER * len(seconds)
    return (serial + seconds.sum()) / modelled, serial / modelled


def _rows(
    name: str, create: Callable[[int], openmm.Context], steps: int, counts: tuple[int, ...]
) -> Iterator[Row]:
    alone = _on_one_core(create(1), steps)
    for threads in counts:
        label, context = f"{name}, {threads} threads", create(threads)
        parallelism, serial = _parallelism(context, steps)
        one, many, cost = race(alone, _on_one_core(context, steps), ROUNDS)
        yield Row(f"{label}: total work", f"{one:.2f} and {many:.2f} ms", cost, COST)
        yield Row(f"{label}: modelled speed-up", f"{serial:.1%} serial", parallelism / cost, "×")
        if threads == 2:
            real = stepping(context.getIntegrator().step, steps)
            yield compared(f"{label}: real speed-up", real, alone, ROUNDS)


def many_cores() -> Iterator[Row]:
    files, fluid, kept = systems.martini("popc_m3", (6, 7)), systems.dpd_fluid(32.2), []

    def bilayer(threads: int) -> openmm.Context:
        kept.append(commands.start(files, f"threads{threads}", "", threads))
        return kept[-1][0].simulation.context

    def dpd(threads: int) -> openmm.Context:
        kept.append(fluid.createSimulation(None, "CPU", {"Threads": threads}, "plugin"))
        return kept[-1].context

    yield from _rows("Bilayer, 100,800", bilayer, 50, (2, 16, 64))
    kept.clear()
    yield from _rows("DPD, 100,158", dpd, 30, (2, 16))
