"""The anchors of position restraints."""

import os
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...errors import GromppWarning, InputError, warn
from ...files.coordinates import Coordinates
from ...files.structure import read_structure
from ...files.text import Path
from ...particles.geometry import distinct
from ...terms.anchored import Scaling
from ...units import Floats, Ints
from ..inputs import Inputs
from ..topology.bonded import SHAPES, Anchors
from ..topology.model import Model
from .barostat import Barostat
from .base import Feature, Options
from .groups import Groups


def restrained(model: Model) -> Ints:
    return distinct(
        model.replicate(
            lambda m: (e.members for e in m.entries if e.section == "positionrestraints"), 1
        ).ravel()
    )


def restrained_axes(model: Model) -> list[bool]:
    """Whether any restraint acts along each."""
    held = np.zeros(3, dtype=bool)
    for each in (e for m in model.offsets for e in m.entries if e.section == "positionrestraints"):
        if each.function == 1:
            held |= np.not_equal(each.values[:3], 0)
        elif each.values[2]:
            held |= [axis in SHAPES[int(each.values[0])] for axis in "xyz"]
    return list(held.tolist())


class AnchorFile(NamedTuple):
    """One that has been read already."""

    path: Path
    content: Coordinates


def _for_all_particles(inputs: Inputs, file: AnchorFile) -> Coordinates:
    """As in GROMACS, the file may end after the last particle that is restrained."""
    (path, reference), count = file, inputs.model.count
    held = restrained(inputs.model)
    found = len(reference.positions)
    sizes = f"{path} has {found} particles, but {inputs.file} has {count}"
    if held.max(initial=0) >= found:
        raise InputError(f"{sizes}, and restrains particle {held.max() + 1}")
    if found > count:
        warn(f"{sizes}. The first {count} are the anchors.", GromppWarning)
    missing = np.zeros((max(count - found, 0), 3))
    return reference._replace(positions=np.vstack([reference.positions[:count], missing]))


def read_anchors(inputs: Inputs, given: Any) -> tuple[Floats | None, Floats | None]:
    """The anchors, and their box if they have one of their own.

    `given` is a structure file or an array, or None for the positions of the inputs.
    """
    if isinstance(given, str | os.PathLike):
        given = AnchorFile(given, read_structure(given))
    if isinstance(given, AnchorFile):
        positions, _, box, *_ = _for_all_particles(inputs, given)
        return positions, box if box is not None and (box.diagonal() > 0).all() else None
    if given is None:
        return inputs.positions, None
    return units.array(given, units.LENGTH, "restraintPositions", (inputs.model.count, 3)), None


def _centres(model: Model, positions: Floats, parts: list[Ints]) -> Floats:
    """For each particle, the centre of mass that its anchor moves with.

    A lone centre is that of GROMACS 2022: of the restrained particles in the first molecule of each
    row of [ molecules ]. Those of several groups are GROMACS 2026's: of all restrained molecules.
    """
    held = np.isin(np.arange(len(positions)), restrained(model))
    parts = [part for part in parts if held[part].any()]
    weights, start = model.masses.copy(), 0
    for molecule, count in model.blocks:
        size = len(molecule.atoms)
        block = slice(start, start := start + size * count)
        if len(parts) > 1:
            weights[block] *= held[block].any()
        else:
            weights[block] *= held[block] & (np.arange(size * count) < size)
    centres = np.zeros_like(positions)
    for part in parts:
        centres[part] = np.average(
            positions[part], 0, weights[part] if weights[part].any() else held[part]
        )
    return centres


class Restraints(Feature):
    OPTIONS = "refcoord-scaling"

    def __init__(self, mdp: Options, barostat: Barostat) -> None:
        self._mdp, self.scaling = mdp, mdp.choice("refcoord-scaling", ["no", "all", "com"])
        self._barostat = barostat
        self._box_tilts = bool(barostat.pressure and barostat.pressure.tilts_box)

    def anchors(
        self,
        inputs: Inputs,
        groups: Groups,
        positions: Floats,
        given_box: Floats | None,
        box: Floats,
        is_slab: bool,
    ) -> Anchors:
        """Moved from the box that they were given in to that of the Context."""
        if not self._mdp.words("refcoord-scaling") and self._barostat.scales(
            restrained_axes(inputs.model)
        ):
            problem = "moves the box under anchors that stay put. Set refcoord-scaling."
            warn(str(self._mdp.error("pcoupl", problem)), GromppWarning)
        if self.scaling == "no" or not len(restrained(inputs.model)):
            return Anchors(positions)
        if self._box_tilts:
            raise self._mdp.error("refcoord-scaling", "cannot follow a box that the barostat tilts")
        pivots = positions
        if self.scaling == "com":
            named, rest = groups.partition("comm-grps")
            pivots = _centres(inputs.model, positions, [*named, rest])
        # As in GROMACS, anchors are scaled only along periodic axes.
        periodic = slice(2 if is_slab else 3)
        moved = np.zeros_like(pivots)
        moved[:, periodic] = pivots[:, periodic]
        if given_box is not None:
            change = np.linalg.solve(
                given_box[periodic, periodic], (inputs.skew @ box)[periodic, periodic]
            )
            moved[:, periodic] = pivots[:, periodic] @ change
            positions = positions.copy()
            positions[:, periodic] += (moved - pivots)[:, periodic]
        return Anchors(positions, Scaling(moved, box.diagonal()))
