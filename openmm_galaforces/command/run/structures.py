"""A run's `.gro` and `.psf` files."""

from ...analysis.writers import joining_bonds
from ...files.labels import Words
from ...files.structure_text import gro_text, psf_text
from ...gromacs.topology import naming
from ...particles import geometry
from ...particles.systems import velocities_of
from ...units import Ints
from .frames import Frames
from .setup import Setup


def gro_file(setup: Setup, frames: Frames, with_velocities: bool) -> bytes:
    positions, box = frames.whole_molecules()
    positions = geometry.make_whole(positions, box, setup.model.links())
    velocities = velocities_of(setup.simulation.context) if with_velocities else None
    return gro_text(naming.labels(setup.model), positions, velocities, box)


def psf_file(setup: Setup, particles: Ints) -> bytes:
    model = setup.model
    bonds = joining_bonds(particles, model.bonds(), model.links())
    columns = Words(*model.types), model.masses, model.charges
    return psf_text(naming.labels(model), particles, bonds, *columns)
