"""Times several programs in turns, so that a noisy machine slows them all alike."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

Timer = Callable[[], float]
"""Runs one block of work, and returns the milliseconds for a step."""

ROUNDS = 5
COST = "×, a cost"


def stepping(advance: Callable[[int], object], steps: int) -> Timer:
    def block() -> float:
        started = time.perf_counter()
        advance(steps)
        return (time.perf_counter() - started) * 1000 / steps

    return block


def memory(kind: str = "VmHWM") -> float:
    """In bytes, and by default the peak. Unlike `getrusage`, it starts afresh in a new process."""
    return 1024 * float(Path("/proc/self/status").read_text().split(f"{kind}:")[1].split()[0])


def _rounds(first: Timer, second: Timer, count: int) -> list[tuple[float, float, float]]:
    """After a warm-up: the two times and second over first, in the order of that ratio."""
    first()
    second()
    times = [(first(), second()) for _ in range(count)]
    return sorted(((a, b, b / a) for a, b in times), key=lambda each: each[2])


def race(first: Timer, second: Timer, rounds: int = ROUNDS) -> tuple[float, float, float]:
    """The round with the median ratio."""
    return _rounds(first, second, rounds)[rounds // 2]


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    unit: str
    spread: tuple[float, float] | None = None
    """The least and the largest value of any round."""


def compared(work: str, first: Timer, second: Timer, rounds: int = ROUNDS) -> Row:
    """The time of `second` over that of `first`."""
    found = _rounds(first, second, rounds)
    *times, ratio = found[rounds // 2]
    detail = "{:.4g} and {:.4g} ms".format(*times)
    return Row(work, detail, ratio, "×", (found[0][2], found[-1][2]))


def cost(work: str, first: Timer, second: Timer, rounds: int = ROUNDS) -> Row:
    """The same ratio, where less is better."""
    return compared(work, first, second, rounds)._replace(unit=COST)
