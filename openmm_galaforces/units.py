"""Where values come in: units are stripped and numbers are checked here, once."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from openmm import unit

from .errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

COULOMB = 138.935457644
"""OpenMM's value of 1/(4 pi epsilon_0), in kJ nm/(mol e^2)."""

LENGTH = unit.nanometer
ENERGY = unit.kilojoule_per_mole
NUMBER = unit.dimensionless
SPEED = unit.nanometer / unit.picosecond
FORCE = ENERGY / LENGTH
FRICTION = unit.dalton / unit.picosecond


def describe(expected: unit.Unit | None) -> str:
    """A unit as the docs spell it."""
    if expected is None:
        return "in units of kJ/mol and nm"
    if expected == NUMBER:
        return "a pure number"
    symbol = str(expected.get_symbol()).replace("**", "^")
    return f"1{symbol}" if symbol.startswith("/") else symbol


def _strip(value: Any, expected: unit.Unit | None, name: str) -> Any:
    """Convert to `expected`, or to OpenMM's units where any dimension will do."""
    if not unit.is_quantity(value):
        return value
    if expected is None:
        return value.value_in_unit_system(unit.md_unit_system)
    if not value.unit.is_compatible(expected):
        raise InputError(f"{name} needs a unit like {expected}, not {value.unit}")
    return value.value_in_unit(expected)


def number(value: Any, expected: unit.Unit | None, name: str) -> float:
    value = _strip(value, expected, name)
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, but is {'NaN' if math.isnan(result) else result}")
    return result


def non_negative(value: Any, expected: unit.Unit, name: str) -> float:
    result = number(value, expected, name)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def positive(value: Any, expected: unit.Unit, name: str) -> float:
    result = non_negative(value, expected, name)
    if result == 0:
        raise InputError(f"{name} must be positive, but is 0")
    return result


def integer(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be an integer, not {value!r}") from None


def _strip_all(values: Any, expected: unit.Unit, name: str) -> Any:
    values = _strip(values, expected, name)
    if isinstance(values, list | tuple):
        return [v if type(v) is float else _strip_all(v, expected, name) for v in values]
    return values


def array(values: Any, expected: unit.Unit, name: str, shape: tuple[int, ...] | None) -> Floats:
    """A checked copy. Rows or single entries may carry units of their own."""
    stripped = _strip_all(values, expected, name)
    try:
        result = np.array(stripped, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array of numbers") from None
    if shape is not None and result.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, but has {result.shape}")
    if not np.isfinite(result).all():
        row = np.argwhere(~np.isfinite(np.atleast_1d(result)))[0, 0]
        raise InputError(f"{name}: entry {row} is NaN or infinite")
    return result


def indices(values: Any, count: int, name: str) -> Ints:
    """Particle indices, each checked against the number of particles."""
    result = np.asarray(values)
    if result.size and result.dtype.kind not in "iu":
        raise InputError(f"{name}: particle indices must be integers")
    outside = result[(result < 0) | (result >= count)] if result.size else result
    if outside.size:
        raise InputError(
            f"{name}: particle index {outside[0]} is out of range; there are {count} particles"
        )
    return result.astype(np.int64)


def reducedTemperature(kT: float) -> unit.Quantity:
    """The temperature in kelvin to give OpenMM for a value of kT in reduced units.

    Args:
        kT: In kJ/mol, which is the reduced unit of energy.

    >>> round(reducedTemperature(1.0).value_in_unit(unit.kelvin), 3)
    120.272
    """
    energy = non_negative(kT, ENERGY, "kT") * ENERGY
    return (energy / unit.MOLAR_GAS_CONSTANT_R).in_units_of(unit.kelvin)
