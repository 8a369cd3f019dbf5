"""The MPI ranks that share the folders, and their share of a node."""

import argparse
import os
import platform
from pathlib import Path
from typing import Any

from ...errors import InputError

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def _counts_in(*variables: str) -> list[int]:
    values = (os.environ.get(name, "").split(",")[0].strip() for name in variables)
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]


def world(options: argparse.Namespace) -> Any:
    """MPI's communicator, if a launcher has started several of us."""
    sizes = _counts_in(*_LAUNCHER_SIZES)
    if not sizes or sizes[0] < 2:
        return None
    if not options.multidir:
        raise InputError("several MPI ranks need -multidir, since one run is not split among them")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError("MPI ranks need mpi4py: pip install 'openmm_galaforces[mpi]'") from None
    if MPI.COMM_WORLD.size != sizes[0]:
        raise InputError("mpi4py uses another MPI library than the one that started these ranks")
    return MPI.COMM_WORLD


def default_threads(ranks: Any) -> int:
    """The cores that we may run on, divided among the ranks that share them."""
    if hasattr(os, "sched_getaffinity"):
        cores = os.sched_getaffinity(0)
    else:
        cores = set(range(os.cpu_count() or 1))
    place = platform.node(), cores
    share = max(1, len(cores) // (ranks.allgather(place).count(place) if ranks is not None else 1))
    return min([share, *_counts_in("OMP_NUM_THREADS", "OPENMM_CPU_THREADS")])


def turns(folders: list[Path], ranks: Any) -> dict[Path, int]:
    """The place of each folder among those that run on this node."""
    nodes = [platform.node()] if ranks is None else ranks.allgather(platform.node())
    here = (each for k, each in enumerate(folders) if nodes[k % len(nodes)] == platform.node())
    return {folder: turn for turn, folder in enumerate(here)}
