"""Constraints, in a form that OpenMM's own solvers can hold."""

import numpy as np

from ..units import Floats, Ints

_NUDGE = 1e-5  # nm


def unlike_water(members: Ints, lengths: Floats, masses: Floats) -> Floats:
    """The lengths, made to differ where OpenMM would mistake a triangle for water and give NaN.

    It takes any lone triangle with two equal sides for one, whatever the masses at their ends.
    """
    result, degrees = lengths.copy(), np.bincount(members.ravel(), minlength=len(masses))
    sides = np.flatnonzero((degrees[members] == 2).all(axis=1))
    ends = members[sides].ravel()
    # A corner is two places among the ends that hold the same particle.
    order = np.argsort(ends, kind="stable")
    corners = np.flatnonzero(np.diff(ends[order]) == 0)
    one, other = order[corners], order[corners + 1]
    first, second, a, b = sides[one // 2], sides[other // 2], ends[one ^ 1], ends[other ^ 1]
    both_sides = np.bincount(members.ravel(), np.arange(members.size) // 2, len(masses))
    third = both_sides[a].astype(np.int64) - first
    misleads = (members[third].sum(axis=1) == a + b) & (masses[a] != masses[b])
    # A nudge may settle the next corner of its triangle, so the three take turns.
    turns = np.where(first < third, one % 2, 2)
    given = lengths.astype(np.float32)
    for turn in range(3):
        present = result.astype(np.float32)
        due = misleads & (turns == turn) & (present[first] == present[second])
        result[first[due]] += _NUDGE
        result[second[due & (given[third] == given[second])]] -= _NUDGE
    return result
