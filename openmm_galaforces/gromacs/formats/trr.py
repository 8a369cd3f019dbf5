"""Frames of GROMACS's `.trr` trajectory. They are written in single precision."""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from ...errors import InputError
from ...files.coordinates import Coordinates
from ...files.text import Path
from ...units import Floats
from .xtc import STEP_RANGE

_START = struct.pack(">3i", 1993, 13, 12) + b"GMX_trn_file"
# The bytes of the box, the positions, the velocities and the forces; the particles and the step.
# Between them lie the sizes of blocks that GROMACS no longer writes.
_SIZES = struct.Struct(">8xI16x3I2i4x")


def frame(
    step: int,
    time: float,
    fep_lambda: float,
    box: Floats,
    positions: Floats | None,
    velocities: Floats | None,
    forces: Floats | None,
) -> bytes:
    arrays = box, positions, velocities, forces
    blocks = [b"" if each is None else each.astype(">f4").tobytes() for each in arrays]
    count = max(map(len, blocks[1:])) // 12
    sizes = _SIZES.pack(*map(len, blocks), count, step % STEP_RANGE)
    return b"".join([_START, sizes, struct.pack(">2f", time, fep_lambda), *blocks])


class Head(NamedTuple):
    step: int
    particles: int
    sizes: tuple[int, int, int]
    """The bytes of the box, the positions and the velocities."""
    start: int
    end: int
    """Of what follows the head. The end lies beyond the file's if the frame is cut short."""


def heads(file: BinaryIO) -> Iterator[Head]:
    end, size = 0, len(_START) + _SIZES.size
    while len(head := os.pread(file.fileno(), size, end)) == size:
        box, x, v, f, count, step = _SIZES.unpack_from(head, len(_START))
        if not head.startswith(_START) or box not in (36, 72) or {x, v, f} - {0, count * box // 3}:
            raise InputError(f"{file.name} is damaged, or is no .trr file with a box")
        start = end + size
        end = start + 2 * box // 9 + box + x + v + f  # with the time and lambda
        yield Head(step, count, (box, x, v), start, end)


def read(file: BinaryIO, head: Head) -> tuple[float, Coordinates]:
    """The time and the state."""
    width = head.sizes[0] // 9
    file.seek(head.start)
    clock, *blocks = (np.frombuffer(file.read(n), f">f{width}") for n in (2 * width, *head.sizes))
    box, positions, velocities = (each.astype(float).reshape(-1, 3) for each in blocks)
    return float(clock[0]), Coordinates(positions, velocities if len(velocities) else None, box, [])


def last_state(path: Path, particles: int, needs_velocities: bool) -> Coordinates:
    """As grompp takes it: the last whole frame with positions, and with velocities if any has."""
    found = {}
    with open(path, "rb") as file:
        end = os.fstat(file.fileno()).st_size
        for head in heads(file):
            if head.particles != particles:
                raise InputError(
                    f"{path} has frames of {head.particles} particles, not {particles}"
                )
            if head.end <= end and head.sizes[1]:
                found[bool(head.sizes[2]) and needs_velocities] = head
        if not found:
            raise InputError(f"{path} has no frame with positions")
        return read(file, found[max(found)])[1]
