"""Stands in for PYGAMD's `numerical` module: rows of x and V for a table's `setPotential`.

As in PYGAMD, the rows start at zero and stop one step short of the end.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from . import units
from .errors import InputError
from .units import Floats

__all__ = ["angle", "bond", "dihedral", "pair"]

Function = Callable[..., float]


def _rows(
    width: int, func: Function, least: float, end: float, coeff: Mapping[str, float]
) -> Floats:
    if units.integer(width, "width") < 1:
        raise InputError(f"width must be positive, not {width}")
    points = (end / width * np.arange(width)).tolist()
    energies = (
        units.number(func(max(x, least), **coeff), units.ENERGY, f"the function's value at {x:g}")
        for x in points
    )
    return np.column_stack([points, list(energies)])


def pair(
    width: int, func: Function, rmin: float, rmax: float, coeff: Mapping[str, float]
) -> Floats:
    """A table for `PairForceTable`.

    Args:
        width: The number of rows.
        func: Called as `func(r, **coeff)` with r in nm. It returns the energy in kJ/mol.
        rmin: Below this distance, in nm, the energy stays at its value there.
        rmax: The end of the table, in nm.
        coeff: The function's other arguments.

    >>> pair(4, lambda r, k: k / r, 0.5, 2.0, dict(k=3.0)).tolist()
    [[0.0, 6.0], [0.5, 6.0], [1.0, 3.0], [1.5, 2.0]]
    """
    least = units.non_negative(rmin, units.LENGTH, "rmin")
    return _rows(width, func, least, units.positive(rmax, units.LENGTH, "rmax"), coeff)


def bond(
    width: int, func: Function, rmin: float, rmax: float, coeff: Mapping[str, float]
) -> Floats:
    """A table for `BondForceTable`.

    Args:
        width: The number of rows.
        func: Called as `func(r, **coeff)` with r in nm. It returns the energy in kJ/mol.
        rmin: Below this length, in nm, the energy stays at its value there.
        rmax: The end of the table, in nm.
        coeff: The function's other arguments.
    """
    return pair(width, func, rmin, rmax, coeff)


def angle(width: int, func: Function, coeff: Mapping[str, float]) -> Floats:
    """A table from 0 to pi, for `AngleForceTable`.

    Args:
        width: The number of rows.
        func: Called as `func(theta, **coeff)` with theta in radians. It returns kJ/mol.
        coeff: The function's other arguments.
    """
    return _rows(width, func, 0.0, math.pi, coeff)


def dihedral(width: int, func: Function, coeff: Mapping[str, float]) -> Floats:
    """A table from 0 to 2 pi, for `DihedralForceTable`.

    Args:
        width: The number of rows.
        func: Called as `func(phi, **coeff)` with phi in radians. It returns kJ/mol.
        coeff: The function's other arguments.
    """
    return _rows(width, func, 0.0, 2 * math.pi, coeff)
