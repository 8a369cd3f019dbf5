"""A model's chains and residues: as arrays for our own files, and as OpenMM's Topology."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from openmm import app

from ...files.labels import Labels, Words, number_in, unlike_neighbours
from ...particles.annotations import Annotations, annotate
from .model import Model
from .molecule import Atom, Molecule


def _residues(atoms: list[Atom]) -> list[list[Atom]]:
    return [list(run) for _, run in groupby(atoms, lambda a: (a.residue_id, a.residue))]


def _is_polymer(molecule: Molecule) -> bool:
    """A chain for each small molecule would only bloat PDB files."""
    return len({atom.residue_id for atom in molecule.atoms}) > 1


def labels(model: Model) -> Labels:
    """Those of its Topology."""
    sizes, given, chains, before, last_chain = [], [], [], 0, -1
    described = {}
    for molecule in dict(model.blocks):
        residues = _residues(molecule.atoms)
        own = np.array([number_in(atoms[0].residue_id) for atoms in residues])
        described[molecule] = np.array(list(map(len, residues))), own, _is_polymer(molecule)
    for molecule, count in model.blocks:
        lengths, own, is_polymer = described[molecule]
        running = before + 1 + np.arange(count * len(own))
        sizes.append(np.tile(lengths, count))
        given.append(np.tile(own, count) if is_polymer else running)
        numbers = last_chain + 1 + np.arange(count) * is_polymer
        chains.append(np.repeat(numbers, len(molecule.atoms)))
        before, last_chain = running[-1], numbers[-1]
    return Labels(
        Words.of(atom.name for atom in model.kinds).among(model.kind_of),
        Words.of(atom.residue for atom in model.kinds).among(model.kind_of),
        np.repeat(unlike_neighbours(np.concatenate(given)), np.concatenate(sizes)),
        np.concatenate(chains),
    )


def particle_name(model: Model, index: int) -> str:
    """As `blow_up.particle_names` gives it from the Topology."""
    atom, rest, number = model.kinds[model.kind_of[index]], index, 1
    residues = {molecule: len(_residues(molecule.atoms)) for molecule in dict(model.blocks)}
    for molecule, count in model.blocks:
        copies = min(rest // len(molecule.atoms), count)
        rest -= copies * len(molecule.atoms)
        number += copies * residues[molecule]
        if copies < count:
            break
    number += len(_residues(molecule.atoms[: rest + 1])) - 1
    residue = atom.residue_id if _is_polymer(molecule) else number
    return f"{index + 1} ({atom.name} of {atom.residue} {residue})"


def annotations(model: Model, slab_padding: float) -> Annotations:
    return Annotations(model.type_names(), model.masses, model.charges, model.links(), slab_padding)


def _create(model: Model, slab_padding: float) -> app.Topology:
    topology = app.Topology()
    for molecule, count in model.blocks:
        bonds = molecule.bonds()
        residues, is_polymer = _residues(molecule.atoms), _is_polymer(molecule)
        for copy in range(count):
            if is_polymer or copy == 0:
                chain = topology.addChain()
            atoms = []
            for members in residues:
                first = members[0]
                residue = topology.addResidue(
                    first.residue, chain, first.residue_id if is_polymer else None
                )
                atoms += [topology.addAtom(atom.name, None, residue) for atom in members]
            for i, j in bonds:
                topology.addBond(atoms[i], atoms[j])
    return annotate(topology, annotations(model, slab_padding))


class _Deferred(app.Topology):
    """Becomes a plain Topology when its particles are first asked for.

    A million of them take several seconds and most of a gigabyte, and a run needs none.
    """

    def __init__(self, create: Callable[[], app.Topology], count: int) -> None:
        self._create, self._numAtoms = create, count
        self.setPeriodicBoxVectors(None)

    def _fill(self) -> None:
        own: Any = vars(self)
        own.update(vars(own["_create"]()) | own)
        del own["_create"]
        self.__class__ = app.Topology

    def __getattr__(self, name: str) -> Any:
        self._fill()
        return getattr(self, name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        self._fill()
        return self.__reduce_ex__(protocol)


def topology_of(model: Model, slab_padding: float) -> app.Topology:
    return _Deferred(lambda: _create(model, slab_padding), model.count)
