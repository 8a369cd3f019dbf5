"""Constraints, in a form that OpenMM's own solvers can hold."""

import numpy as np

from ..units import Floats, Ints

_NUDGE = 1e-5  # nm


def unlike_water(members: Ints, lengths: Floats, masses: Floats) -> Floats:
    """The lengths, made to differ where OpenMM would mistake a triangle for water and give NaN.

    It takes any lone triangle with two equal sides for one, whatever the masses at their ends.
    """
    result, degrees = lengths.copy(), np.bincount(members.ravel(), minlength=len(masses))
    sides: dict[int, dict[int, int]] = {}
    for k in np.flatnonzero((degrees[members] == 2).all(axis=1)).tolist():
        i, j = members[k].tolist()
        sides.setdefault(i, {})[j] = sides.setdefault(j, {})[i] = k
    for ends in sides.values():
        if len(ends) < 2:
            continue
        (a, first), (b, second) = ends.items()
        triangle = [first, second, sides[a].get(b, -1)]
        equal = np.float32(result[first]) == np.float32(result[second])
        if triangle[2] >= 0 and equal and masses[a] != masses[b]:
            result[first] += _NUDGE
            if np.float32(lengths[triangle[2]]) == np.float32(lengths[second]):
                result[second] -= _NUDGE
    return result
