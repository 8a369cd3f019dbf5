"""What the Python faces of the C++ forces share. All state lives in C++, so XML loses none."""

import builtins
from typing import Any, ClassVar, TypeVar

import numpy as np
import openmm

from .. import units
from ..errors import InputError
from . import library

_Force = TypeVar("_Force", bound="PluginForce")


def c_int(value: Any) -> int:
    result = units.integer(value, "An index")
    if abs(result) >= 2**31:
        raise InputError(f"The index {result} is out of range")
    return result


def c_ints(values: Any) -> units.Ints:
    is_plain = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind == "i"
    if is_plain and np.array_equal(values, values.astype(np.intc)):
        return np.asarray(values)
    return np.fromiter(map(c_int, values), np.int64)


class PluginForce(openmm.Force):
    """A force of the plugin, with a way back from a bare `Force`."""

    _EMPTY: ClassVar[str]
    _DESCRIBE: ClassVar[str]

    def __init__(self) -> None:
        # Letting OpenMM create the object gives it the ownership rules of OpenMM's own forces.
        library.core()
        name = self._EMPTY.split()[0]
        self.this = openmm.XmlSerializer.deserialize(
            f'<Force version="1" forceGroup="0" periodic="0" name="{name}" '
            f'type="{name}"{self._EMPTY.removeprefix(name)}<Exclusions/></Force>'
        ).this

    def _describe(self) -> Any:
        return library.fetch(self._DESCRIBE, self)

    @classmethod
    def cast(cls: type[_Force], force: openmm.Force) -> _Force:
        """View a force as this class. Raises TypeError if it is of another.

        Args:
            force: Such as `System.getForce` returns.
        """
        if builtins.isinstance(force, openmm.Force):
            view = cls.__new__(cls)
            view.this = force.this
            try:
                view._describe()
                return view
            except openmm.OpenMMException:
                pass
        raise TypeError(f"This {type(force).__name__} is not a {cls.__name__}")

    @classmethod
    def isinstance(cls, force: openmm.Force) -> bool:
        """Whether `cast` would succeed.

        Args:
            force: Such as `System.getForce` returns.
        """
        try:
            return library.isAvailable() and cls.cast(force) is not None
        except TypeError:
            return False

    def updateParametersInContext(self, context: openmm.Context) -> None:
        """Copy parameters to a Context. Exclusions and periodicity need `reinitialize`.

        Args:
            context: A Context whose System holds this force.
        """
        if not isinstance(context, openmm.Context):
            raise TypeError(f"Expected a Context, not {type(context).__name__}")
        library.call("UpdateParametersInContext", self, context)
