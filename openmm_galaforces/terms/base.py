"""What every term does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import openmm

from ..errors import InputError
from ..particles.carriers import Carriers
from ..particles.geometry import Box
from ..potentials.algebra import TABLE_NAME
from ..potentials.formulas import Potential
from ..units import Floats, Ints
from .result import ForceResult

PAIR_KINDS = COULOMB_SR, LJ_SR, COULOMB_14, LJ_14 = "Coul-SR", "LJ-SR", "Coul-14", "LJ-14"
"""GROMACS's names of the energies between groups."""


@dataclass(frozen=True, eq=False)
class Term(ABC):
    name: str
    edr_name: str | None = field(default=None, kw_only=True)
    """Of its force group's energy in an `.edr` file, if GROMACS has another name for that."""
    pair_kind: str | None = field(default=None, kw_only=True)
    """For a part of the nonbonded energy that is not found by a search: one of `PAIR_KINDS`."""

    @abstractmethod
    def create(self, backend: str | None) -> openmm.Force:
        """A new force with everything filled in."""

    @abstractmethod
    def rewrite(self, force: openmm.Force) -> bool:
        """Put these numbers into a force that an earlier term of the same name created.

        Returns whether `updateParametersInContext` is enough for a Context to follow.
        """

    @abstractmethod
    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        """Evaluate in NumPy."""

    def with_carriers(self, carriers: Carriers) -> "Term":
        """The term for a System, whose particles go on after the user's."""
        return self

    def with_orientations(self, orientations: Floats) -> "Term":
        """The term for `add_to`, if it needs the quaternions of the user's particles."""
        return self

    def check_box(self, box: Box) -> None:  # noqa: B027
        """Raise if the box is too small."""

    def can_become(self, other: "Term") -> bool:
        """Whether `other` differs from this term in nothing that `rewrite` leaves alone."""
        return True


@dataclass(frozen=True, eq=False)
class NonbondedTerm(Term):
    """A term that acts between all particles within its reach, but for the excluded pairs."""

    exclusions: Ints
    periodic: bool
    reach: float

    @abstractmethod
    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Batches of pairs with their energies."""

    def ranges(self, i: Ints, j: Ints) -> Floats:
        """For each pair of particles, a distance beyond which they do not interact."""
        return np.full(len(i), self.reach)

    def can_become(self, other: Term) -> bool:
        return isinstance(other, NonbondedTerm) and np.array_equal(
            self.exclusions, other.exclusions
        )

    def check_box(self, box: Box) -> None:
        if self.periodic and box is not None and 2 * self.reach > box.diagonal().min():
            raise InputError(
                f"{self.name}: the cutoff has a reach of {self.reach:g} nm, which is more than "
                f"half the box (its shortest side is {box.diagonal().min():g} nm)"
            )


def set_table(force: openmm.Force, name: str, values: Floats) -> bool:
    """Give a custom force a table. Returns whether it had one of that name already."""
    for index in range(force.getNumTabulatedFunctions()):
        if force.getTabulatedFunctionName(index) == name:
            force.getTabulatedFunction(index).setFunctionParameters(values.tolist())
            return True
    force.addTabulatedFunction(name, openmm.Discrete1DFunction(values.tolist()))
    return False


def set_spline(force: openmm.Force, potential: Potential) -> bool:
    """Give a custom force the potential's table. Returns whether there is one."""
    if potential.table is not None:
        set_table(force, TABLE_NAME, potential.table.values)
    return potential.table is not None
