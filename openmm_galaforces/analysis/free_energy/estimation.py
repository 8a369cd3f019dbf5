"""What both kinds of window share: the equilibrated samples, MBAR, and the error.

The error is a jackknife over blocks of time, each left out of all windows at once. Unlike MBAR's
formula, that also holds for windows that replica exchange has made depend on each other.
"""

import logging
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, PluginError, warn
from ...units import Floats, Ints
from ..thermo import KELVIN

LEAST_OVERLAP = 0.03  # Klimovich, Shirts and Mobley, J. Comput. Aided Mol. Des. 29, 397 (2015)
_FEWEST_ROWS, _FEWEST_INDEPENDENT = 20, 50
_MOST_ENERGIES = 4_000_000  # in MBAR's table, which is solved once for each block
_NEWTON_STEPS = 50
_HIGHEST = 1e4  # kT, for an energy that a sample could never have


@cache
def _pymbar() -> Any:
    logging.getLogger("pymbar").setLevel(logging.ERROR)  # it greets with advice on other packages
    try:
        import pymbar
    except ImportError:
        raise PluginError(
            "free energies need pymbar: pip install 'openmm_galaforces[free-energy]', or "
            "conda install -c conda-forge pymbar"
        ) from None
    return pymbar


class Selection(NamedTuple):
    """Of the rows of one window."""

    total: int
    first: int
    independent: float
    rows: Ints


def select(name: str, signal: Floats, windows: int) -> Selection:
    """Drops the start that leaves the most independent samples, but no more than half.

    See Chodera, J. Chem. Theory Comput. 12, 1799 (2016).
    """
    if (count := len(signal)) < _FEWEST_ROWS:
        raise InputError(f"{name} has {count} rows to use, and at least {_FEWEST_ROWS} are needed")

    def inefficiency(start: int) -> float:
        if not np.ptp(signal[start:]):
            return 1.0
        return float(_pymbar().timeseries.statistical_inefficiency(signal[start:], fast=True))

    starts = np.unique(np.linspace(0, count // 2, 51).astype(int)).tolist()
    independent, first = max(((count - start) / inefficiency(start), start) for start in starts)
    if independent < _FEWEST_INDEPENDENT:
        warn(
            f"{name} has only about {independent:.0f} independent samples, so the error is itself "
            "uncertain, and may be too small. Run it for longer."
        )
    most = min(4 * independent, _MOST_ENERGIES / windows**2)
    return Selection(
        count,
        first,
        independent,
        np.arange(first, count, -(-(count - first) // int(max(most, _FEWEST_ROWS)))),
    )


def jackknife(
    estimate: Callable[[list[Ints]], Floats], selections: Sequence[Selection]
) -> tuple[Floats, Floats]:
    """The estimate from all the rows that were selected, and its standard error."""
    blocks = int(np.clip(min(each.independent for each in selections) / 8, 5, 20))
    whole = estimate([each.rows for each in selections])
    parts = [
        estimate([each.rows[each.rows * blocks // each.total != block] for each in selections])
        for block in range(blocks)
    ]
    with np.errstate(invalid="ignore"):
        return whole, np.sqrt((blocks - 1) * np.var(parts, axis=0))


class Mbar:
    """Shirts and Chodera, J. Chem. Phys. 129, 124105 (2008).

    pymbar finds the first solution. Those of the jackknife lie so near it that a few of Newton's
    steps reach them, which is many times as fast.
    """

    def __init__(self) -> None:
        self._solution = np.empty(0)

    def solve(self, energies: Sequence[Floats]) -> Floats:
        """From each window's samples in rows, with a column for each window. All is in kT."""
        table = np.concatenate(energies)
        self._lowest = table.min(axis=1)
        self._table = np.minimum(table - self._lowest[:, None], _HIGHEST)
        self._counts = np.array(list(map(len, energies)))
        if not (len(self._solution) and self._converges()):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                self._solution = _pymbar().MBAR(self._table.T, self._counts, initialize="BAR").f_k
            if not self._converges():
                raise InputError("MBAR finds no solution, as some windows do not overlap at all")
        return self._solution - self._solution[0]

    def _converges(self) -> bool:
        for _ in range(_NEWTON_STEPS if np.isfinite(self._solution).all() else 0):
            shares = self._shares()[0]
            excess = shares.sum(axis=0) - self._counts
            if np.abs(excess / self._counts).max() < 1e-7:
                return True
            curvature = np.diag(shares.sum(axis=0)) - shares.T @ shares
            step = np.linalg.lstsq(curvature, excess, rcond=1e-12)[0]
            self._solution = self._solution - step / max(np.abs(np.diff(step)).max(initial=0), 1)
        return False

    def _shares(self) -> tuple[Floats, Floats]:
        """How likely each sample is to be from each window, and the logarithm of their sum."""
        exponents = np.log(self._counts) + self._solution - self._table
        highest = exponents.max(axis=1)
        terms = np.exp(exponents - highest[:, None])
        return terms / terms.sum(axis=1)[:, None], highest + np.log(terms.sum(axis=1))

    def log_weights(self) -> Floats:
        """Of the last solution's samples, in a state whose energy is zero."""
        return self._lowest - self._shares()[1]

    def overlap(self) -> float:
        """Of the last solution's two windows, from 0 to 0.5."""
        return float(2 * self._shares()[0].prod(axis=1).sum() / self._counts.sum())


def overlap(first: Floats, second: Floats) -> float:
    """Each has two columns, as `Mbar.solve` takes them."""
    mbar = Mbar()
    mbar.solve([first, second])
    return mbar.overlap()


def thermal_energy(names: Sequence[str], temperatures: Sequence[float]) -> float:
    """kT, which must be one for all windows."""
    for name, temperature in zip(names, temperatures, strict=True):
        if not temperature > 0:
            raise InputError(f"{name} does not give its temperature: pass -temp")
        if abs(temperature - temperatures[0]) > 1e-3:
            raise InputError(
                f"the windows must have one temperature, but {names[0]} has {temperatures[0]:g} K "
                f"and {name} has {temperature:g} K"
            )
    return temperatures[0] / KELVIN


class Result(NamedTuple):
    method: str
    axis: dict[str, Floats]
    """The columns that say where each free energy is. It is plotted against the first."""
    energies: Floats
    errors: Floats
    """In kJ/mol, each of the difference from the point where the energy is zero."""
    names: list[str]
    """Of the windows, in order."""
    selections: list[Selection]
    overlaps: list[float]
    """Of each window with the next. Empty if they are not known."""
