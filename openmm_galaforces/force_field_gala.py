"""Builders filled from a GALAMOST `.force_field` file."""

from .builders.loaders import (
    AngleForceHarmonic,
    AngleForceHarmonicCos,
    BondForceHarmonic,
    LJCoulombShiftForce,
    LJEwaldForce,
)

__all__ = [
    "AngleForceHarmonic",
    "AngleForceHarmonicCos",
    "BondForceHarmonic",
    "LJCoulombShiftForce",
    "LJEwaldForce",
]
