"""Stands in for `hoomd.md.pair`."""

from .builders.hoomd import ForceShiftedLJ

__all__ = ["ForceShiftedLJ"]
