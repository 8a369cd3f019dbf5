"""Stopping the centre of mass."""

import numpy as np
import openmm

from ...plugin.groups import GroupDriftRemover, GroupMotionRemover
from .base import Build, Feature, Options
from .integration import Integration
from .walls import Walls

DEFAULT_INTERVAL = 100


class MotionRemoval(Feature):
    OPTIONS = "comm-mode nstcomm comm-grps"

    def __init__(self, mdp: Options, integration: Integration, walls: Walls) -> None:
        self._mdp, self.interval, self._has_walls = mdp, 0, walls.count > 0
        if integration.minimizes:
            return
        modes = ["linear", "none", "linear-acceleration-correction"]
        mode = mdp.choice("comm-mode", modes, refused=["angular"])
        if mode != "none":
            self.interval = min(abs(mdp.integer("nstcomm", DEFAULT_INTERVAL)), 10**9)
        self._corrects_drift = mode == modes[2]

    def forces(self, build: Build) -> list[openmm.Force]:
        """As in GROMACS, particles that comm-grps leaves out keep their motion."""
        if not self.interval:
            return []
        count = build.groups.count
        parts = [part for part in build.groups.partition("comm-grps")[0] if len(part)]
        if self._corrects_drift:
            return [GroupDriftRemover(part, self.interval) for part in parts or [np.arange(count)]]
        if not self._mdp.words("comm-grps") or list(map(len, parts)) == [count]:
            if self._has_walls:  # ours then leaves z alone
                return [GroupMotionRemover(np.arange(count), self.interval)]
            return [openmm.CMMotionRemover(self.interval)]
        return [GroupMotionRemover(part, self.interval) for part in parts]
