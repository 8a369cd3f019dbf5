"""The exclusions that pair forces share."""

from collections.abc import Iterable

import numpy as np

from .. import units
from ..errors import InputError
from ..units import Ints
from .all_info import AllInfo, structure_of
from .geometry import distinct
from .particle_set import require_all_info
from .structure import Structure

KINDS = (
    "bond",
    "constraint",
    "angle",
    "dihedral",
    "vsite",
    "body",
    "pair",
    "special_pair",
    "1-3",
    "1-4",
)


_LARGE = 100
"""The pairs within a body of more members are listed only as far as a force needs them."""


def checked_kinds(kinds: Iterable[str] | str) -> list[str]:
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"unknown exclusion {kind!r}; choose from {', '.join(KINDS)}")
    return kinds


def _bonds_apart(bonds: Ints, steps: int) -> Ints:
    """The ends of every path along so many bonds."""
    partners: dict[int, list[int]] = {}
    for i, j in np.concatenate([bonds, bonds[:, ::-1]]).tolist():
        partners.setdefault(i, []).append(j)
    paths: list[tuple[int, ...]] = [(i,) for i in partners]
    for _ in range(steps):
        paths = [(*path, j) for path in paths for j in partners[path[-1]] if j not in path]
    return np.array(paths, dtype=np.int64).reshape(-1, steps + 1)[:, [0, -1]]


def unique_pairs(pairs: Ints, count: int) -> Ints:
    """Each pair once, with the lower index first, in sorted order."""
    keys = distinct(np.minimum(*pairs.T) * count + np.maximum(*pairs.T))
    return np.column_stack(np.divmod(keys, count))


def _bodies(structure: Structure) -> list[Ints]:
    order = np.argsort(structure.bodies, kind="stable")
    order = order[structure.bodies[order] != -1]
    return np.split(order, np.flatnonzero(np.diff(structure.bodies[order])) + 1)


def large_bodies(structure: Structure) -> list[Ints]:
    return [members for members in _bodies(structure) if len(members) > _LARGE]


def pairs_within(members: Ints) -> Ints:
    return members[np.column_stack(np.triu_indices(len(members), 1))]


class Hints:
    """GALAMOST's advice on speed, which changes nothing here."""

    def setBlockSize(self, size: int) -> None:
        """Does nothing. It tunes GALAMOST's kernels.

        Args:
            size: Not used.
        """

    def setRCutPair(self, type1: str, type2: str, r_cut: float) -> None:
        """Does nothing, since each force finds the pairs within its own cutoffs.

        Args:
            type1, type2, r_cut: Not used.
        """

    def printStats(self) -> None:
        """Does nothing."""

    def setChargeCellList(self, *arguments: object) -> None:
        """Does nothing. It tunes GALAMOST's search.

        Args:
            *arguments: Not used.
        """


class NeighborList(Hints):
    """The pairs that pair forces leave out.

    Each force keeps its own exact list of neighbours, so the two lengths limit nothing.

    Args:
        all_info: The particles.
        r_cut: In nm. It is the default cutoff of `PairForceTable.setParams`.
        r_buffer: In nm.
    """

    def __init__(self, all_info: AllInfo, r_cut: float, r_buffer: float = 0.0) -> None:
        self.all_info = require_all_info(all_info)
        self.r_cut = self.r_buffer = 0.0
        self.setRCut(r_cut, r_buffer)
        self._excluded: list[Ints] = [np.empty((0, 2), dtype=np.int64)]
        self._has_bodies = False

    def setRCut(self, r_cut: float, r_buffer: float | None = None) -> None:
        """Change the lengths that the list was made with.

        Args:
            r_cut: In nm.
            r_buffer: In nm. By default it stays as it is.
        """
        r_buffer = self.r_buffer if r_buffer is None else r_buffer
        self.r_cut, self.r_buffer = (
            units.non_negative(r_cut, units.LENGTH, "r_cut of the NeighborList"),
            units.non_negative(r_buffer, units.LENGTH, "r_buffer"),
        )

    def setNsq(self) -> None:
        """Does nothing: every search finds the same pairs."""

    def setDataReproducibility(self) -> None:
        """Does nothing: on the CPU, a run repeats at the same thread count and seed."""

    def addExclusion(self, i: int, j: int) -> None:
        """Exclude one pair.

        Args:
            i, j: The indices of the two particles.
        """
        pair = units.indices([[i, j]], len(self.all_info), "addExclusion")
        if i == j:
            raise InputError(f"addExclusion: particle {i} cannot be excluded from itself")
        self._excluded.append(pair)

    def exclusion(self, kinds: Iterable[str]) -> None:
        """Exclude whole kinds of pairs.

        Args:
            kinds: A list of words. "bond", "constraint", "angle" and "dihedral" exclude the two
                ends of each. "vsite" excludes a virtual site from its parents, and "body" the
                members of a body from one another. "pair" or "special_pair" are the 1-4 pairs of a
                file. "1-3" and "1-4" are the particles two and three bonds apart.
        """
        for kind in checked_kinds(kinds):
            connections = structure_of(self.all_info).connections
            if kind in ("1-3", "1-4"):
                self._excluded.append(_bonds_apart(connections["bond"].members, int(kind[-1]) - 1))
                continue
            if kind != "body":
                self._excluded.append(
                    connections[kind.removeprefix("special_")].members[:, [0, -1]]
                )
                continue
            self._has_bodies = True
            bodies = _bodies(structure_of(self.all_info))
            self._excluded += [pairs_within(each) for each in bodies if len(each) <= _LARGE]

    def addExclusionsFromBonds(self) -> None:
        """Exclude the two particles of each bond."""
        self.exclusion(["bond"])

    def addExclusionsFromAngles(self) -> None:
        """Exclude the two ends of each angle."""
        self.exclusion(["angle"])

    def addExclusionsFromDihedrals(self) -> None:
        """Exclude the two ends of each dihedral."""
        self.exclusion(["dihedral"])

    def addExclusionsFromBodies(self) -> None:
        """Exclude the members of each body from one another."""
        self.exclusion(["body"])

    def setFilterDiameters(self) -> None:
        """Does nothing: the search always allows for diameters."""

    def __repr__(self) -> str:
        large = len(large_bodies(structure_of(self.all_info))) * self._has_bodies
        others = f", and those within {large} large bodies" * bool(large)
        return f"<NeighborList: {len(excluded_pairs(self))} exclusions{others}>"


def exclude_pairs(nlist: NeighborList, pairs: Ints) -> None:
    nlist._excluded.append(pairs)


def excludes_bodies(nlist: NeighborList) -> bool:
    return nlist._has_bodies


def excluded_pairs(nlist: NeighborList, of_charges: bool = False) -> Ints:
    """Without those within large bodies, unless both have a charge and `of_charges` is set."""
    info = nlist.all_info
    large = large_bodies(structure_of(info)) if of_charges and nlist._has_bodies else []
    charged = [pairs_within(members[info.charges[members] != 0]) for members in large]
    pairs = unique_pairs(np.concatenate(nlist._excluded + charged), len(info))
    if not charged:  # so that the list and a term hold them only once
        nlist._excluded = [pairs]
    return pairs
