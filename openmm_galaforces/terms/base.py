"""What every term does, and the per-particle sums that it adds to."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import openmm

from ..errors import InputError
from ..geometry import Box, inverse, lengths
from ..units import Floats, Ints

TENSOR = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
"""The six components of a virial: xx, xy, xz, yy, yz, zz."""


@dataclass
class ForceResult:
    """HOOMD's quantities for one force, as plain numbers in OpenMM's units.

    `energies` (N), `forces` (N x 3) and `virials` (N x 6: xx, xy, xz, yy, yz, zz) are per particle,
    with each pair's, bond's or angle's share split evenly. `torques` are zero for point particles.
    The `additional_` quantities belong to no particle: the mesh and the tail terms.
    """

    energies: Floats
    forces: Floats
    torques: Floats
    virials: Floats
    additional_virial: Floats
    additional_energy: float = 0.0

    @property
    def energy(self) -> float:
        """The total, with `additional_energy`."""
        return float(self.energies.sum() + self.additional_energy)

    @classmethod
    def _zeros(cls, count: int) -> "ForceResult":
        forces, torques = np.zeros((2, count, 3))
        return cls(np.zeros(count), forces, torques, np.zeros((count, 6)), np.zeros(6))

    def _add(
        self,
        sharers: Sequence[Ints],
        energy: Floats,
        *pulls: tuple[Ints, Ints, Floats, Floats],
    ) -> None:
        """A pull is (i, j, vector from j to i, force on i), and j feels the opposite."""
        for i, j, _, force in pulls:
            for axis in range(3):
                np.add.at(self.forces[:, axis], i, force[:, axis])
                np.subtract.at(self.forces[:, axis], j, force[:, axis])
        virials = [sum(arm[:, a] * force[:, b] for *_, arm, force in pulls) for a, b in TENSOR]
        for total, values in zip([self.energies, *self.virials.T], [energy, *virials], strict=True):
            for members in sharers:
                np.add.at(total, members, values / len(sharers))

    def _add_central(self, i: Ints, j: Ints, delta: Floats, energy: Floats, slope: Floats) -> None:
        scale = np.where(delta.any(axis=1), -slope, 0.0) * inverse(lengths(delta))
        self._add((i, j), energy, (i, j, delta, delta * scale[:, None]))


@dataclass(frozen=True, eq=False)
class Term(ABC):
    name: str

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
