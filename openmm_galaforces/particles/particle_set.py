"""Selections of particles."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import units
from ..errors import InputError, listing
from .all_info import AllInfo, structure_of


def require_all_info(value: object) -> AllInfo:
    if not isinstance(value, AllInfo):
        raise InputError(f"expected an AllInfo, not {type(value).__name__}")
    return value


class ParticleSet:
    """A set of particles, whose `indices` are in rising order.

    Args:
        all_info: The particles.
        what: A type's name, "all", "charge", "body", "non_body", an index, or a list of those.
        last: If given, the set is the range of indices from `what` to `last`, with both ends.
    """

    def __init__(self, all_info: AllInfo, what: Any, last: int | None = None) -> None:
        self.all_info = require_all_info(all_info)
        count = len(all_info)
        chosen = np.zeros(count, dtype=bool)
        if last is not None:
            first, last = units.indices([what, last], count, "ParticleSet").tolist()
            if first > last:
                raise InputError(
                    f"ParticleSet: the first index, {first}, is after the last, {last}"
                )
            chosen[first : last + 1] = True
        else:
            many = isinstance(what, Iterable) and not isinstance(what, str)
            items = list(what) if many else [what]
            numbers = [item for item in items if not isinstance(item, str)]
            chosen[units.indices(numbers, count, "ParticleSet")] = True
            for word in {item for item in items if isinstance(item, str)}:
                chosen |= self._select(word)
        self.indices = np.flatnonzero(chosen)

    def _select(self, word: str) -> Any:
        info, structure = self.all_info, structure_of(self.all_info)
        keywords = {
            "all": True,
            "charge": info.charges != 0,
            "body": structure.bodies >= 0,
            "non_body": structure.bodies < 0,
        }
        if word in keywords:
            return keywords[word]
        if word not in structure.type_names:
            if word in structure.spare_types:
                return False
            names = listing(structure.type_names)
            raise InputError(f"ParticleSet: there is no type {word!r}; the types are {names}")
        return structure.type_ids == structure.type_names.index(word)

    def getNumMembers(self) -> int:
        """The number of particles in the set, as `len` gives it."""
        return len(self)

    def combine(self, other: "ParticleSet") -> "ParticleSet":
        """A new set with the particles of both. GALAMOST writes `ParticleSet.combine(a, b)`.

        Args:
            other: A set of the same `AllInfo`.
        """
        if not isinstance(other, ParticleSet) or other.all_info is not self.all_info:
            raise InputError("combine takes two ParticleSets of the same AllInfo")
        return ParticleSet(self.all_info, [*self, *other])

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[int]:
        return iter(self.indices.tolist())

    def __repr__(self) -> str:
        return f"<ParticleSet: {len(self)} of {len(self.all_info)} particles>"
