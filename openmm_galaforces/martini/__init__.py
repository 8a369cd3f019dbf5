"""Martini from GROMACS topologies, in three stages: preprocess, parse and build."""

from .top_file import MartiniTopFile

__all__ = ["MartiniTopFile"]
