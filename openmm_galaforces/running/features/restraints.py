"""The anchors of position restraints."""

import os
from typing import Any

import numpy as np

from ... import units
from ...errors import InputError, warn
from ...martini.bonded import Anchors
from ...readers.gromacs.coordinates import Coordinates
from ...readers.gromacs.structure import read_structure
from ...readers.text import Path
from ...units import Floats
from ..inputs import Inputs
from .base import Feature, Options


def _read_anchors(inputs: Inputs, path: Path) -> Coordinates:
    """As in GROMACS, the file may end after the last particle that is restrained."""
    reference, count = read_structure(path), len(inputs.model.atoms)
    held = inputs.model.replicate(
        lambda m: (e.members for e in m.entries if e.section == "positionrestraints"), 1
    )
    found = len(reference.positions)
    sizes = f"{path} has {found} particles, but {inputs.file} has {count}"
    if held.max(initial=0) >= found:
        raise InputError(f"{sizes}, and restrains particle {held.max() + 1}")
    if found > count:
        warn(f"{sizes}. The first {count} are the anchors.")
    missing = np.zeros((max(count - found, 0), 3))
    return reference._replace(positions=np.vstack([reference.positions[:count], missing]))


def anchors_of(
    inputs: Inputs, given: Any, box: Floats, scaling: str, is_slab: bool
) -> Anchors | None:
    """`given` is a structure file or an array, or None for the positions of the inputs."""
    count, positions, sides = len(inputs.model.atoms), inputs.positions, box.diagonal()
    if isinstance(given, str | os.PathLike):
        reference = _read_anchors(inputs, given)
        positions = reference.positions
        if reference.box is not None and (reference.box.diagonal() > 0).all():
            sides = reference.box.diagonal()
    elif given is not None:
        positions = units.array(given, units.LENGTH, "restraintPositions", (count, 3))
    return None if positions is None else Anchors(positions, sides, scaling, not is_slab)


class Restraints(Feature):
    OPTIONS = "refcoord-scaling"

    def __init__(self, mdp: Options) -> None:
        self.scaling = mdp.choice("refcoord-scaling", ["no", "all", "com"])
