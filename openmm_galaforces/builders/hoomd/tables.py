"""HOOMD's tables, which give an energy U and its force on an even grid. We follow U."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from openmm import unit

from ... import units
from ...errors import InputError, warn
from ...potentials.algebra import phi, theta
from ...potentials.forms import Interaction
from ...potentials.splines import Spline, closed_spline, open_spline, polyline
from ...units import Floats
from ..tables import table_interactions
from .base import Key
from .bonded import Bonded

_FEWEST_FOR_SPLINE = 4  # fewer points are joined by straight lines, as HOOMD joins all


def column_key(expected: unit.Unit) -> Key:
    def check(value: Any, name: str) -> Floats:
        column = units.array(value, expected, name, None)
        if column.ndim != 1 or not len(column):
            raise InputError(f"{name} must be a list of numbers")
        return column

    return Key(check, f"an array, {units.describe(expected)}")


def pair_spline(start: float, spacing: float, energies: Floats) -> Spline:
    """The table stops one point short of the cutoff.

    HOOMD takes the energy to zero there, but without the force that would go with that drop.
    """
    if len(energies) < _FEWEST_FOR_SPLINE:
        return polyline(start, spacing, np.append(energies, 0))._replace(hollow=True)
    return open_spline(start, spacing, energies).with_one_more_piece()._replace(hollow=True)


def warn_of_other_force(owner: str, name: str, params: Mapping[str, Any], grid: Spline) -> None:
    """HOOMD moves the particles by the second column alone, so it should be the slope of U."""
    energies, given, spacing = params["U"], params[name][1:-1], grid.width
    if not len(given):
        return
    slopes = -np.diff(energies) / spacing
    before, after = slopes[:-1], slopes[1:]
    derived = (before + after) / 2
    # A force lies between the slopes on its two sides, but for a coarse grid and for rounding.
    margin = (
        np.abs(after - before) + 0.05 * np.abs(derived) + 1e-6 * np.abs(energies[1:-1]) / spacing
    )
    wrong = np.abs(given - derived) > margin + 0.01 * np.percentile(np.abs(slopes), 60) + 1e-9
    if wrong.any():
        k = np.flatnonzero(wrong)[wrong.sum() // 2]
        x = grid.start + (k + 1) * spacing
        warn(
            f"{name} of {owner} is not minus the slope of U. At {x:.4g} "
            f"it is {given[k]:.6g}, where U gives {derived[k]:.6g}. We follow U, and HOOMD {name}."
        )


def require_lengths(owner: str, params: Mapping[str, Any], names: Sequence[str], size: int) -> None:
    for name in names:
        if len(params[name]) != size:
            raise InputError(f"{name} of {owner} must have {size} points, not {len(params[name])}")


class BondedTable(Bonded):
    """What the bonded tables share.

    Args:
        width: The number of points in each table.
    """

    _force_column, _keys_follow_formula = "tau", False
    _own_keys = {"U": column_key(units.ENERGY), "tau": column_key(units.ENERGY / unit.radian)}

    def __init__(self, width: int) -> None:
        super().__init__()
        self._width = units.integer(width, "width")
        if self._width < 2:
            raise InputError(f"the width of a table must be at least 2, not {width}")

    @property
    def width(self) -> int:
        """The number of points in each table."""
        return self._width

    def _checked(self, value: Any, owner: str) -> dict[str, Any]:
        params = super()._checked(value, owner)
        require_lengths(owner, params, ("U", self._force_column), self._width)
        if "r_max" in params and params["r_max"] <= params["r_min"]:
            raise InputError(f"r_max of {owner} must be greater than r_min")
        return params

    def _spline(self, params: Mapping[str, Any]) -> Spline:
        variable, energies = self._potential.variable, params["U"]
        ends = {theta: (0.0, math.pi), phi: (-math.pi, math.pi)}
        start, end = ends.get(variable) or (params["r_min"], params["r_max"])
        spacing = (end - start) / (self._width - 1)
        closes = abs(energies[-1] - energies[0]) <= 1e-3 * np.ptp(energies)
        if self._width < _FEWEST_FOR_SPLINE:
            return polyline(start, spacing, energies)
        if variable == phi and closes:
            return closed_spline(start, spacing, energies[:-1])
        return open_spline(start, spacing, energies)

    def _interactions(self) -> dict[str, Interaction]:
        splines = {name: self._spline(params) for name, params in self._given().items()}
        return table_interactions(self._potential.variable, splines)

    def _warn(self) -> None:
        super()._warn()
        for name, params in self._given().items():
            warn_of_other_force(self._owner(name), self._force_column, params, self._spline(params))
