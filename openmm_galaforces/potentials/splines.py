"""Tabulated potentials, as cubic pieces of equal width."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Symbol

from ..units import Floats
from .algebra import Floor, Lookup, Ramp, Select, Table, phi, r
from .formulas import Potential

_PARAMETERS = first_row, rows, start, width, squared = sympy.symbols(
    "first rows start width squared"
)


class Spline(NamedTuple):
    start: float
    width: float
    pieces: Floats
    """Each row has the coefficients of the powers of the distance from the piece's own start."""
    of_square: bool = False
    hollow: bool = False
    """Whether the energy is zero before the start."""

    @property
    def end(self) -> float:
        """In the coordinate itself, and not its square."""
        end = self.start + self.width * len(self.pieces)
        return float(np.sqrt(end)) if self.of_square else end

    def extended(self) -> Floats:
        """With a straight piece before and after, which go on for ever."""
        (value, slope), last, h = self.pieces[0, :2], self.pieces[-1], self.width
        after = [last @ [1, h, h**2, h**3], last @ [0, 1, 2 * h, 3 * h**2], 0, 0]
        before = [0, 0, 0, 0] if self.hollow else [value - slope * h, slope, 0, 0]
        return np.vstack([before, self.pieces, after])

    def with_one_more_piece(self) -> "Spline":
        """The last cubic goes on."""
        last = np.polynomial.Polynomial(self.pieces[-1])
        piece = [last.deriv(power)(self.width) / math.factorial(power) for power in range(4)]
        return self._replace(pieces=np.vstack([self.pieces, piece]))


def _through(values: Floats, curvatures: Floats, x0: float, h: float) -> Spline:
    low, high = curvatures[:-1], curvatures[1:]
    slopes = np.diff(values) / h - h * (2 * low + high) / 6
    return Spline(x0, h, np.column_stack([values[:-1], slopes, low / 2, (high - low) / (6 * h)]))


def polyline(x0: float, h: float, values: Floats) -> Spline:
    return _through(values, np.zeros(len(values)), x0, h)


def open_spline(x0: float, h: float, values: Floats) -> Spline:
    """The first two pieces are one cubic, and so are the last two ("not-a-knot")."""
    wanted = (np.diff(values, 2) / h**2).tolist()
    # The ends fix the second and the last but one curvature. Between them the system is banded.
    factors, curvatures = [0.0], [wanted[0]]
    for each in wanted[1:-1]:
        factors.append(1 / (4 - factors[-1]))
        curvatures.append((6 * each - curvatures[-1]) * factors[-1])
    curvatures.append(wanted[-1])
    for k in range(len(wanted) - 2, 0, -1):
        curvatures[k] -= factors[k] * curvatures[k + 1]
    ends = 2 * curvatures[0] - curvatures[1], 2 * curvatures[-1] - curvatures[-2]
    return _through(values, np.array([ends[0], *curvatures, ends[1]]), x0, h)


def closed_spline(x0: float, h: float, values: Floats) -> Spline:
    """Periodic, with the first value following the last."""
    cosines = np.cos(2 * np.pi * np.fft.fftfreq(len(values)))
    curvatures = np.fft.ifft(np.fft.fft(values) * 6 * (cosines - 1) / (cosines + 2) / h**2).real
    return _through(np.append(values, values[0]), np.append(curvatures, curvatures[0]), x0, h)


def tabulated(
    variable: Symbol, splines: Sequence[Spline]
) -> tuple[Potential, list[tuple[float, ...]]]:
    """One potential that holds all the splines, and the parameters that select each."""
    x = (Select(squared, r**2, r) if variable == r else variable) - start
    if variable == phi:
        x -= 2 * sympy.pi * Floor(x / (2 * sympy.pi))
    unbounded = Floor(x / width) + 1
    row = Ramp(unbounded) - Ramp(unbounded - rows - 1)
    d, energy = x - (row - 1) * width, sympy.S.Zero
    for power in (3, 2, 1, 0):
        energy = energy * d + Lookup(4 * (first_row + row) + power)

    blocks = [spline.extended() for spline in splines]
    firsts = np.cumsum([0, *map(len, blocks)]).tolist()
    table = Table(np.concatenate([np.zeros((0, 4)), *blocks, np.zeros((1, 4))]).ravel())
    potential = Potential("table", energy, dict.fromkeys(_PARAMETERS), variable, True, table=table)
    return potential, [
        (float(first), float(len(each.pieces)), each.start, each.width, float(each.of_square))
        for first, each in zip(firsts, splines, strict=False)
    ]
