"""The frames of the `.xtc` and `.trr` files, from a Context."""

from functools import cached_property

import numpy as np

from ...gromacs.formats import trr, xtc
from ...particles.geometry import box_in, without_padding
from ...particles.systems import array_in, positions_of, velocities_of
from ...plugin import defined
from ...plugin.bulk import virtual_sites_of
from ...simulation.sites import SitePlacer
from ...units import Floats, Ints
from .setup import Setup

_INSTANT = 1e-5  # ps, over which a virtual site's velocity is measured


class Frames:
    def __init__(self, setup: Setup) -> None:
        self._context, self._system = setup.simulation.context, setup.simulation.system
        self._lambdas = setup.settings.free_energy.lambdas
        self._precision = setup.settings.output_control.precision
        self._padding = defined.slab_padding(self._system)

    def whole_molecules(self) -> tuple[Floats, Floats]:
        """The positions and the box."""
        state = self._context.getState(positions=True, enforcePeriodicBox=True)
        positions = array_in(state.getPositions)
        return without_padding(positions, box_in(state), self._padding)

    def compressed(self, step: int, time: float, particles: Ints) -> bytes:
        positions, box = self.whole_molecules()
        if len(particles) < len(positions):
            positions = positions[particles]
        return xtc.frame(step, time, positions, box, self._precision)

    @cached_property
    def _sites(self) -> Ints:
        return virtual_sites_of(self._system)

    @cached_property
    def _place(self) -> SitePlacer:
        """It spares the run's own Context."""
        return SitePlacer(self._system)

    def _velocities(self) -> Floats:
        """As in GROMACS, a virtual site has the velocity with which its parents carry it."""
        velocities = velocities_of(self._context)
        if len(self._sites):
            positions, box = positions_of(self._context), box_in(self._context.getState())
            before, after = (
                self._place(positions + t * velocities, box)[self._sites]
                for t in (-_INSTANT, _INSTANT)
            )
            velocities[self._sites] = (after - before) / (2 * _INSTANT)
        return velocities

    def forces(self) -> Floats:
        """As in GROMACS: none of constraints, and none on a site, whose parents have taken it."""
        hinges = {
            f.getForceGroup() for f in self._system.getForces() if f.getName() == "Hinge bonds"
        }
        state = self._context.getState(forces=True, groups=set(range(32)) - hinges)
        forces: Floats = array_in(state.getForces)
        forces[self._sites] = 0
        return forces

    def fep_lambda(self, step: int) -> float:
        if not (lambdas := self._lambdas):
            return 0.0
        if not lambdas.per_step:
            return lambdas.initial("fep")
        start = lambdas.value if lambdas.state < 0 else lambdas.state / max(lambdas.count - 1, 1)
        progress = start + lambdas.per_step * step
        if not lambdas.count:
            return progress
        return float(np.interp(progress, np.linspace(0, 1, lambdas.count), lambdas.vectors["fep"]))

    def full(
        self, step: int, time: float, positions: bool, velocities: bool, forces: Floats | None
    ) -> bytes:
        moving = self._velocities() if velocities else None
        whole, box = self.whole_molecules()
        return trr.frame(
            *(step, time, self.fep_lambda(step), box),
            whole if positions else None,
            moving,
            forces,
        )
