"""The frames of an `.xtc`, `.trr`, `.gro` or `.pdb` file, one at a time."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...files.coordinates import Coordinates
from ...files.gro import gro_frames
from ...files.pdb import pdb_frames
from ...units import Floats
from . import trr, xtc

SUFFIXES = (".xtc", ".trr", ".gro", ".pdb")
_TIME = re.compile(r"\bt= *(-?[0-9]{1,18}(?:\.[0-9]*)?(?:e[-+]?[0-9]{1,2})?)")
_STEP = re.compile(r"\bstep= *([0-9]{1,18})")


class Frame(NamedTuple):
    step: int
    time: float
    positions: Floats
    velocities: Floats | None
    box: Floats


class Trajectory:
    """Frames are counted from 1 in its messages."""

    def __init__(self, path: Path, particles: int, first_step: int = 0) -> None:
        """`first_step` is that of a text file which names none."""
        self.path, self._particles, self._first_step = path, particles, first_step
        self._kind = path.suffix.lower()
        if self._kind not in SUFFIXES:
            raise InputError(f"{path}: a trajectory must be one of {listing(SUFFIXES)}")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        self.count = 0
        """Of its frames. That of a text file stays 0."""
        with open(path, "rb") as file:  # so that a fault shows before any work is done
            if self._kind in (".xtc", ".trr"):
                heads = self._xtc_heads if self._kind == ".xtc" else self._trr_heads
                self.count = sum(1 for _ in heads(file))

    def error(self, number: int, message: str) -> InputError:
        return InputError(f"{self.path}, frame {number}: {message}")

    def _require_particles(self, number: int, count: int) -> None:
        if count == self._particles:
            return
        hint = " It is of another system, or of a part of this one." * (count < self._particles)
        if number > 1 and count < self._particles:
            hint = " It may be cut short."
        raise self.error(
            number, f"it has {count} particles, but the topology has {self._particles}.{hint}"
        )

    def _cut_short(self, number: int) -> InputError:
        return self.error(
            number,
            "it is cut short, as when a run is killed or is still writing. gmx trjconv -e copies "
            "the frames before it.",
        )

    def _xtc_heads(self, file: BinaryIO) -> Iterator[tuple[int, int, int]]:
        """The step, the start and the size of each frame."""
        start, number, end = 0, 1, os.fstat(file.fileno()).st_size
        while start < end:
            data = os.pread(file.fileno(), xtc.HEAD_SIZE, start)
            if (head := xtc.read_head(data)) is None and len(data) >= 4:
                raise self.error(number, "it is damaged, or this is no .xtc file")
            if head is None or start + head[2] > end:
                raise self._cut_short(number)
            step, count, size = head
            self._require_particles(number, count)
            yield step, start, size
            start, number = start + size, number + 1

    def _trr_heads(self, file: BinaryIO) -> Iterator[trr.Head]:
        """Of the frames with positions."""
        number, reached, end = 1, 0, os.fstat(file.fileno()).st_size
        for head in trr.heads(file):
            self._require_particles(number, head.particles)
            if (reached := head.end) <= end and head.sizes[1]:
                yield head
                number += 1
        if reached != end:
            raise self._cut_short(number)

    def _from_xtc(self) -> Iterator[Frame]:
        with open(self.path, "rb") as file:
            heads = zip(range(1, self.count + 1), self._xtc_heads(file), strict=False)
            for number, (step, start, size) in heads:
                if (found := xtc.unpack(os.pread(file.fileno(), size, start))) is None:
                    raise self.error(number, "it is damaged")
                yield Frame(step, found[0], found[1], None, found[2])

    def _from_trr(self) -> Iterator[Frame]:
        with open(self.path, "rb") as file:
            for _, head in zip(range(self.count), self._trr_heads(file), strict=False):
                yield _frame_of(head.step, *trr.read(file, head))

    def _from_text(self) -> Iterator[Frame]:
        step = self._first_step - 1
        frames = gro_frames if self._kind == ".gro" else pdb_frames
        for number, state in enumerate(frames(self.path), 1):
            self._require_particles(number, len(state.positions))
            given, time = _STEP.search(state.title), _TIME.search(state.title)
            step = int(given[1]) if given else step + 1
            yield _frame_of(step, float(time[1]) if time else step, state)

    def __iter__(self) -> Iterator[Frame]:
        readers, number = {".xtc": self._from_xtc, ".trr": self._from_trr}, 0
        for number, frame in enumerate(readers.get(self._kind, self._from_text)(), 1):
            numbers = frame.time, frame.positions, frame.box, frame.velocities
            if not all(each is None or np.isfinite(each).all() for each in numbers):
                raise self.error(number, "it holds a number that is not finite")
            if not frame.box.any():
                raise self.error(number, "it has no box")
            yield frame
        if not number:
            raise InputError(f"{self.path} has no frame with positions")


def _frame_of(step: int, time: float, state: Coordinates) -> Frame:
    box = np.zeros((3, 3)) if state.box is None else state.box
    return Frame(step, time, state.positions, state.velocities, box)
