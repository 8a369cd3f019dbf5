"""The per-particle sums that terms add to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..particles.geometry import inverse, lengths
from ..units import Floats, Ints

TENSOR = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
"""The six components of a virial: xx, xy, xz, yy, yz, zz."""


@dataclass
class ForceResult:
    """HOOMD's quantities for one force, as plain numbers in OpenMM's units.

    `energies` (N), `forces` (N x 3) and `virials` (N x 6: xx, xy, xz, yy, yz, zz) are per particle,
    with each pair's, bond's or angle's share split evenly. `torques` (N x 3) are about each
    particle's centre, and only oriented pairs have any. The `additional_` quantities belong to no
    particle: the mesh and the tail terms.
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


Pull = tuple[Ints, Ints | None, Floats, Floats]
"""(i, j, vector from j to i, force on i). j feels the opposite, unless it is None."""


def empty_result(count: int) -> ForceResult:
    forces, torques = np.zeros((2, count, 3))
    return ForceResult(np.zeros(count), forces, torques, np.zeros((count, 6)), np.zeros(6))


def add_pulls(result: ForceResult, sharers: Sequence[Ints], energy: Floats, *pulls: Pull) -> None:
    for i, j, _, force in pulls:
        for axis in range(3):
            np.add.at(result.forces[:, axis], i, force[:, axis])
            if j is not None:
                np.subtract.at(result.forces[:, axis], j, force[:, axis])
    virials = [sum(arm[:, b] * force[:, a] for *_, arm, force in pulls) for a, b in TENSOR]
    for total, values in zip([result.energies, *result.virials.T], [energy, *virials], strict=True):
        for members in sharers:
            np.add.at(total, members, values / len(sharers))


def add_central(
    result: ForceResult, i: Ints, j: Ints, delta: Floats, energy: Floats, slope: Floats
) -> None:
    scale = np.where(delta.any(axis=1), -slope, 0.0) * inverse(lengths(delta))
    add_pulls(result, (i, j), energy, (i, j, delta, delta * scale[:, None]))
