"""Stands in for `hoomd.md.nlist`."""

from ..builders.hoomd.nlist import Cell, Stencil, Tree

__all__ = ["Cell", "Stencil", "Tree"]
