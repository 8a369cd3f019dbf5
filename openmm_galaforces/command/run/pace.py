"""How fast a run goes, how many steps to take at once, and when a checkpoint is due."""

import math
import time
from datetime import timedelta

from ..console import Console

_BATCH_SECONDS = 0.25  # how soon a signal is heeded
# A look for a blow-up copies the state, so a large system takes longer batches.
_FEWEST_STEPS, _LONGEST_SECONDS = 100, 1.0


class Pace:
    def __init__(self, step: int, last: float, dt: float, minutes: float, console: Console) -> None:
        self._first = self._step = step
        self._last, self._dt, self._minutes, self._console = last, dt, minutes, console
        self._started = self._saved = time.monotonic()
        self._rate = 0.0

    @property
    def batch(self) -> int:
        fewest = min(_FEWEST_STEPS, self._rate * _LONGEST_SECONDS)
        return int(min(max(1, fewest, self._rate * _BATCH_SECONDS), self._last - self._step))

    @property
    def _speed(self) -> float:
        return self._rate * self._dt * 86.4

    def note(self, step: int) -> None:
        self._step = step
        self._rate = (step - self._first) / max(time.monotonic() - self._started, 1e-9)
        total = left = ""
        if self._last != math.inf and self._rate:
            total = f" of {self._last}"
            left = f", {timedelta(seconds=int((self._last - step) / self._rate))} left"
        self._console.show_progress(f"step {step}{total}, {self._speed:.0f} ns/day{left}")

    def is_time_to_save(self) -> bool:
        """True once for each checkpoint."""
        if is_due := 0 <= 60 * self._minutes <= time.monotonic() - self._saved:
            self._saved = time.monotonic()
        return is_due

    def summary(self) -> str:
        return f"{self._step - self._first} steps at {self._speed:.1f} ns/day"
