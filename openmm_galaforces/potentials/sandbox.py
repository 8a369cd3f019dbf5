"""A copy of a user's function whose `math`, `numpy` and `numba` act on traced numbers.

This keeps the formula faithful, and is no security barrier: anything else that the function calls
could depend on more than its arguments, so it is refused and not frozen into a constant.
"""

import builtins
import math
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from .tracing import FUNCTIONS, Traced, lifted

_NUMPY_NAMES = {"power": "pow", "minimum": "min", "maximum": "max", "absolute": "abs"} | {
    "arc" + name[1:]: name for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
}
_FLOAT_TYPES = {"float", "float32", "float64", "double"}
_INTEGER_TYPES = {"int", "int32", "int64"}
_HARMLESS = {"range", "enumerate", "zip", "sum", "len", "tuple", "list", "bool", "reversed"}


def plain_function(value: Any) -> FunctionType | None:
    """The Python function itself, or the one inside a numba kernel."""
    if type(value).__module__.startswith("numba"):
        value = getattr(value, "py_func", None) or getattr(value, "fn", None)
    return value if isinstance(value, FunctionType) else None


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _mathematical(value: Any) -> Callable[..., Any] | None:
    """The traced counterpart of a function or numeric type of the libraries, if it has one."""
    is_numba = type(value).__module__.startswith("numba")
    name = str(getattr(value, "name" if is_numba else "__name__", ""))
    if not is_numba and not any(value is vars(m).get(name) for m in (math, np, builtins)):
        return None
    if name in _FLOAT_TYPES:
        return lambda x: x if isinstance(x, Traced) else float(x)
    if name in _INTEGER_TYPES:
        return lambda x: lifted(FUNCTIONS["trunc"])(x) if isinstance(x, Traced) else int(x)
    if name in _HARMLESS and value is getattr(builtins, name):
        return value
    symbolic = FUNCTIONS.get(_NUMPY_NAMES.get(name, name))
    if symbolic is None and value is not getattr(math, name, None):
        return None

    def call(*arguments: Any) -> Any:
        if name in ("min", "max") and len(arguments) == 1:
            arguments = tuple(arguments[0])
        if not any(isinstance(argument, Traced) for argument in arguments):
            return value(arguments) if name in ("min", "max") else value(*arguments)
        if symbolic is None:
            raise TypeError(f"OpenMM has no function like {name}")
        return lifted(symbolic)(*arguments)

    return call


class _Opaque:
    """A module or any other object: its attributes are translated, and it cannot be called."""

    def __init__(self, value: Any, sandbox: "Sandbox") -> None:
        self.__value, self.__sandbox = value, sandbox

    def __getattr__(self, name: str) -> Any:
        return self.__sandbox.translate(getattr(self.__value, name))

    def __getitem__(self, key: Any) -> Any:
        return self.__sandbox.translate(self.__value[key])

    def __call__(self, *_: Any, **__: Any) -> None:
        name = getattr(self.__value, "__name__", type(self.__value).__name__)
        raise TypeError(f"{name}() has no counterpart in OpenMM")


class Sandbox:
    def __init__(self) -> None:
        self.copies: dict[FunctionType, FunctionType] = {}
        self._builtins: dict[str, Any] = {
            name: (callable(value) and _mathematical(value)) or _Opaque(value, self)
            for name, value in vars(builtins).items()
        }
        self._builtins["__import__"] = lambda *arguments: self.translate(__import__(*arguments))

    def translate(self, value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if value is None or isinstance(value, int | float | str):
            return value
        if type(value) in (tuple, list):
            return tuple(map(self.translate, value))
        if function := plain_function(value):
            return self.copies.get(function) or self._copy(function)
        return (callable(value) and _mathematical(value)) or _Opaque(value, self)

    def _copy(self, function: FunctionType) -> FunctionType:
        namespace: dict[str, Any] = {"__builtins__": self._builtins}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = self.copies[function] = FunctionType(function.__code__, namespace, closure=cells)
        for name in set(_names_in(function.__code__)) & function.__globals__.keys():
            namespace[name] = self.translate(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.translate(original.cell_contents)
        copy.__defaults__ = self.translate(function.__defaults__)
        copy.__kwdefaults__ = {
            k: self.translate(v) for k, v in (function.__kwdefaults__ or {}).items()
        }
        return copy
