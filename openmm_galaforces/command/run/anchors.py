"""The anchors of position restraints, which a checkpoint keeps, whatever -c is later."""

import base64
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...files.coordinates import Coordinates
from ...gromacs.inputs import Inputs
from ...gromacs.mdp.restraints import AnchorFile, restrained
from ...units import Floats, Ints

_ROUNDING = 1e-8  # nm, more than that of a .g96 file


class Anchors(NamedTuple):
    particles: Ints
    positions: Floats
    box: Floats

    @classmethod
    def of(cls, inputs: Inputs, file: AnchorFile | None) -> "Anchors | None":
        """Those of a file, or else the starting structure's. None if there are none."""
        if not len(particles := restrained(inputs.model)):
            return None
        positions, box = inputs.positions, inputs.skew @ np.asarray(inputs.box)
        if file:
            given = file.content
            has_box = given.box is not None and (given.box.diagonal() > 0).all()
            positions, box = given.positions, given.box if has_box else box
        if positions is None or len(positions) <= particles[-1]:
            return None
        return cls(particles, positions[particles], np.asarray(box))

    def packed(self) -> str:
        numbers = np.concatenate([np.ravel(each) for each in self]).astype("<f8")
        return base64.b64encode(numbers.tobytes()).decode()

    @classmethod
    def unpacked(cls, text: str) -> "Anchors":
        numbers = np.frombuffer(base64.b64decode(text), "<f8")
        particles, positions, box = np.split(numbers, [(len(numbers) - 9) // 4, -9])
        return cls(particles.astype(np.int64), positions.reshape(-1, 3), box.reshape(3, 3))

    def have_moved(self, earlier: "Anchors", follow_box: bool) -> bool:
        """Of the particles that both hold."""
        _, here, there = np.intersect1d(self.particles, earlier.particles, return_indices=True)
        moves = self.positions[here] - earlier.positions[there]
        growth = (self.box - earlier.box) * follow_box
        return bool(np.abs(np.vstack([moves, growth])).max() > _ROUNDING)

    def as_file(self) -> AnchorFile:
        positions = np.zeros((self.particles[-1] + 1, 3))
        positions[self.particles] = self.positions
        return AnchorFile("the checkpoint", Coordinates(positions, None, self.box, []))


def file_of_anchors(inputs: Inputs, usual: AnchorFile | None, kept: str) -> AnchorFile | None:
    """Those that a checkpoint has kept, unless `usual` gives the same."""
    present = Anchors.of(inputs, usual) if kept else None
    if not present or not present.have_moved(earlier := Anchors.unpacked(kept), follow_box=True):
        return usual
    if not np.isin(present.particles, earlier.particles).all():
        raise InputError(
            "the topology restrains particles whose anchors the checkpoint lacks, and -c is not "
            "the structure from which the run began. Pass the anchors with -r."
        )
    return earlier.as_file()
