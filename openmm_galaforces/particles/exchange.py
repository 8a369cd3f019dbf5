"""Conversion to and from the objects of OpenMM and ParmEd."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..errors import InputError
from ..units import Floats, Ints
from . import geometry
from .structure import Structure

_ANGSTROMS_PER_NM = 10.0


def create_topology(
    types: Sequence[str], molecules: Ints, bonds: Ints, box: geometry.Box
) -> app.Topology:
    topology = app.Topology()
    atoms = []
    starts = [0, *(np.flatnonzero(np.diff(molecules)) + 1).tolist(), len(types)]
    previous_size = 0
    for start, end in itertools.pairwise(starts):
        if end - start > 1 or previous_size != 1:  # lone particles share a chain
            chain = topology.addChain()
        previous_size = end - start
        # PDB readers drop atoms that repeat a name within a residue.
        atoms += [
            topology.addAtom(t, None, topology.addResidue(t, chain)) for t in types[start:end]
        ]
    for i, j in bonds.tolist():
        topology.addBond(atoms[i], atoms[j])
    if box is not None:
        topology.setPeriodicBoxVectors(geometry.to_openmm(box))
    return topology


def _named(types: Sequence[str], groups: Iterable[Sequence[int]]) -> list[tuple[Any, ...]]:
    """Name each group by its types, read from whichever end sorts first."""
    rows = []
    for members in groups:
        names = [types[i] for i in members]
        rows.append(("-".join(min(names, names[::-1])), *members))
    return rows


def _from_system(system: openmm.System, types: Sequence[str]) -> dict[str, Any]:
    particles = range(system.getNumParticles())
    if len(particles) != len(types):
        raise InputError(f"the System has {len(particles)} particles, the topology {len(types)}")
    sites = {i: system.getVirtualSite(i) for i in particles if system.isVirtualSite(i)}
    constraints = map(system.getConstraintParameters, range(system.getNumConstraints()))
    fields = {
        "masses": [system.getParticleMass(i) for i in particles],
        "constraints": _named(types, (row[:2] for row in constraints)),
        "vsites": [
            ("vsite", i, *map(site.getParticle, range(site.getNumParticles())))
            for i, site in sites.items()
        ],
        "angles": [],
    }
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            fields["charges"] = [force.getParticleParameters(i)[0] for i in particles]
        elif isinstance(force, openmm.HarmonicAngleForce | openmm.CustomAngleForce):
            angles = map(force.getAngleParameters, range(force.getNumAngles()))
            fields["angles"] += _named(types, (row[:3] for row in angles))
    return fields


def from_openmm(
    topology: app.Topology,
    positions: Any,
    system: openmm.System | None,
    types: Sequence[str] | None,
) -> dict[str, Any]:
    atoms = list(topology.atoms())
    types = [atom.name for atom in atoms] if types is None else list(types)
    if len(types) != len(atoms):
        raise InputError(f"there are {len(types)} types, but the topology has {len(atoms)} atoms")
    fields = {
        "types": types,
        "positions": positions,
        "box": topology.getPeriodicBoxVectors(),
        "masses": [1.0 if atom.element is None else atom.element.mass for atom in atoms],
        "bonds": _named(types, ((a.index, b.index) for a, b in topology.bonds())),
    }
    if system is not None:
        fields |= _from_system(system, types)
        if fields["box"] is None and system.usesPeriodicBoundaryConditions():
            fields["box"] = geometry.box_of(system)
    return fields


def from_parmed(structure: Any) -> dict[str, Any]:
    if structure.coordinates is None:
        raise InputError("the ParmEd structure has no coordinates")
    atoms = structure.atoms
    types = [str(atom.type or atom.name) for atom in atoms]
    masses = [atom.mass for atom in atoms]

    def named(items: Iterable[Any], width: int) -> list[tuple[Any, ...]]:
        ends = [f"atom{k + 1}" for k in range(width)]
        return _named(types, ([getattr(item, end).idx for end in ends] for item in items))

    velocities, box = structure.velocities, structure.box_vectors
    return {
        "types": types,
        "positions": structure.coordinates / _ANGSTROMS_PER_NM,
        "velocities": None if velocities is None else velocities / _ANGSTROMS_PER_NM,
        "box": box,
        "masses": masses if any(masses) else None,
        "charges": [atom.charge or 0.0 for atom in atoms],
        "bonds": named(structure.bonds, 2),
        "angles": named(structure.angles, 3),
        "dihedrals": named([d for d in structure.dihedrals if not d.improper], 4),
    }


def to_parmed(source: Structure, topology: app.Topology, masses: Floats, charges: Floats) -> Any:
    try:
        import parmed  # slow to import, and needed nowhere else
    except ImportError:
        raise ImportError("toParmEd() needs ParmEd: pip install parmed") from None

    structure = parmed.Structure()
    for i, atom in enumerate(topology.atoms()):
        mass, charge = float(masses[i]), float(charges[i])
        new = parmed.Atom(
            name=atom.name, type=source.type_names[source.type_ids[i]], mass=mass, charge=charge
        )
        structure.add_atom(new, atom.residue.name, atom.residue.index + 1)
    for kind, create in (
        ("bond", parmed.Bond),
        ("angle", parmed.Angle),
        ("dihedral", parmed.Dihedral),
    ):
        for members in source.connections[kind].members.tolist():
            getattr(structure, kind + "s").append(create(*(structure.atoms[i] for i in members)))
    structure.coordinates = source.positions * _ANGSTROMS_PER_NM
    structure.velocities = source.velocities * _ANGSTROMS_PER_NM
    if source.box is not None:
        structure.box_vectors = unit.Quantity(geometry.to_openmm(source.box), units.LENGTH)
    return structure
