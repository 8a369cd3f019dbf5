"""Times several programs in turns, so that a noisy machine slows them all alike."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

Timer = Callable[[], float]
"""Runs one block of work, and returns the milliseconds for a step."""


COST = "×, a cost"


def stepping(advance: Callable[[int], object], steps: int) -> Timer:
    def block() -> float:
        started = time.perf_counter()
        advance(steps)
        return (time.perf_counter() - started) * 1000 / steps

    return block


def race(first: Timer, second: Timer, rounds: int = 7) -> tuple[float, float, float]:
    """After a warm-up: the median time of each, and the median of second over first."""
    first()
    second()
    times = [(first(), second()) for _ in range(rounds)]
    firsts, seconds = zip(*times, strict=True)
    return (
        statistics.median(firsts),
        statistics.median(seconds),
        statistics.median(b / a for a, b in times),
    )


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    unit: str


def compared(work: str, first: Timer, second: Timer, rounds: int = 7) -> Row:
    """The time of `second` over that of `first`."""
    *times, ratio = race(first, second, rounds)
    return Row(work, "{:.2f} and {:.2f} ms".format(*times), ratio, "×")


def cost(work: str, first: Timer, second: Timer, rounds: int = 7) -> Row:
    """The same ratio, where less is better."""
    return compared(work, first, second, rounds)._replace(unit=COST)
