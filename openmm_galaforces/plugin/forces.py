"""The Python face of the pair force and of the pi-pi force."""

import ctypes
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from openmm import unit

from .. import units
from ..errors import InputError
from ..units import ENERGY, LENGTH, Ints
from . import library
from .base import PluginForce, c_int, c_ints, c_real, c_reals, call

_MAX_PARAMETERS = 256


def _text(expression: str) -> bytes:
    if not isinstance(expression, str) or "\0" in expression:
        raise InputError(f"A function must be text, not {expression!r}")
    return expression.encode()


def _parameters(values: Sequence[Any]) -> tuple[int, Any]:
    return len(values), c_reals([units.number(value, None, "A parameter") for value in values])


class NeighborForce(PluginForce):
    """What both forces have: exclusions and periodicity."""

    def setUsesPeriodicBoundaryConditions(self, periodic: bool) -> None:
        """Choose whether distances are those to the nearest image.

        Args:
            periodic: Whether they are.
        """
        self._call("SetPeriodic", bool(periodic))

    def getNumExclusions(self) -> int:
        """The number of excluded pairs."""
        return self._get("CountExclusions", ints=1)[0]

    def addExclusion(self, particle1: int, particle2: int) -> int:
        """Exclude a pair, and return the exclusion's index.

        Args:
            particle1, particle2: The indices of the two particles.
        """
        add_exclusions(self, np.array([[c_int(particle1), c_int(particle2)]]))
        return self.getNumExclusions() - 1

    def getExclusionParticles(self, index: int) -> list[int]:
        """The two particles of an exclusion.

        Args:
            index: Counted from 0.
        """
        return self._get("GetExclusions", c_int(index), 1, ints=2)

    def setExclusionParticles(self, index: int, particle1: int, particle2: int) -> None:
        """Replace an exclusion.

        Args:
            index: Counted from 0.
            particle1, particle2: The indices of the two particles.
        """
        self._call("SetExclusion", c_int(index), c_int(particle1), c_int(particle2))


class GalaPairForce(NeighborForce):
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
        """The number of particles."""
        return self._describe()[0]

    def addParticle(self, type: int, charge: float = 0.0, diameter: float = 1.0) -> int:
        """Add a particle, and return its index.

        Args:
            type: The number of its type.
            charge: In e.
            diameter: In nm.
        """
        charge = units.number(charge, unit.elementary_charge, "charge")
        add_particles(self, [c_int(type)], [charge], [units.number(diameter, LENGTH, "diameter")])
        return self.getNumParticles() - 1

    def getParticleParameters(self, index: int) -> list[Any]:
        """A particle's type, charge and diameter.

        Args:
            index: Counted from 0.
        """
        type, charge, diameter = self._get("PairGetParticle", c_int(index), ints=1, reals=2)
        return [type, charge * unit.elementary_charge, diameter * LENGTH]

    def setParticleParameters(self, index: int, type: int, charge: float, diameter: float) -> None:
        """Change a particle.

        Args:
            index: Counted from 0.
            type: The number of its type.
            charge: In e.
            diameter: In nm.
        """
        values = (
            c_real(charge, unit.elementary_charge, "charge"),
            c_real(diameter, LENGTH, "diameter"),
        )
        self._call("PairSetParticle", c_int(index), c_int(type), *values)

    def getNumFunctions(self) -> int:
        """The number of functions."""
        return self._describe()[1]

    def addFunction(self, expression: str) -> int:
        """Add a function, and return its index.

        Args:
            expression: The energy in kJ/mol, in terms of `r` (nm) and `p0`, `p1` and so on.
        """
        self._call("PairAddFunction", _text(expression))
        return self.getNumFunctions() - 1

    def getFunction(self, index: int) -> str:
        """The expression of a function.

        Args:
            index: Counted from 0.
        """
        text = ctypes.c_char_p()
        self._call("PairGetFunction", c_int(index), ctypes.byref(text))
        return (text.value or b"").decode()

    def setFunction(self, index: int, expression: str) -> None:
        """Replace a function.

        Args:
            index: Counted from 0.
            expression: The energy in kJ/mol, in terms of `r` (nm) and `p0`, `p1` and so on.
        """
        self._call("PairSetFunction", c_int(index), _text(expression))

    def getTypePairParameters(self, type1: int, type2: int) -> list[Any]:
        """The function's index, the cutoff, the parameters and the contact distance.

        Args:
            type1, type2: The numbers of the two types.
        """
        return self._get_interaction("PairGetTypePair", c_int(type1), c_int(type2))

    def setTypePairParameters(
        self,
        type1: int,
        type2: int,
        function: int,
        cutoff: float,
        parameters: Sequence[float],
        contact: float = 0.0,
    ) -> None:
        """Set the interaction of two types.

        Args:
            type1, type2: The numbers of the two types.
            function: The index of the function.
            cutoff: In nm.
            parameters: The values of `p0`, `p1` and so on.
            contact: In nm. It counts only if diameters are in use.
        """
        lengths = c_real(cutoff, LENGTH, "cutoff"), c_real(contact, LENGTH, "contact")
        indices = map(c_int, (type1, type2, function))
        self._call("PairSetTypePair", *indices, *lengths, *_parameters(parameters))

    def getChargeParameters(self) -> list[Any]:
        """The index of the charges' function, its cutoff and its parameters."""
        return self._get_interaction("PairGetCharges")[:3]

    def setChargeParameters(
        self, function: int, cutoff: float, parameters: Sequence[float]
    ) -> None:
        """Set the interaction of two unit charges.

        Args:
            function: The index of the function.
            cutoff: In nm.
            parameters: The values of `p0`, `p1` and so on.
        """
        length = c_real(cutoff, LENGTH, "cutoff")
        self._call("PairSetCharges", c_int(function), length, *_parameters(parameters))

    def getUseDiameters(self) -> bool:
        """Whether distances are shifted by the diameters."""
        return bool(self._describe()[2])

    def setUseDiameters(self, use: bool) -> None:
        """Choose whether distances are shifted by the diameters.

        Args:
            use: Whether they are.
        """
        self._call("PairSetUseDiameters", bool(use))

    def _get_interaction(self, name: str, *arguments: int) -> list[Any]:
        found = self._get(name, *arguments, ints=2, reals=2 + _MAX_PARAMETERS)
        function, count, cutoff, contact, *parameters = found
        return [function, cutoff * LENGTH, tuple(parameters[:count]), contact * LENGTH]


class GalaCenterForce(NeighborForce):
    """The pi-pi force: -epsilon cos^2(theta) (1 - r) between centres nearer than the cutoff.

    The axis of a centre points from its `previous` particle to its `next`.
    """

    _EMPTY = 'GalaCenterForce cutoff="1" epsilon="1"><TypePairs/><Centers/>'
    _DESCRIBE = "CenterDescribe"

    def getNumCenters(self) -> int:
        """The number of centres."""
        return self._describe()[0]

    def addCenter(self, particle: int, previous: int, next: int, type: int = 0) -> int:
        """Add a centre, and return its index.

        Args:
            particle, previous, next: The indices of the centre and of the two ends of its axis.
            type: The number of its type.
        """
        add_centers(self, np.array([[c_int(value) for value in (particle, previous, next, type)]]))
        return self.getNumCenters() - 1

    def getCenterParameters(self, index: int) -> list[int]:
        """The particle, the previous and the next particle, and the type.

        Args:
            index: Counted from 0.
        """
        return self._get("CenterGetCenter", c_int(index), ints=4)

    def setCenterParameters(
        self, index: int, particle: int, previous: int, next: int, type: int
    ) -> None:
        """Change a centre.

        Args:
            index: Counted from 0.
            particle, previous, next: The indices of the centre and of the two ends of its axis.
            type: The number of its type.
        """
        self._call("CenterSetCenter", *map(c_int, (index, particle, previous, next, type)))

    def getCutoffDistance(self) -> unit.Quantity:
        """The cutoff, in nm."""
        return self._describe()[3] * LENGTH

    def setCutoffDistance(self, cutoff: float) -> None:
        """Set the cutoff.

        Args:
            cutoff: In nm.
        """
        self._call("CenterSetCutoff", c_real(cutoff, LENGTH, "cutoff"))

    def getEpsilon(self) -> unit.Quantity:
        """The epsilon of every pair of types that has none of its own."""
        return self._describe()[4] * ENERGY

    def setEpsilon(self, epsilon: float) -> None:
        """Set the epsilon of every pair of types that has none of its own.

        Args:
            epsilon: In kJ/mol.
        """
        self._call("CenterSetEpsilon", c_real(epsilon, ENERGY, "epsilon"))

    def getTypePairEpsilon(self, type1: int, type2: int) -> unit.Quantity:
        """The epsilon of two types, in kJ/mol.

        Args:
            type1, type2: The numbers of the two types.
        """
        return self._get("CenterGetTypePair", c_int(type1), c_int(type2), reals=1)[0] * ENERGY

    def setTypePairEpsilon(self, type1: int, type2: int, epsilon: float) -> None:
        """Give two types an epsilon of their own.

        Args:
            type1, type2: The numbers of the two types.
            epsilon: In kJ/mol.
        """
        self._call(
            "CenterSetTypePair", c_int(type1), c_int(type2), c_real(epsilon, ENERGY, "epsilon")
        )


def add_exclusions(force: NeighborForce, pairs: Ints) -> None:
    call(force, "AddExclusions", len(pairs), c_ints(pairs))


def add_particles(force: GalaPairForce, types: Any, charges: Any, diameters: Any) -> None:
    call(force, "PairAddParticles", len(types), c_ints(types), c_reals(charges), c_reals(diameters))


def set_type_pairs(
    force: GalaPairForce, interactions: list[tuple[int, float, list[float], float]], choices: Ints
) -> None:
    """Of a function, a cutoff, parameters and a contact, each pair takes the one it chooses."""
    functions, cutoffs, parameters, contacts = zip(*interactions, strict=True)
    integers = c_ints([functions, list(map(len, parameters))])
    numbers = c_reals([*cutoffs, *contacts, *itertools.chain(*parameters)])
    pairs = len(choices), c_ints(choices)
    call(force, "PairSetTypePairs", len(interactions), integers, numbers, *pairs)


def add_centers(force: GalaCenterForce, rows: Ints) -> None:
    call(force, "CenterAddCenters", len(rows), c_ints(rows))


def _text_of(function: Any) -> str:
    function.restype = ctypes.c_char_p
    return str(function().decode())


def lennard_jones_series() -> str:
    """An expression for which the CPU kernels have loops of their own."""
    return _text_of(library.core().galaLennardJonesSeries)


def soft_repulsion() -> str:
    """Another, whose parameters are the energy at zero distance and the cutoff."""
    return _text_of(library.core().galaSoftRepulsion)
