"""GALAMOST's view of the particles."""

from collections.abc import Iterable


class BasicInfo:
    """The number of particles and their types, as `AllInfo.getBasicInfo` returns them."""

    def __init__(self, count: int, names: Iterable[str]) -> None:
        self._count, self._names = count, list(dict.fromkeys(names))

    def getN(self) -> int:
        """The number of particles."""
        return self._count

    getNGlobal = getN

    def getNTypes(self) -> int:
        """The number of types."""
        return len(self._names)

    def getParticleTypes(self) -> list[str]:
        """The names of the types, in the order in which they first appear."""
        return list(self._names)
