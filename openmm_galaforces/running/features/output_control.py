"""How often energies and frames are written, and of which particles."""

import numpy as np

from ...units import Ints
from ..groups import Groups
from .base import Feature, Options
from .integration import Integration


class OutputControl(Feature):
    OPTIONS = """
        nstxout nstvout nstfout nstenergy nstxout-compressed compressed-x-grps
        compressed-x-precision energygrps
    """

    def __init__(self, mdp: Options, integration: Integration) -> None:
        self._mdp = mdp
        self.row_interval = mdp.integer("nstenergy", 1000, least=0)
        self.frame_interval = mdp.integer("nstxout-compressed", 0, least=0)
        if mdp.words("energygrps"):
            mdp.replace("energygrps", "the energies of the whole system, not split by group")
        if integration.minimizes:
            return
        if full := mdp.integer("nstxout", 0, least=0):
            mdp.replace(
                "nstxout", "no .trr file" if self.frame_interval else "frames in the .xtc file"
            )
            self.frame_interval = self.frame_interval or full
        for name in ("nstvout", "nstfout"):
            if mdp.integer(name, 0):
                mdp.replace(name, "no .trr file")
        if self.frame_interval and mdp.number("compressed-x-precision", 1000) > 1000:
            mdp.replace("compressed-x-precision", "1000")

    def framed(self, groups: Groups) -> Ints | None:
        """The particles of a frame. None if no frames are written."""
        chosen = self._mdp.words("compressed-x-grps")
        framed = groups.union("compressed-x-grps", chosen) if chosen else np.arange(groups.count)
        if self.frame_interval and not len(framed):
            raise self._mdp.error("compressed-x-grps", "holds no particle")
        return framed if self.frame_interval else None
