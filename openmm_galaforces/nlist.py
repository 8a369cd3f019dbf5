"""A second name for `md.nlist`."""

from .md.nlist import Cell, Stencil, Tree

__all__ = ["Cell", "Stencil", "Tree"]
