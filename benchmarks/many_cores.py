"""A model of many cores, for a machine that has few.

One thread runs the partitions of each parallel phase in turn, and times them. A modelled step takes
the slowest partition of each phase, the time outside the phases, and a fixed cost for each barrier.
The model knows nothing of the traffic between caches, or of the bandwidth of memory.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import commands
import numpy as np
import openmm
import systems
from timing import Row, compared, stepping

from openmm_galaforces.plugin import cpu

BARRIER = 5e-6  # seconds
ROUNDS = 9


class Times(NamedTuple):
    """Of a step, in milliseconds."""

    work: float
    modelled: float
    serial: float


def _model(context: openmm.Context, steps: int) -> Callable[[], Times]:
    def block() -> Times:
        cpu.profile_partitions(context, True)
        started = time.perf_counter()
        context.getIntegrator().step(steps)
        work = time.perf_counter() - started
        phases = cpu.profile_partitions(context, False)
        serial = work - phases.all_seconds
        modelled = serial + phases.slowest_seconds + BARRIER * phases.phases
        return Times(*(1000 * each / steps for each in (work, modelled, serial)))

    return block


def _rows(
    name: str, create: Callable[[int], openmm.Context], steps: int, counts: tuple[int, ...]
) -> Iterator[Row]:
    contexts = {threads: create(threads) for threads in (1, *counts)}
    blocks = [_model(context, steps) for context in contexts.values()]
    one, *many = np.transpose(
        [[block() for block in blocks] for _ in range(ROUNDS + 1)][1:], (1, 2, 0)
    )
    median = statistics.median
    for threads, (work, modelled, serial) in zip(counts, many, strict=True):
        label = f"{name}, {threads} threads"
        if threads > 2:
            detail = f"{median(one[0]):.2f} and {median(work):.2f} ms"
            yield Row(f"{label}: total work, a cost", detail, median(work / one[0]), "×")
        detail = f"{median(modelled):.2f} ms, of which {median(serial):.3f} are serial"
        yield Row(f"{label}: modelled speed-up", detail, median(one[0] / modelled), "×")
    real = (stepping(contexts[threads].getIntegrator().step, steps) for threads in (2, 1))
    yield compared(f"{name}, 2 threads: real speed-up", *real, ROUNDS)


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
