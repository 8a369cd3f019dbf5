"""Numbers that record what is done to them, so that a user's arithmetic becomes a formula."""

import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import sympy
from sympy import Expr, exp, log, sqrt

from .algebra import ELEMENTARY, Delta, Floor, Select, Step

decide: ContextVar[Callable[[Expr], bool]] = ContextVar("decide")
"""Answers an `if` whose condition is not known until the simulation runs."""


def formula(value: Any) -> Expr:
    if isinstance(value, Traced):
        return value.formula
    if isinstance(value, str):
        raise TypeError(f"{value!r} is not a number")
    number = float(value)
    return (
        sympy.Integer(int(number))
        if number.is_integer() and abs(number) < 1e6
        else sympy.Float(number)
    )


def lifted(function: Callable[..., Expr]) -> Callable[..., "Traced"]:
    return lambda *values: Traced(function(*map(formula, values)))


def power(base: Expr, exponent: Expr) -> Expr:
    if base.is_number and exponent.is_number:  # floats overflow at once, where SymPy would hang
        return formula(float(base) ** float(exponent))
    if exponent.is_Float and float(2 * exponent).is_integer():
        exponent = sympy.Rational(int(2 * exponent), 2)
    return base**exponent


def _both_ways(function: Callable[[Expr, Expr], Expr]) -> tuple[Any, Any]:
    return lifted(function), lifted(lambda a, b: function(b, a))


def _absolute(x: Expr) -> Expr:
    return Select(Step(x), x, -x)


def _truncate(x: Expr) -> Expr:
    return Select(Step(x), Floor(x), -Floor(-x))


class Traced:
    __array_ufunc__ = None  # makes NumPy's scalars leave the arithmetic to us

    def __init__(self, formula: Expr) -> None:
        self.formula = formula

    def __bool__(self) -> bool:
        return not self.formula.is_zero if self.formula.is_number else decide.get()(self.formula)

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(power)
    __floordiv__, __rfloordiv__ = _both_ways(lambda a, b: Floor(a / b))
    __mod__, __rmod__ = _both_ways(lambda a, b: a - b * Floor(a / b))
    __and__, __rand__ = _both_ways(operator.mul)
    __or__, __ror__ = _both_ways(lambda a, b: Select(a, 1, b))
    __ge__, __le__ = _both_ways(lambda a, b: Step(a - b))
    __lt__, __gt__ = _both_ways(lambda a, b: 1 - Step(a - b))
    __eq__: Any = lifted(lambda a, b: Delta(a - b))
    __ne__: Any = lifted(lambda a, b: 1 - Delta(a - b))
    __neg__, __pos__, __abs__ = lifted(operator.neg), lifted(operator.pos), lifted(_absolute)


def _extreme(sign: int) -> Callable[..., Expr]:
    def choose(best: Expr, *others: Expr) -> Expr:
        for other in others:
            best = Select(Step(sign * (best - other)), best, other)
        return best

    return choose


FUNCTIONS: dict[str, Callable[..., Expr]] = {name: getattr(sympy, name) for name in ELEMENTARY} | {
    "sqrt": sqrt,
    "log2": lambda x: log(x) / log(2),
    "log10": lambda x: log(x) / log(10),
    "log1p": lambda x: log(1 + x),
    "expm1": lambda x: exp(x) - 1,
    "exp2": lambda x: exp(x * log(2)),
    "pow": power,
    "cbrt": lambda x: (2 * Step(x) - 1) * _absolute(x) ** sympy.Rational(1, 3),
    "hypot": lambda *sides: sqrt(sum(side**2 for side in sides)),
    "asinh": lambda x: log(x + sqrt(x**2 + 1)),
    "acosh": lambda x: log(x + sqrt(x**2 - 1)),
    "atanh": lambda x: log((1 + x) / (1 - x)) / 2,
    "abs": _absolute,
    "fabs": _absolute,
    "copysign": lambda x, sign: _absolute(x) * (2 * Step(sign) - 1),
    "floor": Floor,
    "ceil": lambda x: -Floor(-x),
    "trunc": _truncate,
    "fmod": lambda a, b: a - b * _truncate(a / b),
    "degrees": lambda x: x * 180 / sympy.pi,
    "radians": lambda x: x * sympy.pi / 180,
    "min": _extreme(-1),
    "max": _extreme(1),
    "square": lambda x: x**2,
}
"""The functions that OpenMM can express, by their names in `math`."""
