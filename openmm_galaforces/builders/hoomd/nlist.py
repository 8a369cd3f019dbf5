"""HOOMD's neighbour lists, of which only the exclusions matter here."""

from collections.abc import Iterable
from typing import Any

from ... import units
from ...errors import InputError
from ...particles.neighbor_list import checked_kinds


class Cell:
    """HOOMD's neighbour list, which says which pairs a pair force leaves out.

    Each force keeps an exact list of its own, so only `exclusions` changes a result.

    Args:
        buffer: HOOMD's skin, in nm.
        exclusions: Any of the words that `NeighborList.exclusion` takes. As in HOOMD, bonded pairs
            are excluded by default.
        rebuild_check_delay: Not used.
        check_dist: Not used.
        deterministic: Not used.
        mesh: Must be None.
        default_r_cut: The least range of HOOMD's list, in nm. As in HOOMD, it is not the cutoff of
            any force.
    """

    def __init__(
        self,
        buffer: float = 0.4,
        exclusions: Iterable[str] = ("bond",),
        rebuild_check_delay: int = 1,
        check_dist: bool = True,
        deterministic: bool = False,
        mesh: None = None,
        default_r_cut: float = 0.0,
    ) -> None:
        if mesh is not None:
            raise InputError("HOOMD's meshes are not provided, so mesh must be None")
        self.buffer = units.non_negative(buffer, units.LENGTH, "buffer")
        self.exclusions = checked_kinds(exclusions)
        self.default_r_cut = units.non_negative(default_r_cut, units.LENGTH, "default_r_cut")


class Tree(Cell):
    """The same list as `Cell`.

    Args:
        buffer, exclusions, rebuild_check_delay, check_dist, deterministic, mesh, default_r_cut: As
            for `Cell`.
    """


class Stencil(Cell):
    """The same list as `Cell`.

    Args:
        cell_width: Not used.
        *arguments: Those of `Cell`.
        **options: Those of `Cell`.
    """

    def __init__(self, cell_width: float = 1.0, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
