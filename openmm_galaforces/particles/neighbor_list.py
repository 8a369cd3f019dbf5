"""The exclusions that pair forces share."""

from collections.abc import Iterable

import numpy as np

from .. import units
from ..errors import InputError
from ..units import Ints
from .all_info import AllInfo, structure_of
from .particle_set import require_all_info

KINDS = ("bond", "constraint", "angle", "dihedral", "vsite", "body")


def checked_kinds(kinds: Iterable[str] | str) -> list[str]:
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"unknown exclusion {kind!r}; choose from {', '.join(KINDS)}")
    return kinds


def unique_pairs(pairs: Ints, count: int) -> Ints:
    """Each pair once, with the lower index first, in sorted order."""
    keys = np.unique(pairs.min(axis=1) * count + pairs.max(axis=1))
    return np.column_stack(np.divmod(keys, count))


class NeighborList:
    """The pairs that pair forces leave out.

    Each force keeps its own exact list of neighbours, so `r_cut` and `r_buffer` limit nothing.
    """

    def __init__(self, all_info: AllInfo, r_cut: float, r_buffer: float = 0.0) -> None:
        self.all_info = require_all_info(all_info)
        self.r_cut = units.non_negative(r_cut, units.LENGTH, "r_cut of the NeighborList")
        self.r_buffer = units.non_negative(r_buffer, units.LENGTH, "r_buffer")
        self._excluded: list[Ints] = [np.empty((0, 2), dtype=np.int64)]

    def addExclusion(self, i: int, j: int) -> None:
        pair = units.indices([[i, j]], len(self.all_info), "addExclusion")
        if i == j:
            raise InputError(f"addExclusion: particle {i} cannot be excluded from itself")
        self._excluded.append(pair)

    def exclusion(self, kinds: Iterable[str]) -> None:
        """Exclude the two ends of each bond, constraint, angle or dihedral; each virtual site
        ("vsite") from its parents; or the members of each "body" from one another.
        """
        for kind in checked_kinds(kinds):
            if kind != "body":
                self._excluded.append(
                    structure_of(self.all_info).connections[kind].members[:, [0, -1]]
                )
                continue
            bodies = structure_of(self.all_info).bodies
            order = np.argsort(bodies)[np.count_nonzero(bodies < 0) :]
            for members in np.split(order, np.flatnonzero(np.diff(bodies[order])) + 1):
                self._excluded.append(members[np.column_stack(np.triu_indices(len(members), 1))])

    def addExclusionsFromBonds(self) -> None:
        self.exclusion(["bond"])

    def addExclusionsFromAngles(self) -> None:
        self.exclusion(["angle"])

    def addExclusionsFromDihedrals(self) -> None:
        self.exclusion(["dihedral"])

    def addExclusionsFromBodies(self) -> None:
        self.exclusion(["body"])

    def setFilterDiameters(self) -> None:
        """Does nothing: the search always allows for diameters."""

    def __repr__(self) -> str:
        return f"<NeighborList: {len(excluded_pairs(self))} exclusions>"


def exclude_pairs(nlist: NeighborList, pairs: Ints) -> None:
    nlist._excluded.append(pairs)


def excluded_pairs(nlist: NeighborList) -> Ints:
    return unique_pairs(np.concatenate(nlist._excluded), len(nlist.all_info))
