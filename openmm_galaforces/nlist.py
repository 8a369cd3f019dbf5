"""Stands in for `hoomd.md.nlist`."""

from .builders.hoomd import Cell, Stencil, Tree

__all__ = ["Cell", "Stencil", "Tree"]
