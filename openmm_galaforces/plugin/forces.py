"""The Python face of the pair force, the pi-pi force and the oriented pairs."""

import itertools
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
from openmm import unit

from .. import units
from ..errors import InputError
from ..units import ENERGY, LENGTH, Ints
from .base import PluginForce, c_int
from .defined import element
from .library import call, fetch


def _text(expression: str) -> bytes:
    if not isinstance(expression, str) or "\0" in expression:
        raise InputError(f"A function must be text, not {expression!r}")
    return expression.encode()


def _parameters(values: Sequence[Any]) -> tuple[int, Any]:
    return len(values), [units.number(value, None, "A parameter") for value in values]


class NeighborForce(PluginForce):
    """What all of these forces have: exclusions and periodicity."""

    _DESCRIBE = "CountExclusions"

    def setUsesPeriodicBoundaryConditions(self, periodic: bool) -> None:
        """Choose whether distances are those to the nearest image.

        Args:
            periodic: Whether they are.
        """
        call("SetPeriodic", self, bool(periodic))

    def getNumExclusions(self) -> int:
        """The number of excluded pairs."""
        return fetch("CountExclusions", self).count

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
        return fetch("GetExclusion", self, c_int(index)).particles

    def setExclusionParticles(self, index: int, particle1: int, particle2: int) -> None:
        """Replace an exclusion.

        Args:
            index: Counted from 0.
            particle1, particle2: The indices of the two particles.
        """
        call("SetExclusion", self, c_int(index), c_int(particle1), c_int(particle2))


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
        return self._describe().numParticles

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
        found = fetch("PairGetParticle", self, c_int(index))
        return [found.type, found.charge * unit.elementary_charge, found.diameter * LENGTH]

    def setParticleParameters(self, index: int, type: int, charge: float, diameter: float) -> None:
        """Change a particle.

        Args:
            index: Counted from 0.
            type: The number of its type.
            charge: In e.
            diameter: In nm.
        """
        values = (
            units.number(charge, unit.elementary_charge, "charge"),
            units.number(diameter, LENGTH, "diameter"),
        )
        call("PairSetParticle", self, c_int(index), c_int(type), *values)

    def getNumFunctions(self) -> int:
        """The number of functions."""
        return self._describe().numFunctions

    def addFunction(self, expression: str) -> int:
        """Add a function, and return its index.

        Args:
            expression: The energy in kJ/mol, in terms of `r` (nm) and `p0`, `p1` and so on.
        """
        call("PairAddFunction", self, _text(expression))
        return self.getNumFunctions() - 1

    def getFunction(self, index: int) -> str:
        """The expression of a function.

        Args:
            index: Counted from 0.
        """
        return fetch("PairGetFunction", self, c_int(index)).expression

    def setFunction(self, index: int, expression: str) -> None:
        """Replace a function.

        Args:
            index: Counted from 0.
            expression: The energy in kJ/mol, in terms of `r` (nm) and `p0`, `p1` and so on.
        """
        call("PairSetFunction", self, c_int(index), _text(expression))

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
        lengths = units.number(cutoff, LENGTH, "cutoff"), units.number(contact, LENGTH, "contact")
        indices = map(c_int, (type1, type2, function))
        call("PairSetTypePair", self, *indices, *lengths, *_parameters(parameters))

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
        length = units.number(cutoff, LENGTH, "cutoff")
        call("PairSetCharges", self, c_int(function), length, *_parameters(parameters))

    def getUseDiameters(self) -> bool:
        """Whether distances are shifted by the diameters."""
        return bool(self._describe().useDiameters)

    def setUseDiameters(self, use: bool) -> None:
        """Choose whether distances are shifted by the diameters.

        Args:
            use: Whether they are.
        """
        call("PairSetUseDiameters", self, bool(use))

    def _get_interaction(self, name: str, *arguments: int) -> list[Any]:
        found = fetch(name, self, *arguments)
        parameters = tuple(found.parameters)
        return [found.function, found.cutoff * LENGTH, parameters, found.contact * LENGTH]


class GalaCenterForce(NeighborForce):
    """The pi-pi force: -epsilon cos^2(theta) (1 - r) between centres nearer than the cutoff.

    The axis of a centre points from its `previous` particle to its `next`.
    """

    _EMPTY = 'GalaCenterForce cutoff="1" epsilon="1"><TypePairs/><Centers/>'
    _DESCRIBE = "CenterDescribe"

    def getNumCenters(self) -> int:
        """The number of centres."""
        return self._describe().numCenters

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
        found = fetch("CenterGetCenter", self, c_int(index))
        return [found.particle, found.previous, found.next, found.type]

    def setCenterParameters(
        self, index: int, particle: int, previous: int, next: int, type: int
    ) -> None:
        """Change a centre.

        Args:
            index: Counted from 0.
            particle, previous, next: The indices of the centre and of the two ends of its axis.
            type: The number of its type.
        """
        call("CenterSetCenter", self, *map(c_int, (index, particle, previous, next, type)))

    def getCutoffDistance(self) -> unit.Quantity:
        """The cutoff, in nm."""
        return self._describe().cutoff * LENGTH

    def setCutoffDistance(self, cutoff: float) -> None:
        """Set the cutoff.

        Args:
            cutoff: In nm.
        """
        call("CenterSetCutoff", self, units.number(cutoff, LENGTH, "cutoff"))

    def getEpsilon(self) -> unit.Quantity:
        """The epsilon of every pair of types that has none of its own."""
        return self._describe().epsilon * ENERGY

    def setEpsilon(self, epsilon: float) -> None:
        """Set the epsilon of every pair of types that has none of its own.

        Args:
            epsilon: In kJ/mol.
        """
        call("CenterSetEpsilon", self, units.number(epsilon, ENERGY, "epsilon"))

    def getTypePairEpsilon(self, type1: int, type2: int) -> unit.Quantity:
        """The epsilon of two types, in kJ/mol.

        Args:
            type1, type2: The numbers of the two types.
        """
        return fetch("CenterGetTypePair", self, c_int(type1), c_int(type2)).epsilon * ENERGY

    def setTypePairEpsilon(self, type1: int, type2: int, epsilon: float) -> None:
        """Give two types an epsilon of their own.

        Args:
            type1, type2: The numbers of the two types.
            epsilon: In kJ/mol.
        """
        call(
            "CenterSetTypePair",
            self,
            c_int(type1),
            c_int(type2),
            units.number(epsilon, ENERGY, "epsilon"),
        )


class GalaOrientedForce(NeighborForce):
    """A pair force between particles with axes. Its builder sets and updates its parameters."""

    _EMPTY = "GalaOrientedForce ><Oriented/>"
    _DESCRIBE = "OrientedDescribe"


def redefine(force: GalaOrientedForce, definition: Element) -> bool:
    """Returns whether its functions and their sizes stay, as a GPU needs for an update."""
    before = fetch("OrientedDescribe", force)
    whole = element("Force", definition, Element("Exclusions"), type="GalaOrientedForce", name="")
    whole.attrib |= {"version": "1", "forceGroup": "0", "periodic": "0"}
    call("OrientedRedefine", force, tostring(whole))
    return bool(before == fetch("OrientedDescribe", force))


def add_exclusions(force: NeighborForce, pairs: Ints) -> None:
    call("AddExclusions", force, len(pairs), pairs)


def add_particles(force: GalaPairForce, types: Any, charges: Any, diameters: Any) -> None:
    call("PairAddParticles", force, len(types), types, charges, diameters)


def set_type_pairs(
    force: GalaPairForce, interactions: list[tuple[int, float, list[float], float]], choices: Ints
) -> None:
    """Of a function, a cutoff, parameters and a contact, each pair takes the one it chooses."""
    functions, cutoffs, parameters, contacts = zip(*interactions, strict=True)
    integers = [functions, list(map(len, parameters))]
    numbers = [*cutoffs, *contacts, *itertools.chain(*parameters)]
    call("PairSetTypePairs", force, len(interactions), integers, numbers, len(choices), choices)


def add_centers(force: GalaCenterForce, rows: Ints) -> None:
    call("CenterAddCenters", force, len(rows), rows)


def lennard_jones_series() -> str:
    """An expression for which the CPU kernels have loops of their own."""
    return fetch("SpecialFunctions").lennardJonesSeries


def soft_repulsion() -> str:
    """Another, whose parameters are the energy at zero distance and the cutoff."""
    return fetch("SpecialFunctions").softRepulsion
