"""Writes a State or positions as a structure, or as a whole model."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from openmm import app, unit

from ..errors import InputError, warn
from ..files.atomic_file import draft_of, write_atomically
from ..files.hoomd_gsd import frame_of, write_frame
from ..files.labels import Words, labels_of
from ..files.snapshot_text import mst_lines, xml_lines
from ..files.structure_text import Structure, gro_text, pdb_lines, psf_text
from ..files.text import Path
from ..particles import geometry
from ..particles.annotations import Annotations, annotations_of, links_of
from ..particles.built import built_for
from ..particles.neighbor_list import unique_pairs
from ..units import Ints
from .moment import moment_of
from .snapshots import snapshot


def _from_elements(topology: app.Topology) -> Annotations:
    atoms = list(topology.atoms())
    if any(atom.element is None for atom in atoms):
        raise InputError(
            "a .psf file needs types, charges and masses, and this topology has none. Modeller "
            "drops them: write the topology that MartiniTopFile or AllInfo gave, or a .pdb file."
        )
    warn("this topology has no types or charges, so the .psf file gets names and zeros for them")
    masses = np.array([atom.element.mass.value_in_unit(unit.dalton) for atom in atoms])
    return Annotations([a.name for a in atoms], masses, np.zeros(len(atoms)), links_of(topology))


def _gro(structure: Structure) -> Iterator[bytes]:
    return gro_text(labels_of(structure.topology), *structure[2:])


def _pdb(structure: Structure) -> Iterator[bytes]:
    yield _encoded(pdb_lines(structure))


def _psf(structure: Structure) -> Iterator[bytes]:
    known = annotations_of(structure.topology) or _from_elements(structure.topology)
    everyone, labels = np.arange(len(structure.positions)), labels_of(structure.topology)
    return psf_text(
        labels, everyone, structure.bonds, Words.of(known.types), known.masses, known.charges
    )


def _bonds_of(topology: app.Topology) -> Ints:
    pairs = [(a.index, b.index) for a, b in topology.bonds()]
    return unique_pairs(np.array(pairs, dtype=np.int64).reshape(-1, 2), topology.getNumAtoms())


def _gather(topology: app.Topology, source: Any) -> Structure:
    positions, velocities, box, _, _, padding = moment_of(topology, source)
    if len(positions) > topology.getNumAtoms() and (built := built_for(topology, len(positions))):
        if velocities is not None:
            velocities = built.carriers.motion(positions, velocities).velocities
        positions = positions[: topology.getNumAtoms()]
    bonds = _bonds_of(topology)
    links = np.concatenate([links_of(topology), bonds])
    positions = geometry.make_whole(positions, box, links)
    if box is not None:
        positions, box = geometry.without_padding(positions, box, padding)
    return Structure(topology, bonds, positions, velocities, box)


def _encoded(lines: Iterator[str], encoding: str = "ascii") -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(encoding)


def joining_bonds(particles: Ints, bonds: Ints, links: Ints) -> Ints:
    """Among some particles. What only virtual sites or springs hold together gets a bond too."""
    bonds, links = (geometry.pairs_among(each, particles) for each in (bonds, links))
    tree = geometry.spanning_forest(len(particles), np.concatenate([bonds, links]))[1]
    return unique_pairs(np.concatenate([bonds, tree]), len(particles))


def write(path: Path, topology: app.Topology, state_or_positions: Any) -> None:
    """Write a `.gro`, `.pdb` or `.psf` file with whole molecules, or a `.gsd`, `.xml` or `.mst`.

    The last three hold all that `read` takes from them, so a run can go on from there. What the
    format cannot hold is an error. If this fails, an older file stays as it was.

    Args:
        path: Its ending chooses the format.
        topology: Such as a Simulation's.
        state_or_positions: A State, which also gives the box and any velocities. Or positions in
            nm, for which the topology gives the box.
    """
    structures = {".gro": _gro, ".pdb": _pdb, ".psf": _psf}
    models = {".xml": xml_lines, ".mst": mst_lines}
    suffix = os.path.splitext(path)[1].lower()
    if suffix in structures:
        write_atomically(path, structures[suffix](_gather(topology, state_or_positions)))
    elif suffix in models:
        lines = models[suffix](*snapshot(topology, state_or_positions, suffix))
        write_atomically(path, _encoded(lines, "utf-8"))
    elif suffix == ".gsd":
        frame = frame_of(*snapshot(topology, state_or_positions, suffix))
        with draft_of(path) as draft:
            write_frame(draft, frame, "x")
    else:
        known = ", ".join([*structures, ".gsd", *models])
        raise InputError(f"cannot write {path}: the name must end in {known}")
