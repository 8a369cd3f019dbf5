"""Frames of GROMACS's `.xtc` trajectory, as bytes."""

import contextlib
import errno
import os
import struct
import tempfile
from collections.abc import Iterator

import numpy as np
from openmm.app.internal.xtc_utils import read_xtc, xtc_write_frame

from ...errors import InputError
from ...units import Floats

HEAD_SIZE = 92
STEP_RANGE = 2**31  # the steps wrap around here
_MAGIC = 1995
_OPENMM_PRECISION = 1000.0  # the only one in which it packs
_PRECISION_AT, _WIDTH_AT = 56, 84
# The particles once more, the precision, the least and the greatest integers, and the width.
_PACKING = struct.Struct(">52xif7i")
_NARROWEST, _WIDEST_READ, _MOST_BYTES = 9, 72, 14  # the last for one particle
_WIDEST = 64  # bits for the step to a neighbour. With more, the packer leaves its table and errs.
_MOST_UNITS = 2**30 - 2**7  # so that the span of the packed integers is an integer too
_PLAIN = 9  # up to so many particles are not packed


def read_head(head: bytes) -> tuple[int, int, int] | None:
    """The step, the particles and the size of the frame that starts so. None if none does."""
    magic, count, step = struct.unpack_from(">3i", head.ljust(12, b"\0"))
    if magic != _MAGIC:
        return None
    packed = int.from_bytes(head[HEAD_SIZE - 4 : HEAD_SIZE], "big")
    return step, count, 56 + 12 * count if count <= _PLAIN else HEAD_SIZE + packed + -packed % 4


@contextlib.contextmanager
def _scratch_file() -> Iterator[str]:
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        with open(os.memfd_create("frame"), "rb") as file:
            yield f"/proc/self/fd/{file.fileno()}"
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield os.path.join(folder, "frame.xtc")


def _too_fine(precision: float) -> InputError:
    return InputError(
        f"an .xtc file cannot hold these positions at a precision of {precision:g}. Lower "
        "compressed-x-precision, or write a .trr file with nstxout."
    )


def _with_precision(data: bytes, precision: float) -> bytes:
    return data[:_PRECISION_AT] + struct.pack(">f", precision) + data[_PRECISION_AT + 4 :]


def frame(step: int, time: float, positions: Floats, box: Floats, precision: float) -> bytes:
    """OpenMM packs it into a scratch file, since it does not notice every write that fails."""
    is_packed = len(positions) > _PLAIN
    if is_packed and max(positions.max(), -positions.min()) * precision > _MOST_UNITS:
        raise _too_fine(precision)
    if rescales := is_packed and precision != _OPENMM_PRECISION:
        positions = np.rint(positions * precision) / _OPENMM_PRECISION  # packs to these integers
    arrays = (np.ascontiguousarray(each, dtype=np.float32) for each in (positions, box))
    with _scratch_file() as path:
        with contextlib.suppress(RuntimeError):  # what it does notice shows in the size too
            xtc_write_frame(os.fsencode(path), *arrays, time, step % STEP_RANGE)
        with open(path, "rb") as file:
            data = file.read()
    if read_head(data) != (step % STEP_RANGE, len(positions), len(data)):
        raise OSError(errno.EFBIG, "a frame does not fit the limit on files, or the free space")
    if is_packed and struct.unpack_from(">i", data, _WIDTH_AT)[0] > _WIDEST:
        raise _too_fine(precision)
    return _with_precision(data, precision) if rescales else data


def _is_sound(data: bytes, count: int) -> bool:
    """OpenMM would take these numbers on trust."""
    again, precision, *bounds, width = _PACKING.unpack_from(data)
    spans = np.subtract(bounds[3:], bounds[:3])
    fits = len(data) <= HEAD_SIZE + _MOST_BYTES * count and _NARROWEST <= width <= _WIDEST_READ
    return (
        fits
        and again == count
        and 0 < precision < np.inf
        and 0 <= min(spans) <= max(spans) < 2**31 - 1
    )


def unpack(data: bytes) -> tuple[float, Floats, Floats] | None:
    """The time, the positions and the box of a frame of the size that its head gives.

    None if it is damaged.
    """
    count, precision, bounds = struct.unpack_from(">i", data, 4)[0], _OPENMM_PRECISION, None
    if count > _PLAIN:
        if not _is_sound(data, count):
            return None
        _, precision, *bounds, _ = _PACKING.unpack_from(data)
        data = _with_precision(data, _OPENMM_PRECISION)
    with _scratch_file() as path:
        with open(path, "wb") as file:
            file.write(data)
        try:
            positions, box, time, _ = read_xtc(os.fsencode(path))
        except (RuntimeError, IndexError):
            return None
    positions = positions[..., 0].astype(float)
    if bounds:
        reached = np.array([positions.min(), positions.max()]) * _OPENMM_PRECISION
        if (abs(reached - [min(bounds), max(bounds)]) > 0.5 + 1e-6 * abs(reached)).any():
            return None
        positions *= _OPENMM_PRECISION / precision
    return float(time[0]), positions, box[..., 0].astype(float)
