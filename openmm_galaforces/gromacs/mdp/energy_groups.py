"""The terms of an `.edr` file that split the nonbonded energy by groups."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
import openmm

from ...analysis.group_energies import PairSums
from ...units import Floats
from .base import Feature, Options
from .groups import Groups
from .walls import Walls

_MOST_GROUPS = 64  # as in GROMACS
GroupTerms = Callable[[Floats, Floats], dict[str, float]]
"""From the positions and the box that the Context has."""


class EnergyGroups(Feature):
    OPTIONS = "energygrps"

    def __init__(self, mdp: Options, walls: Walls) -> None:
        self._mdp, self._walls = mdp, walls.count
        if len(mdp.words("energygrps")) > _MOST_GROUPS:
            raise mdp.error("energygrps", f"has more than the limit of {_MOST_GROUPS} groups")

    def terms(self, context: openmm.Context, groups: Groups) -> GroupTerms | None:
        """None if there is nothing to split."""
        parts, rest = groups.partition("energygrps")
        names = list(groups.listed("energygrps"))
        for name, part in zip(names, parts, strict=True):
            if not len(part):
                raise self._mdp.error("energygrps", f"names the group {name}, which is empty")
        if len(rest) and "rest" in names:
            raise self._mdp.error("energygrps", "has a group named rest, and leaves particles out")
        names += ["rest"] * bool(len(rest)) + [f"wall{side}" for side in range(self._walls)]
        if not parts or len(names) == 1:
            return None
        group_of = np.zeros(groups.count + 2, dtype=np.int64)
        for number, part in enumerate([*parts, rest]):
            group_of[part] = number
        group_of[groups.count :][: self._walls] = range(len(names) - self._walls, len(names))
        sums = PairSums(context)
        pairs = list(combinations_with_replacement(range(len(names)), 2))
        labels = [f"{kind}:{names[a]}-{names[b]}" for a, b in pairs for kind in sums.kinds]
        if len(set(labels)) < len(labels):
            raise self._mdp.error("energygrps", "gives two pairs of groups one name; rename one")
        firsts, seconds = np.transpose(pairs)

        def split(positions: Floats, box: Floats) -> dict[str, float]:
            table = sums(group_of, len(names), positions, box)[:, firsts, seconds]
            return dict(zip(labels, table.T.ravel().tolist(), strict=True))

        return split
