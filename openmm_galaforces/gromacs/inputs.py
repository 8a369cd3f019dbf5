"""What a topology, a structure and an index file hold."""

import os
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import GromppWarning, InputError, warn
from ..files.coordinates import Coordinates
from ..files.structure import read_structure
from ..files.text import Path, Place
from ..particles import geometry
from ..units import Floats
from .formats.ndx import read_ndx
from .formats.preprocess import Preprocessor
from .formats.top import parse
from .topology.model import Model
from .topology.through_box import whole_molecules


def _warn_of_other_names(path: Path, given: Coordinates, model: Model) -> None:
    if not (names := given.names):
        return
    expected = np.array([atom.name[: given.name_width] for atom in model.kinds], dtype=object)
    if len(differing := np.flatnonzero(expected[model.kind_of] != np.array(names, dtype=object))):
        first = differing[0]
        wanted = model.kinds[model.kind_of[first]].name
        warn(
            f"{Place(os.fspath(path), given.lines[first])}: this particle is named {names[first]}, "
            f"but the topology has {wanted} there. {len(differing)} names differ. "
            "The topology's order holds, so check that both files list the molecules alike.",
            GromppWarning,
        )


def _box_in(path: Path, coordinates: Coordinates) -> geometry.Box:
    if coordinates.box is None:
        raise InputError(f"{path} has no box; gmx editconf -box adds one")
    try:
        return geometry.reduced(geometry.box_vectors(coordinates.box))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class Inputs:
    """A `box` that is given overrides that of the structure. `constraints` is GROMACS's option."""

    def __init__(
        self,
        file: str,
        structure: Path | None,
        box: geometry.Box,
        ndx: Path | None,
        include_dirs: Sequence[str],
        macros: Mapping[str, str],
        constraints: str,
        wall_types: Mapping[str, Place],
    ) -> None:
        self.file, self.box = file, box
        self.skew = geometry.skew_of(None)
        """Takes the box, which is reduced, back to the vectors of the structure file."""
        self.positions: Floats | None = None
        self.velocities: Floats | None = None
        self.start = coordinates = None if structure is None else read_structure(structure)
        """As its file has it."""
        if structure and coordinates and box is None:
            self.box = _box_in(structure, coordinates)
            self.skew = geometry.skew_of(coordinates.box)

        def require_count(count: int) -> None:
            if coordinates and (found := len(coordinates.positions)) != count:
                raise InputError(f"{structure} has {found} particles, but {file} has {count}")

        preprocessor = Preprocessor(include_dirs, macros)
        text = parse(file, preprocessor.passages(file))
        self.mentioned_macros = preprocessor.mentioned
        self.model = Model(text, require_count, constraints, wall_types)
        self.index = [] if ndx is None else read_ndx(ndx, self.model.count)
        if structure and coordinates:
            _warn_of_other_names(structure, coordinates, self.model)
            self.start = coordinates._replace(names=[])
            self.start_from(coordinates._replace(box=self.box))

    def start_from(self, coordinates: Coordinates) -> None:
        """Takes these positions, velocities and box, and makes every molecule whole."""
        self.box, self.velocities = coordinates.box, coordinates.velocities
        self.positions = whole_molecules(self.model, coordinates.positions, self.box)
