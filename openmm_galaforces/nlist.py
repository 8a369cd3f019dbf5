"""Stands in for `hoomd.md.nlist`."""

from .builders.hoomd import Cell

__all__ = ["Cell"]
