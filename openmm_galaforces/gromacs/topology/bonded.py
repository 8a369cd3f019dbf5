"""GROMACS's bonded functions: a row of the table for each, and its terms."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from openmm import unit

from ...particles.geometry import is_among
from ...potentials import bonds, formulas, restraints, torsions
from ...potentials.algebra import r
from ...potentials.cutoffs import Treatment, truncated
from ...potentials.forms import form_of
from ...terms.anchored import NAMES, AnchoredTerm, Scaling
from ...terms.bonded import BondedTerm
from ...units import Floats, Ints


class Function(NamedTuple):
    name: str
    """Of its force."""
    section: str
    numbers: tuple[int, ...]
    potential: formulas.Potential
    columns: str
    """The parameters in GROMACS's order. It gives angles in degrees."""
    edr_name: str | None = None
    """Of its term in an `.edr` file, if that is not the name of its force."""
    apart: tuple[int, str] | None = None
    """One of the numbers that has a term of its own there, and the name of that."""

    def parameters(self, values: Floats) -> list[Floats]:
        given = dict(zip(self.columns.split(), values.T, strict=True))
        return [
            np.radians(given[str(symbol)]) if expected == unit.radian else given[str(symbol)]
            for symbol, expected in self.potential.parameters.items()
        ]


FUNCTIONS = [
    Function(
        "Bonds", "bonds", (1, 6), formulas.HARMONIC_BOND, "r0 k", "Bond", (6, "Harmonic Pot.")
    ),
    Function("G96 bonds", "bonds", (2,), formulas.QUARTIC_BOND, "r0 k", "G96Bond"),
    Function("Morse bonds", "bonds", (3,), bonds.MORSE, "r0 k alpha", "Morse"),
    Function("Cubic bonds", "bonds", (4,), bonds.CUBIC, "r0 k k1", "Cubic Bonds"),
    Function("FENE bonds", "bonds", (7,), bonds.PLAIN_FENE, "rm k", "FENE Bonds"),
    Function(
        "Restraint bonds", "bonds", (10,), bonds.FLAT_BOTTOMED, "r0 r1 r2 k", "Restraint Pot."
    ),
    Function("Angles", "angles", (1,), formulas.HARMONIC_ANGLE, "theta0 k", "Angle"),
    Function("G96 angles", "angles", (2,), formulas.COSINE_ANGLE, "theta0 k", "G96Angle"),
    Function(
        "Restricted angles", "angles", (10,), formulas.RESTRICTED_ANGLE, "theta0 k", "Restr. Angles"
    ),
    Function("Urey-Bradley angles", "angles", (5,), formulas.HARMONIC_ANGLE, "theta0 k _ _", "U-B"),
    Function("Urey-Bradley bonds", "angles", (5,), formulas.HARMONIC_BOND, "_ _ r0 k", "U-B"),
    Function(
        "Quartic angles",
        "angles",
        (6,),
        bonds.QUARTIC_ANGLE,
        "theta0 c0 c1 c2 c3 c4",
        "Quartic Angles",
    ),
    # PeriodicTorsionForce would refuse a multiplicity of zero.
    Function(
        "Periodic dihedrals",
        "dihedrals",
        (1, 4, 9),
        torsions.PERIODIC,
        "phase k n",
        "Proper Dih.",
        (4, "Per. Imp. Dih."),
    ),
    Function(
        "Improper dihedrals", "dihedrals", (2,), torsions.IMPROPER, "theta0 k", "Improper Dih."
    ),
    Function(
        "Ryckaert-Bellemans dihedrals",
        "dihedrals",
        (3,),
        torsions.RYCKAERT_BELLEMANS,
        "c0 c1 c2 c3 c4 c5",
        "Ryckaert-Bell.",
    ),
    Function(
        "Bending-torsion dihedrals",
        "dihedrals",
        (11,),
        torsions.BENDING_TORSION,
        "k a0 a1 a2 a3 a4",
        "CBT Dih.",
    ),
    Function(
        "Fourier dihedrals", "dihedrals", (5,), torsions.FOURIER, "k2 k3 k4 k5", "Fourier Dih."
    ),
    Function(
        "Restricted dihedrals", "dihedrals", (10,), torsions.RESTRICTED, "theta0 k", "Restr. Dih."
    ),
    Function(
        "Dihedral restraints",
        "dihedralrestraints",
        (1,),
        torsions.RESTRAINT,
        "theta0 width k",
        "Dih. Rest.",
    ),
]
# The axes along which each of GROMACS's flat-bottomed shapes measures.
SHAPES = {1: "xyz", 2: "xy", 3: "x", 4: "y", 5: "z", 6: "yz", 7: "xz", 8: "xy"}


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
    edr_name: str | None = None,
) -> BondedTerm:
    form = form_of(potential, treatment)
    return BondedTerm(
        name, form, members, _values(columns, r_cut), periodic=True, edr_name=edr_name
    )


def _upsets_openmm(rows: Rows, constraints: Rows | None) -> bool:
    """HarmonicAngleForce takes only 0 to 180 degrees. And OpenMM's constraint solver takes such an
    angle between two constraints to be rigid, which can make it diverge.
    """
    if (abs(rows.values[:, 0] - 90) > 90).any():
        return True
    if constraints is None:
        return False

    def keys(pairs: Ints) -> Ints:
        return np.minimum(*pairs.T) << 32 | np.maximum(*pairs.T)

    arms = np.array([keys(rows.members[:, :2]), keys(rows.members[:, 1:])])
    return bool(is_among(arms, np.sort(keys(constraints.members))).all(axis=0).any())


def bonded_terms(select: Select) -> Iterator[BondedTerm]:
    for function in FUNCTIONS:
        if rows := select(function.section, *function.numbers):
            potential, columns = function.potential, function.parameters(rows.values)
            harmonic = potential is formulas.HARMONIC_ANGLE
            if harmonic and _upsets_openmm(rows, select("constraints", 1, 2)):
                potential = replace(potential)  # a copy becomes a custom force
            members = rows.members[:, [0, -1]] if potential.variable == r else rows.members
            yield bonded_term(
                function.name, potential, members, *columns, edr_name=function.edr_name
            )


class Anchors(NamedTuple):
    positions: Floats
    scaling: Scaling | None = None
    """With a pivot for each particle."""


def restraint_terms(select: Select, anchors: Anchors) -> Iterator[AnchoredTerm]:
    kinds = [select("positionrestraints", function) for function in (1, 2)]
    for name, edr_name, rows in zip(NAMES, ("Position Rest.", "Flat-b. P-R."), kinds, strict=True):
        if rows is None:
            continue
        potential, columns = restraints.ISOTROPIC, rows.values.T
        if rows is kinds[1]:
            by_shape = np.array([[axis in each for axis in "xyz"] for each in SHAPES.values()])
            axes = by_shape[np.searchsorted(list(SHAPES), columns[0])]
            potential, columns = restraints.FLAT_BOTTOMED, np.vstack([axes.T, columns[1:]])
        elif np.ptp(rows.values, axis=1).any():
            potential = restraints.BY_AXIS
        particles = rows.members[:, 0]
        points = anchors.positions[particles]
        scaling = anchors.scaling and anchors.scaling._replace(
            pivots=anchors.scaling.pivots[particles]
        )
        form = form_of(potential, truncated)
        yield AnchoredTerm(
            name, form, particles, _values(tuple(columns)), points, scaling, edr_name=edr_name
        )
