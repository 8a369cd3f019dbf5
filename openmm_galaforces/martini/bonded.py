"""GROMACS's bonded functions as OpenMM forces."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import openmm

from ..potentials import formulas
from ..potentials.cutoffs import Treatment, truncated
from ..potentials.forms import form_of
from ..terms.bonded import BondedTerm
from ..units import Floats, Ints


class Rows(NamedTuple):
    """All terms of one kind, with GROMACS's parameters in GROMACS's order."""

    members: Ints
    values: Floats


Select = Callable[..., Rows | None]
"""From a section and function numbers to their terms, if there are any."""


def bonded_term(
    name: str,
    potential: formulas.Potential,
    members: Ints,
    *columns: Floats,
    treatment: Treatment = truncated,
    r_cut: float = 0.0,
) -> BondedTerm:
    values = np.column_stack([*columns, np.full(len(members), r_cut), np.zeros(len(members))])
    return BondedTerm(name, form_of(potential, treatment), members, values, periodic=True)


def bonds_and_angles(select: Select) -> Iterator[BondedTerm]:
    for name, potential, section, functions in (
        ("Bonds", formulas.HARMONIC_BOND, "bonds", (1, 6)),
        ("G96 bonds", formulas.QUARTIC_BOND, "bonds", (2,)),
        ("Angles", formulas.HARMONIC_ANGLE, "angles", (1,)),
        ("G96 angles", formulas.COSINE_ANGLE, "angles", (2,)),
        ("Restricted angles", formulas.RESTRICTED_ANGLE, "angles", (10,)),
    ):
        if rows := select(section, *functions):
            rest, stiffness = rows.values.T
            if section == "angles":
                rest = np.radians(rest)
            if potential is formulas.HARMONIC_ANGLE and ((rest < 0) | (rest > np.pi)).any():
                potential = replace(potential)  # a copy becomes a custom force, which allows that
            yield bonded_term(name, potential, rows.members, stiffness, rest)


def _named(force: openmm.Force, name: str) -> openmm.Force:
    force.setName(name)
    force.setUsesPeriodicBoundaryConditions(True)
    return force


def _custom_torsions(name: str, energy: str, rows: Rows, *parameters: str) -> openmm.Force:
    force = openmm.CustomTorsionForce(energy)
    for parameter in parameters:
        force.addPerTorsionParameter(parameter)
    for members, (degrees, *others) in zip(
        rows.members.tolist(), rows.values.tolist(), strict=True
    ):
        force.addTorsion(*members, [np.radians(degrees), *others])
    return _named(force, name)


def dihedrals(select: Select) -> Iterator[openmm.Force]:
    # PeriodicTorsionForce refuses a multiplicity of zero, and wakes the CPU's threads each step.
    if rows := select("dihedrals", 1, 4, 9):
        energy = "k*(1+cos(n*theta-phase))"
        yield _custom_torsions("Periodic dihedrals", energy, rows, "phase", "k", "n")
    if rows := select("dihedrals", 2):
        energy = f"0.5*k*(d-{2 * np.pi!r}*floor(d/{2 * np.pi!r}+0.5))^2; d=theta-theta0"
        yield _custom_torsions("Improper dihedrals", energy, rows, "theta0", "k")
    if rows := select("dihedrals", 3):
        force = openmm.RBTorsionForce()
        for members, values in zip(rows.members.tolist(), rows.values.tolist(), strict=True):
            force.addTorsion(*members, *values)
        yield _named(force, "Ryckaert-Bellemans dihedrals")
    if rows := select("dihedrals", 11):
        force = openmm.CustomCompoundBondForce(
            4,
            "k*(sin(angle(p1,p2,p3))*sin(angle(p2,p3,p4)))^3*(a0+c*(a1+c*(a2+c*(a3+c*a4)))); "
            "c=cos(dihedral(p1,p2,p3,p4))",
        )
        for parameter in ("k", "a0", "a1", "a2", "a3", "a4"):
            force.addPerBondParameter(parameter)
        for members, values in zip(rows.members.tolist(), rows.values.tolist(), strict=True):
            force.addBond(members, values)
        yield _named(force, "Bending-torsion dihedrals")


def position_restraints(rows: Rows, anchors: Floats) -> openmm.Force:
    energy = "0.5*kx*periodicdistance(x,y,z,x0,y0,z0)^2"
    if np.ptp(rows.values, axis=1).any():
        # OpenMM gives only the length of the nearest image. In a tilted box its components cannot
        # be wrapped one by one, but they follow from the lengths to anchors moved along each axis.
        offsets = {"x": "x0{}0.25,y0,z0", "y": "x0,y0{}0.25,z0", "z": "x0,y0,z0{}0.25"}
        energy = "0.5*(kx*dx^2+ky*dy^2+kz*dz^2)" + "".join(
            f"; d{axis}=periodicdistance(x,y,z,{anchor.format('-')})^2"
            f"-periodicdistance(x,y,z,{anchor.format('+')})^2"
            for axis, anchor in offsets.items()
        )
    force = openmm.CustomExternalForce(energy)
    for parameter in ("kx", "ky", "kz", "x0", "y0", "z0"):
        force.addPerParticleParameter(parameter)
    for (particle,), stiffness in zip(rows.members.tolist(), rows.values.tolist(), strict=True):
        force.addParticle(particle, stiffness + anchors[particle].tolist())
    force.setName("Position restraints")
    return force
