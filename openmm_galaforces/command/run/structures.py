"""A run's `.gro` and `.psf` files."""

from functools import partial

import numpy as np

from ...analysis.writers import joining_bonds
from ...files.labels import Words
from ...files.structure_text import gro_text, psf_text
from ...gromacs.topology import naming
from ...gromacs.topology.model import Model
from ...particles import geometry
from ...particles.neighbor_list import unique_pairs
from ...particles.systems import velocities_of
from ...units import Ints
from .frames import Frames
from .outputs import Pieces
from .setup import Setup


def gro_file(setup: Setup, frames: Frames, with_velocities: bool) -> Pieces:
    positions, box = frames.whole_molecules()
    positions = geometry.make_whole(positions, box, setup.model.links())
    velocities = velocities_of(setup.simulation.context) if with_velocities else None
    return partial(gro_text, naming.labels(setup.model), positions, velocities, box)


def _bonds_among(model: Model, particles: Ints) -> Ints:
    """Once for all the molecules of a type that lie wholly among the particles."""

    def copied(pairs: Ints, offsets: Ints) -> Ints:
        return (offsets[:, None, None] + pairs).reshape(-1, 2)

    places, found = np.full(model.count, -1), []
    places[particles] = np.arange(len(particles))
    for molecule in dict(model.blocks):
        offsets, local = model.offsets[molecule], np.arange(len(molecule.atoms))
        both = [np.array(f(), np.int64).reshape(-1, 2) for f in (molecule.bonds, molecule.links)]
        members = offsets[:, None] + local
        is_in = places[members] >= 0
        is_whole = is_in.all(axis=1)
        found.append(places[copied(joining_bonds(local, *both), offsets[is_whole])])
        if len(rest := members[is_in & ~is_whole[:, None]]):
            cut = joining_bonds(rest, *(copied(each, offsets[~is_whole]) for each in both))
            found.append(places[rest[cut]])
    return unique_pairs(np.concatenate(found), len(particles))


def psf_file(setup: Setup, particles: Ints) -> Pieces:
    model = setup.model
    bonds = _bonds_among(model, particles)
    columns = Words(*model.types), model.masses, model.charges
    return partial(psf_text, naming.labels(model), particles, bonds, *columns)
