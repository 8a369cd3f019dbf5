"""Places a System's virtual sites, without a Context that runs it."""

import numpy as np
import openmm

from ..particles import geometry
from ..particles.systems import positions_of, scratch_context
from ..plugin import defined, library
from ..plugin.bulk import bare_system, copy_sites, virtual_sites_of
from ..units import Floats


class SitePlacer:
    """Only sites through the box, or a missing plugin, need a Context of their own."""

    def __init__(self, system: openmm.System) -> None:
        self._system, self._context = system, None
        if (menders := defined.find(system, defined.THROUGH_BOX)) or not library.isAvailable():
            bare = bare_system(np.zeros(system.getNumParticles()), geometry.box_of(system))
            copy_sites(system, bare)
            for mender in menders:
                bare.addForce(openmm.XmlSerializer.clone(mender))
            self._context = scratch_context(bare)

    def __call__(self, positions: Floats, box: Floats) -> Floats:
        """The positions of all particles."""
        if self._context is None:
            placed = np.array(positions, dtype=np.float64, order="C")
            library.call("PlaceSites", self._system, box, len(placed), placed)
            return placed
        self._context.setPeriodicBoxVectors(*geometry.to_openmm(box))
        self._context.setPositions(positions)
        self._context.computeVirtualSites()
        return positions_of(self._context)


def with_virtual_sites(system: openmm.System, positions: Floats) -> Floats:
    """Files often hold stale or zero positions for virtual sites."""
    if not len(virtual_sites_of(system)):
        return positions
    placed = SitePlacer(system)(positions, geometry.box_of(system))
    # OpenMM's Reference platform loses the pairs of a particle that rounding puts just below zero.
    return np.where(np.abs(placed) < 1e-12, 0.0, placed)
