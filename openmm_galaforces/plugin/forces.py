"""The Python face of the two C++ forces. All state lives in C++, so serialization loses none."""

import builtins
import ctypes
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
import openmm
from openmm import unit

from .. import units
from ..errors import InputError
from ..units import ENERGY, LENGTH, Ints
from . import library

_MAX_PARAMETERS = 256
_Force = TypeVar("_Force", bound="PluginForce")


def _int(value: Any) -> int:
    result = units.integer(value, "An index")
    if abs(result) >= 2**31:
        raise InputError(f"The index {result} is out of range")
    return result


def _real(value: Any, expected: unit.Unit | None, name: str) -> ctypes.c_double:
    return ctypes.c_double(units.number(value, expected, name))


def _ints(values: Any) -> Any:
    return np.ascontiguousarray(values, dtype=np.int32).ctypes


def _reals(values: Any) -> Any:
    return np.ascontiguousarray(values, dtype=np.float64).ctypes


def _text(expression: str) -> bytes:
    if not isinstance(expression, str) or "\0" in expression:
        raise InputError(f"A function must be text, not {expression!r}")
    return expression.encode()


def _parameters(values: Sequence[Any]) -> tuple[int, Any]:
    return len(values), _reals([units.number(value, None, "A parameter") for value in values])


class PluginForce(openmm.Force):
    """What both forces have: exclusions, periodicity, and a way back from a bare `Force`."""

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

    def _call(self, name: str, *arguments: Any) -> None:
        function = getattr(library.core(), "gala" + name)
        function.restype = ctypes.c_char_p
        if message := function(ctypes.c_void_p(int(self.this)), *arguments):
            raise openmm.OpenMMException(message.decode(errors="replace"))

    def _get(self, name: str, *arguments: Any, ints: int = 0, reals: int = 0) -> list[Any]:
        """Call a getter with buffers for its results, and return the integers, then the reals."""
        buffers: list[Any] = [(ctypes.c_int * ints)(), (ctypes.c_double * reals)()]
        self._call(name, *arguments, *(buffer for buffer in buffers if len(buffer)))
        return [*buffers[0], *buffers[1]]

    def _describe(self) -> list[Any]:
        return self._get(self._DESCRIBE, ints=3, reals=2)

    @classmethod
    def cast(cls: type[_Force], force: openmm.Force) -> _Force:
        """View a force from `System.getForce` as this class. Raises TypeError for any other."""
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
        """Whether `cast` would succeed."""
        try:
            return library.isAvailable() and cls.cast(force) is not None
        except TypeError:
            return False

    def updateParametersInContext(self, context: openmm.Context) -> None:
        """Copy parameters to a Context. Exclusions and periodicity need `reinitialize` instead."""
        if not isinstance(context, openmm.Context):
            raise TypeError(f"Expected a Context, not {type(context).__name__}")
        self._call("UpdateParametersInContext", ctypes.c_void_p(int(context.this)))

    def setUsesPeriodicBoundaryConditions(self, periodic: bool) -> None:
        self._call("SetPeriodic", bool(periodic))

    def getNumExclusions(self) -> int:
        return self._get("CountExclusions", ints=1)[0]

    def addExclusion(self, particle1: int, particle2: int) -> int:
        add_exclusions(self, np.array([[_int(particle1), _int(particle2)]]))
        return self.getNumExclusions() - 1

    def getExclusionParticles(self, index: int) -> list[int]:
        return self._get("GetExclusions", _int(index), 1, ints=2)

    def setExclusionParticles(self, index: int, particle1: int, particle2: int) -> None:
        self._call("SetExclusion", _int(index), _int(particle1), _int(particle2))


class GalaPairForce(PluginForce):
    """A pair force with one function of distance for each pair of types.

    A function is an OpenMM expression in `r` and `p0, p1, ...`. With diameters in use it is
    evaluated, and cut off, at r - Delta, where Delta = (d1 + d2)/2 - contact. One more function,
    times q1 q2, acts between all charges. A cutoff of zero means no interaction.
    """

    _EMPTY = (
        'GalaPairForce useDiameters="0"><Functions/><TypePairs/><Particles/>'
        '<Charges function="0" cutoff="0" contact="0"/>'
    )
    _DESCRIBE = "PairDescribe"

    def getNumParticles(self) -> int:
        return self._describe()[0]

    def addParticle(self, type: int, charge: float = 0.0, diameter: float = 1.0) -> int:
        charge = units.number(charge, unit.elementary_charge, "charge")
        add_particles(self, [_int(type)], [charge], [units.number(diameter, LENGTH, "diameter")])
        return self.getNumParticles() - 1

    def getParticleParameters(self, index: int) -> list[Any]:
        """The type, charge and diameter."""
        type, charge, diameter = self._get("PairGetParticle", _int(index), ints=1, reals=2)
        return [type, charge * unit.elementary_charge, diameter * LENGTH]

    def setParticleParameters(self, index: int, type: int, charge: float, diameter: float) -> None:
        values = (
            _real(charge, unit.elementary_charge, "charge"),
            _real(diameter, LENGTH, "diameter"),
        )
        self._call("PairSetParticle", _int(index), _int(type), *values)

    def getNumFunctions(self) -> int:
        return self._describe()[1]

    def addFunction(self, expression: str) -> int:
        self._call("PairAddFunction", _text(expression))
        return self.getNumFunctions() - 1

    def getFunction(self, index: int) -> str:
        text = ctypes.c_char_p()
        self._call("PairGetFunction", _int(index), ctypes.byref(text))
        return (text.value or b"").decode()

    def setFunction(self, index: int, expression: str) -> None:
        self._call("PairSetFunction", _int(index), _text(expression))

    def getTypePairParameters(self, type1: int, type2: int) -> list[Any]:
        """The function's index, the cutoff, the parameters and the contact distance."""
        return self._get_interaction("PairGetTypePair", _int(type1), _int(type2))

    def setTypePairParameters(
        self,
        type1: int,
        type2: int,
        function: int,
        cutoff: float,
        parameters: Sequence[float],
        contact: float = 0.0,
    ) -> None:
        lengths = _real(cutoff, LENGTH, "cutoff"), _real(contact, LENGTH, "contact")
        indices = map(_int, (type1, type2, function))
        self._call("PairSetTypePair", *indices, *lengths, *_parameters(parameters))

    def getChargeParameters(self) -> list[Any]:
        """The function's index, the cutoff and the parameters."""
        return self._get_interaction("PairGetCharges")[:3]

    def setChargeParameters(
        self, function: int, cutoff: float, parameters: Sequence[float]
    ) -> None:
        length = _real(cutoff, LENGTH, "cutoff")
        self._call("PairSetCharges", _int(function), length, *_parameters(parameters))

    def getUseDiameters(self) -> bool:
        return bool(self._describe()[2])

    def setUseDiameters(self, use: bool) -> None:
        self._call("PairSetUseDiameters", bool(use))

    def _get_interaction(self, name: str, *arguments: int) -> list[Any]:
        found = self._get(name, *arguments, ints=2, reals=2 + _MAX_PARAMETERS)
        function, count, cutoff, contact, *parameters = found
        return [function, cutoff * LENGTH, tuple(parameters[:count]), contact * LENGTH]


class GalaCenterForce(PluginForce):
    """The pi-pi force: -epsilon cos^2(theta) (1 - r) between centres nearer than the cutoff.

    The axis of a centre points from its `previous` particle to its `next`.
    """

    _EMPTY = 'GalaCenterForce cutoff="1" epsilon="1"><TypePairs/><Centers/>'
    _DESCRIBE = "CenterDescribe"

    def getNumCenters(self) -> int:
        return self._describe()[0]

    def addCenter(self, particle: int, previous: int, next: int, type: int = 0) -> int:
        add_centers(self, np.array([[_int(value) for value in (particle, previous, next, type)]]))
        return self.getNumCenters() - 1

    def getCenterParameters(self, index: int) -> list[int]:
        """The particle, the previous and the next particle, and the type."""
        return self._get("CenterGetCenter", _int(index), ints=4)

    def setCenterParameters(
        self, index: int, particle: int, previous: int, next: int, type: int
    ) -> None:
        self._call("CenterSetCenter", *map(_int, (index, particle, previous, next, type)))

    def getCutoffDistance(self) -> unit.Quantity:
        return self._describe()[3] * LENGTH

    def setCutoffDistance(self, cutoff: float) -> None:
        self._call("CenterSetCutoff", _real(cutoff, LENGTH, "cutoff"))

    def getEpsilon(self) -> unit.Quantity:
        """The epsilon of every pair of types that has none of its own."""
        return self._describe()[4] * ENERGY

    def setEpsilon(self, epsilon: float) -> None:
        self._call("CenterSetEpsilon", _real(epsilon, ENERGY, "epsilon"))

    def getTypePairEpsilon(self, type1: int, type2: int) -> unit.Quantity:
        return self._get("CenterGetTypePair", _int(type1), _int(type2), reals=1)[0] * ENERGY

    def setTypePairEpsilon(self, type1: int, type2: int, epsilon: float) -> None:
        self._call("CenterSetTypePair", _int(type1), _int(type2), _real(epsilon, ENERGY, "epsilon"))


def add_exclusions(force: PluginForce, pairs: Ints) -> None:
    force._call("AddExclusions", len(pairs), _ints(pairs))


def add_particles(force: GalaPairForce, types: Any, charges: Any, diameters: Any) -> None:
    force._call("PairAddParticles", len(types), _ints(types), _reals(charges), _reals(diameters))


def add_centers(force: GalaCenterForce, rows: Ints) -> None:
    force._call("CenterAddCenters", len(rows), _ints(rows))


def lennard_jones_series() -> str:
    """The function that the CPU kernel has loops of its own for."""
    function = library.core().galaLennardJonesSeries
    function.restype = ctypes.c_char_p
    return function().decode()
