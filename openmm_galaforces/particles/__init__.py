"""The particles, sets of them, and the pairs that are excluded."""

from .all_info import AllInfo, read, structure_of
from .neighbor_list import NeighborList
from .particle_set import ParticleSet

__all__ = ["AllInfo", "NeighborList", "ParticleSet", "read", "structure_of"]
