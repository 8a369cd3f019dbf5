"""Builders filled from a GALAMOST `.force_field` file."""

from .builders.loaders import (
    AngleForceHarmonic,
    AngleForceHarmonicCos,
    BondConstraint,
    BondForceHarmonic,
    DihedralForceAmberCosine,
    DihedralForceHarmonic,
    DihedralForceOPLSCosine,
    DihedralForceRyckaertBellemans,
    LJCoulombShiftForce,
    LJEwaldForce,
    Vsite,
)

__all__ = [
    "AngleForceHarmonic",
    "AngleForceHarmonicCos",
    "BondConstraint",
    "BondForceHarmonic",
    "DihedralForceAmberCosine",
    "DihedralForceHarmonic",
    "DihedralForceOPLSCosine",
    "DihedralForceRyckaertBellemans",
    "LJCoulombShiftForce",
    "LJEwaldForce",
    "Vsite",
]
