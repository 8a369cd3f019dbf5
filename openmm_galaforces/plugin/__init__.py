"""The compiled forces. Builders make them; these classes read and change them."""

from .forces import GalaCenterForce, GalaOrientedForce, GalaPairForce
from .library import isAvailable

__all__ = ["GalaCenterForce", "GalaOrientedForce", "GalaPairForce", "isAvailable"]
