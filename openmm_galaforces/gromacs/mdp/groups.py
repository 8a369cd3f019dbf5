"""The index groups that an `.mdp` file names."""

import numpy as np

from ...errors import InputError, listing
from ...particles.geometry import distinct
from ...units import Ints
from ..formats.mdp import Mdp


class Groups:
    """Finds the particles that an option names, in any case. The first group of a name counts."""

    def __init__(self, mdp: Mdp, known: list[tuple[str, Ints]], count: int) -> None:
        self._mdp, self.count = mdp, count
        # Most are never used, so they are kept in half the memory.
        self._known = {
            name.lower(): (name, members.astype(np.int32)) for name, members in reversed(known)
        }

    def _why_unknown(self, name: str) -> str:
        names = listing((self._known[key][0] for key in sorted(self._known)), 40)
        return f"names the group {name}, but there are only {names}. Give an .ndx file that has it."

    def for_flag(self, flag: str, name: str) -> Ints:
        """Of a group that the command line names."""
        if name.lower() not in self._known:
            raise InputError(f"{flag} {self._why_unknown(name)}")
        if not len(members := self.find(flag, name)):
            raise InputError(f"{flag} names the group {name}, which is empty")
        return members

    def as_listed(self, option: str, name: str) -> Ints:
        """In the file's order and with its repeats, both of which count in pulling."""
        if name.lower() not in self._known:
            raise self._mdp.error(option, self._why_unknown(name))
        return self._known[name.lower()][1].astype(np.int64)

    def find(self, option: str, name: str) -> Ints:
        return distinct(self.as_listed(option, name))

    def listed(self, option: str) -> dict[str, Ints]:
        """Those of the option's groups that exist, spelled as where they were defined."""
        keys = (name.lower() for name in self._mdp.words(option))
        return {self._known[key][0]: self.find(option, key) for key in keys if key in self._known}

    def union(self, option: str, names: list[str]) -> Ints:
        none = np.empty(0, dtype=np.int64)
        return distinct(np.concatenate([none, *(self.find(option, name) for name in names)]))

    def partition(self, option: str) -> tuple[list[Ints], Ints]:
        """The groups, which must not overlap, and the particles in none of them."""
        groups = [self.find(option, name) for name in self._mdp.words(option)]
        uses = np.bincount(np.concatenate([np.arange(self.count), *groups])) - 1
        if uses.max() > 1:
            raise self._mdp.error(
                option, f"has particle {uses.argmax() + 1} in more than one group"
            )
        return groups, np.flatnonzero(uses == 0)
