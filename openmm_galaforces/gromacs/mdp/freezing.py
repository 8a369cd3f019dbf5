"""Groups that do not move, in all directions or in some."""

import numpy as np
import openmm

from ...particles.systems import velocities_of
from ...plugin import defined
from ...plugin.bulk import masses_of
from ...units import Floats, Ints
from .base import Build, Feature, Options
from .groups import Groups


class Freezing(Feature):
    OPTIONS = "freezegrps freezedim"

    def __init__(self, mdp: Options) -> None:
        groups, flags = mdp.words("freezegrps"), [w[0].upper() for w in mdp.words("freezedim")]
        if len(flags) != 3 * len(groups) or not set(flags) <= {"Y", "N"}:
            raise mdp.error("freezedim", "needs three of Y or N for each of freezegrps")
        rows = np.array([flag == "Y" for flag in flags], dtype=bool).reshape(-1, 3)
        self._rows = [(group, row) for group, row in zip(groups, rows, strict=True) if row.any()]
        self.axes: np.ndarray = np.any(rows, axis=0)
        """Whether any group is frozen along each."""
        self.is_on = bool(self._rows)
        self.is_partial = any(not row.all() for _, row in self._rows)

    def holds_still(self, group: str) -> bool:
        return any(name.lower() == group.lower() and row.all() for name, row in self._rows)

    def mobile(self, groups: Groups) -> Floats:
        """By particle and axis, 0 or 1."""
        mobile = np.ones((groups.count, 3))
        for name, row in self._rows:
            mobile[groups.find("freezegrps", name)] *= ~row
        return mobile

    def particles(self, groups: Groups) -> Ints:
        """Those that are frozen in all directions, and so get no mass."""
        if not self.is_on:
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(~self.mobile(groups).any(axis=1))

    def forces(self, build: Build) -> list[openmm.Force]:
        if not self.is_partial:
            return []
        frozen = (self.mobile(build.groups) == 0) & (masses_of(build.system) > 0)[:, None]
        definition = defined.element(defined.FROZEN_AXES, coordinates=np.flatnonzero(frozen))
        return [defined.create("Frozen axes", definition)]

    def start(self, context: openmm.Context) -> None:
        if self.is_partial:
            context.setVelocities(velocities_of(context) * defined.mobile_axes(context.getSystem()))
