"""How often energies and frames are written, and of which particles."""

import numpy as np
import openmm

from ...particles.as_given import keep_given
from ...units import Ints
from .base import Build, Feature, Options
from .groups import Groups
from .integration import Integration


class OutputControl(Feature):
    OPTIONS = """
        nstxout nstvout nstfout nstenergy nstxout-compressed compressed-x-grps
        compressed-x-precision
    """

    def __init__(self, mdp: Options, integration: Integration) -> None:
        self._mdp = mdp
        self.row_interval = mdp.integer("nstenergy", 1000, least=0)
        self.frame_interval = mdp.integer("nstxout-compressed", 0, least=0)
        self.full_intervals = [mdp.integer(f"nst{each}out", 0, least=0) for each in "xvf"]
        """Of the positions, the velocities and the forces in the `.trr` file."""
        self.precision = 1000.0
        if self.frame_interval and not integration.minimizes:
            self.precision = mdp.positive("compressed-x-precision", self.precision)

    def framed(self, groups: Groups, is_written: bool) -> Ints | None:
        """The particles of the `.xtc` file, if there is one."""
        chosen = self._mdp.words("compressed-x-grps")
        framed = groups.union("compressed-x-grps", chosen) if chosen else np.arange(groups.count)
        if is_written and not len(framed):
            raise self._mdp.error("compressed-x-grps", "holds no particle")
        return framed if is_written else None

    def forces(self, build: Build) -> list[openmm.Force]:
        """It only keeps what the density and PLUMED need. GROMACS gives them state A's charges."""
        charges = build.inputs.model.charges
        if not build.solute.coulomb[0]:
            charges = charges.copy()
            charges[build.solute.particles] *= 0
        keep_given(build.system, build.inputs.model.masses, charges)
        return []
