"""Stands in for `hoomd.md.constrain`."""

import numpy as np

from .. import units
from ..builders.galamost.rigid import ConstraintBuilder
from ..builders.hoomd.rigid import Rigid
from ..errors import InputError
from ..simulation.counterparts import explain_absences

__all__ = ["Distance", "Rigid"]


class Distance(ConstraintBuilder):
    """Holds the constraints of a GSD file at the lengths that the file gives.

    Give it to `Application.add`. The constraints become a part of the System, and the integrator's
    constraint tolerance sets their accuracy.

    Args:
        tolerance: Not used. In HOOMD it only says when to warn of a violated constraint.
    """

    _joins_late = True

    def __init__(self, tolerance: float = 1e-3) -> None:
        super().__init__(None)
        self.tolerance = units.non_negative(tolerance, units.NUMBER, "tolerance")

    def _lengths(self) -> units.Floats:
        members = self._structure.connections["constraint"].members
        lengths = self._structure.constraint_lengths if len(members) else np.empty(0)
        if lengths is None:
            raise InputError(
                "Distance takes its lengths from a GSD file, and these constraints are from none. "
                "Use BondConstraint, which takes a length for each type."
            )
        for k in np.flatnonzero(~(np.isfinite(lengths) & (lengths > 0))):
            raise InputError(
                f"the constraint between particles {members[k, 0]} and {members[k, 1]} must have "
                f"a positive length, not {lengths[k]:g}"
            )
        return lengths

    def _notes(self) -> list[str]:
        return ["the lengths of the GSD file"]


explain_absences(__name__)
