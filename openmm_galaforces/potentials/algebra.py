"""The symbols of the formulas, and their translation to OpenMM's expressions and to NumPy.

Branches are OpenMM's own `select` and `step`, not SymPy's `Piecewise`, so that all three agree.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from ..errors import InputError
from ..units import Floats

r = Symbol("r", positive=True)
r_cut, r_shift = sympy.symbols("r_cut r_shift")
theta, next_theta, phi, dx, dy, dz = sympy.symbols("theta next_theta phi dx dy dz")
qi, qj = sympy.symbols("qi qj")
COORDINATES = (r, theta, next_theta, phi, dx, dy, dz, qi, qj)
"""What an energy may depend on: the distance of the first two particles, the angles of the first
and of the last three, the dihedral of all four, a lone particle's offset from its anchor, and
the charges of a pair."""


class _Flat(sympy.Function):
    """A function whose derivative is zero wherever it has one."""

    value: Callable[[Any], Any]

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return sympy.Integer(int(cls.value(float(x)))) if x.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Step(_Flat):
    value = staticmethod(lambda x: 1.0 * (x >= 0))


class Delta(_Flat):
    value = staticmethod(lambda x: 1.0 * (x == 0))


class Floor(_Flat):
    value = staticmethod(np.floor)


class Lookup(sympy.Function):
    """An entry of the potential's table."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Table(NamedTuple):
    values: Floats

    def __call__(self, index: Any) -> Floats:
        return self.values[np.nan_to_num(index).astype(np.int64)]


TABLE_NAME = "spline"


class Ramp(sympy.Function):
    """max(x, 0)."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return Step(self.args[0])


class Select(sympy.Function):
    """The second argument if the first is not zero, else the third."""

    @classmethod
    def eval(cls, condition: Expr, chosen: Expr, otherwise: Expr) -> Expr | None:
        if condition.is_Number or chosen == otherwise:
            return otherwise if condition.is_zero else chosen
        return None

    def _eval_derivative(self, variable: Symbol) -> Expr:
        condition, chosen, otherwise = self.args
        return Select(condition, chosen.diff(variable), otherwise.diff(variable))


_NUMPY = {
    **{flat.__name__: flat.value for flat in (Step, Delta, Floor)},
    "Ramp": lambda x: np.maximum(x, 0),
    "Select": lambda condition, chosen, otherwise: np.where(condition != 0, chosen, otherwise),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
}
ELEMENTARY = (
    *("exp", "log", "erf", "erfc", "sinh", "cosh", "tanh"),
    *("sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "atan2"),
)
"""The functions that SymPy and OpenMM call by the same name."""
_OPENMM = {name: name + "({})" for name in ELEMENTARY} | {
    "Abs": "abs({})",
    "Step": "step({})",
    "Delta": "delta({})",
    "Floor": "floor({})",
    "Lookup": TABLE_NAME + "({})",
    "Ramp": "max({},0)",
    "Select": "select({})",
}
_MAX_EXPRESSION_LENGTH = 200_000


def literal(value: float) -> str:
    text = repr(float(value))
    return f"({text})" if text.startswith("-") else text


def to_openmm(expression: Expr, names: Mapping[Symbol, str]) -> str:
    """The text of an OpenMM expression, with each symbol spelled as `names` says."""
    if expression.is_Symbol:
        return names[expression]
    if expression.is_number:
        if not (expression.is_real and math.isfinite(expression)):
            raise InputError(f"the function holds the constant {expression}, which is not a number")
        return literal(expression)
    parts = [to_openmm(argument, names) for argument in expression.args]
    if sum(map(len, parts)) > _MAX_EXPRESSION_LENGTH:
        raise InputError("the function is too long to become an OpenMM expression")
    if expression.is_Add or expression.is_Mul:
        return "(" + ("+" if expression.is_Add else "*").join(parts) + ")"
    if expression.is_Pow:
        base, exponent = parts
        if expression.exp.is_Rational and expression.exp.q == 2:  # far cheaper than a real power
            base, exponent = f"sqrt({base})", literal(expression.exp.p)
        return f"({base}^{exponent})"
    if type(expression).__name__ not in _OPENMM:
        raise InputError(f"OpenMM has no function {type(expression).__name__}")
    return _OPENMM[type(expression).__name__].format(",".join(parts))


def to_numpy(
    expressions: Sequence[Expr], symbols: Sequence[Symbol], table: Table | None = None
) -> Callable[..., list[Floats]]:
    """A function from arrays, one for each symbol, to arrays, one for each expression."""
    exact = [e.xreplace({f: sympy.Float(f, 17) for f in e.atoms(sympy.Float)}) for e in expressions]
    # By its name, NumPy would be imported with every optional part.
    modules = [{"Lookup": table}, _NUMPY, np]
    compiled = sympy.lambdify(list(symbols), exact, modules, cse=True, docstring_limit=0)

    def evaluate(*values: Any) -> list[Floats]:
        arrays = [np.asarray(value, dtype=float) for value in values]
        zeros = np.zeros(np.broadcast_shapes(*(array.shape for array in arrays)))
        with np.errstate(all="ignore"):  # a branch that is not taken may well be NaN
            return [result + zeros for result in compiled(*arrays)]

    return evaluate


def split_constants(
    expression: Expr, variables: Sequence[Symbol]
) -> tuple[Expr, dict[Symbol, Expr]]:
    """Replace each largest part without a variable by a symbol, to compute it only once."""
    symbols: dict[Expr, Symbol] = {}

    def visit(node: Expr) -> Expr:
        if node.is_number or node in variables:
            return node
        if not node.has(*variables):
            return symbols.setdefault(node, Symbol(f"c{len(symbols)}"))
        if node.is_Add or node.is_Mul:
            constant, rest = node.as_independent(*variables, as_Add=node.is_Add)
            return node.func(visit(constant), *map(visit, node.func.make_args(rest)))
        return node.func(*map(visit, node.args))

    shape = visit(expression)
    return shape, {symbol: part for part, symbol in symbols.items()}
