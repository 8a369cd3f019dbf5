"""GROMACS's bonded functions: a row of the table for each, and its terms."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from openmm import unit

from ..potentials import formulas, restraints, torsions
from ..potentials.cutoffs import Treatment, truncated
from ..potentials.forms import form_of
from ..terms.anchored import AnchoredTerm
from ..terms.bonded import BondedTerm
from ..units import Floats, Ints


class Function(NamedTuple):
    name: str
    """Of its force."""
    section: str
    numbers: tuple[int, ...]
    potential: formulas.Potential
    columns: str
    """The parameters in GROMACS's order. It gives angles in degrees."""

    def parameters(self, values: Floats) -> list[Floats]:
        given = dict(zip(self.columns.split(), values.T, strict=True))
        return [
            np.radians(given[str(symbol)]) if expected == unit.radian else given[str(symbol)]
            for symbol, expected in self.potential.parameters.items()
        ]


FUNCTIONS = [
    Function("Bonds", "bonds", (1, 6), formulas.HARMONIC_BOND, "r0 k"),
    Function("G96 bonds", "bonds", (2,), formulas.QUARTIC_BOND, "r0 k"),
    Function("Angles", "angles", (1,), formulas.HARMONIC_ANGLE, "theta0 k"),
    Function("G96 angles", "angles", (2,), formulas.COSINE_ANGLE, "theta0 k"),
    Function("Restricted angles", "angles", (10,), formulas.RESTRICTED_ANGLE, "theta0 k"),
    # PeriodicTorsionForce would refuse a multiplicity of zero.
    Function("Periodic dihedrals", "dihedrals", (1, 4, 9), torsions.PERIODIC, "phase k n"),
    Function("Improper dihedrals", "dihedrals", (2,), torsions.IMPROPER, "theta0 k"),
    Function(
        "Ryckaert-Bellemans dihedrals",
        "dihedrals",
        (3,),
        torsions.RYCKAERT_BELLEMANS,
        "c0 c1 c2 c3 c4 c5",
    ),
    Function(
        "Bending-torsion dihedrals",
        "dihedrals",
        (11,),
        torsions.BENDING_TORSION,
        "k a0 a1 a2 a3 a4",
    ),
]


def parameter_counts(section: str) -> dict[int, int]:
    """By function number."""
    chosen = (function for function in FUNCTIONS if function.section == section)
    return {number: len(each.columns.split()) for each in chosen for number in each.numbers}


class Rows(NamedTuple):
    """All terms of one kind, with GROMACS's parameters in GROMACS's order."""

    members: Ints
    values: Floats


Select = Callable[..., Rows | None]
"""From a section and function numbers to their terms, if there are any."""


def _values(columns: tuple[Floats, ...], r_cut: float = 0.0) -> Floats:
    count = len(columns[0])
    return np.column_stack([*columns, np.full(count, r_cut), np.zeros(count)])


def bonded_term(
    name: str,
    potential: formulas.Potential,
    members: Ints,
    *columns: Floats,
    treatment: Treatment = truncated,
    r_cut: float = 0.0,
) -> BondedTerm:
    form = form_of(potential, treatment)
    return BondedTerm(name, form, members, _values(columns, r_cut), periodic=True)


def bonded_terms(select: Select) -> Iterator[BondedTerm]:
    for function in FUNCTIONS:
        if rows := select(function.section, *function.numbers):
            potential, columns = function.potential, function.parameters(rows.values)
            if potential is formulas.HARMONIC_ANGLE and (abs(rows.values[:, 0] - 90) > 90).any():
                potential = replace(potential)  # a copy becomes a custom force, which allows that
            yield bonded_term(function.name, potential, rows.members, *columns)


def position_restraints(rows: Rows, anchors: Floats) -> AnchoredTerm:
    potential = restraints.BY_AXIS if np.ptp(rows.values, axis=1).any() else restraints.ISOTROPIC
    particles, form = rows.members[:, 0], form_of(potential, truncated)
    values = _values(tuple(rows.values.T))
    return AnchoredTerm("Position restraints", form, particles, values, anchors[particles])
