"""Groups that do not move."""

from ...units import Ints
from ..groups import Groups
from .barostat import Barostat
from .base import Feature, Options


class Freezing(Feature):
    OPTIONS = "freezegrps freezedim"

    def __init__(self, mdp: Options, barostat: Barostat) -> None:
        groups, flags = mdp.words("freezegrps"), [w[0].upper() for w in mdp.words("freezedim")]
        rows = ["".join(flags[i : i + 3]) for i in range(0, len(flags), 3)]
        if len(flags) != 3 * len(groups) or not set(flags) <= {"Y", "N"}:
            raise mdp.error("freezedim", "needs three of Y or N for each of freezegrps")
        if not set(rows) <= {"YYY", "NNN"}:
            raise mdp.error("freezedim", "is not provided: freeze all three directions")
        if barostat.is_monte_carlo and "YYY" in rows:
            mdp.replace("freezegrps", "moved by the barostat alone, with the box")
        self._frozen = [group for group, row in zip(groups, rows, strict=True) if row == "YYY"]

    def particles(self, groups: Groups) -> Ints:
        return groups.union("freezegrps", self._frozen)
