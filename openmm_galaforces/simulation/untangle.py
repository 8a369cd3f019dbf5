"""Moves overlapping particles apart, which OpenMM's minimizer cannot: its line search overflows."""

import numpy as np
import openmm

from .. import units
from ..particles import geometry
from ..particles.neighbors import close_pairs
from ..particles.systems import positions_of
from ..plugin.bulk import masses_of
from ..plugin.defined import mobile_axes
from ..units import Floats

_NEAREST = 0.02  # nm: single precision still holds the force there
_GENTLE = 1e5  # kJ/mol/nm
_STEP = 0.02  # nm
_MAX_ROUNDS = 500


def _place(context: openmm.Context, positions: Floats) -> Floats:
    context.setPositions(positions)
    context.computeVirtualSites()
    return positions_of(context)


def untangle(context: openmm.Context) -> None:
    """Each particle takes short steps of its own downhill, until no force is violent."""
    system = context.getSystem()
    mobile = (masses_of(system) > 0)[:, None] * mobile_axes(system)
    box = geometry.box_vectors(context.getState().getPeriodicBoxVectors(asNumpy=True))
    positions, random = positions_of(context), np.random.default_rng(0)

    def forces() -> Floats | None:
        try:
            found = context.getState(forces=True).getForces(asNumpy=True)
        except openmm.OpenMMException:
            return None
        found = np.where(mobile, found.value_in_unit(units.ENERGY / units.LENGTH), 0)
        return found if np.isfinite(found).all() else None

    for _ in range(_MAX_ROUNDS):
        pushes = forces()
        if pushes is None:  # some share a spot, where there is no downhill
            close = list(close_pairs(positions, box, _NEAREST, np.arange(len(positions))))
            if not any(len(i) for i, _, _ in close):
                return  # the cause is another, which moving cannot mend
            for i, j, _ in close:
                for chosen in (i, j):
                    positions[chosen] += random.normal(0, _NEAREST, (len(i), 3)) * mobile[chosen]
        else:
            sizes = geometry.lengths(pushes)[:, None]
            if sizes.max() < _GENTLE:
                return
            positions += _STEP * pushes / np.maximum(sizes, _GENTLE)
        positions = _place(context, positions)
