"""The exclusions within large bodies, of which only those are listed that could ever matter.

The members of a rigid body keep their distances, so a pair that is out of range stays so.
"""

import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..particles.carriers import Carriers
from ..particles.geometry import Box, lengths
from ..particles.neighbor_list import large_bodies, pairs_within, unique_pairs
from ..particles.neighbors import close_pairs
from ..particles.structure import Structure
from ..terms.base import NonbondedTerm, Term
from ..units import Floats, Ints

_SLACK = 1.05  # for the give of the constraints, which OpenMM's minimizer loosens
_LISTED: weakref.WeakKeyDictionary[Carriers, Ints] = weakref.WeakKeyDictionary()


def _in_range(
    members: Ints, positions: Floats, box: Box, terms: Sequence[Term], slack: float
) -> Iterator[Ints]:
    ranged = [term for term in terms if isinstance(term, NonbondedTerm)]
    reach = slack * max((term.reach for term in ranged), default=0)
    for i, j, delta in close_pairs(positions, box, reach, members):
        ranges = np.max([term.ranges(i, j) for term in ranged], axis=0)
        yield np.column_stack([i, j])[lengths(delta) < slack * ranges]


def _joined(parts: Sequence[Ints], count: int) -> Ints:
    return unique_pairs(np.concatenate([np.empty((0, 2), dtype=np.int64), *parts]), count)


def _excluding(terms: Sequence[Term], pairs: Ints, count: int) -> list[Term]:
    return [
        replace(term, exclusions=_joined([term.exclusions, pairs], count))
        if isinstance(term, NonbondedTerm)
        else term
        for term in terms
    ]


def at_positions(
    terms: list[Term], structure: Structure, positions: Floats, box: Box
) -> list[Term]:
    """The terms for one evaluation."""
    bodies = large_bodies(structure)
    parts = [part for each in bodies for part in _in_range(each, positions, box, terms, 1 + 1e-9)]
    return _excluding(terms, _joined(parts, len(positions)), len(positions)) if parts else terms


def in_system(
    terms: list[Term], structure: Structure, carriers: Carriers, of_peers: Callable[[], list[Term]]
) -> list[Term]:
    """OpenMM needs the same exclusions on all forces, so the first builder sets them for all."""
    bodies, count = large_bodies(structure), len(structure.bodies)
    if not bodies:
        return terms
    listed = _LISTED.get(carriers)
    counted = of_peers() if listed is None else terms
    parts: list[Ints] = []
    is_large = np.isin(np.arange(count), np.concatenate(bodies))
    for members in bodies:
        first, last = carriers.bodies[members].min(), carriers.bodies[members].max()
        if 0 <= first == last:
            parts += _in_range(members, carriers.offsets, None, counted, _SLACK)
        else:
            parts.append(pairs_within(members))
    for pairs in (term.exclusions for term in counted if isinstance(term, NonbondedTerm)):
        first, second = structure.bodies[pairs].T  # such as all the charges of an Ewald sum
        parts.append(pairs[(first == second) & is_large[pairs[:, 0]]])
    if listed is None:
        listed = _LISTED[carriers] = _joined(parts, count)
    elif len(_joined([listed, *parts], count)) > len(listed):
        raise InputError(
            f"{terms[0].name} now reaches farther within a large rigid body than any force did "
            "when the System was made, and lacks those exclusions. Create a new System."
        )
    return _excluding(terms, listed, count)
