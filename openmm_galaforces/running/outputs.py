"""The files of one run of the command: backed up at a fresh start, and cut back at a restart."""

import os
import struct
from pathlib import Path

import numpy as np
import openmm
from openmm import app
from openmm.app.internal.xtc_utils import xtc_write_frame

from .. import units
from ..analysis.atomic_file import write_atomically
from ..errors import InputError
from ..units import Ints

_XTC_MAGIC = 1995
_STEP_RANGE = 2**31  # an .xtc file's steps wrap around here


def back_up(path: Path) -> Path | None:
    """Moves a file to #name.1#, or to the next free number, as GROMACS does."""
    if not path.exists():
        return None
    number = 1
    while (backup := path.with_name(f"#{path.name}.{number}#")).exists():
        number += 1
    return path.rename(backup)


def _cut_rows(path: Path, last_step: int) -> None:
    with open(path, "rb+") as file:
        kept = 0
        for line in file:
            step = line.partition(b",")[0]
            if not line.endswith(b"\n") or (step.isdigit() and int(step) > last_step):
                break
            kept += len(line)
        file.truncate(kept)


def _cut_frames(path: Path, last_step: int) -> None:
    with open(path, "rb+") as file:
        kept, size = 0, path.stat().st_size
        while len(head := file.read(92)) >= 56:
            magic, count, step = struct.unpack_from(">3i", head)
            if magic != _XTC_MAGIC:
                raise InputError(f"{path} is damaged at byte {kept}")
            # Up to nine particles are stored plainly. More have their packed length at byte 88.
            packed = int.from_bytes(head[88:], "big")
            end = kept + (56 + 12 * count if count <= 9 else 92 + -(-packed // 4) * 4)
            if end > size or 0 < (step - last_step) % _STEP_RANGE < _STEP_RANGE // 2:
                break
            kept = file.seek(end)
        file.truncate(kept)


class Outputs:
    def __init__(self, stem: Path) -> None:
        self.gro, self.xtc, self.csv, self.chk, self.png = (
            Path(f"{stem}.{suffix}") for suffix in ("gro", "xtc", "csv", "chk", "png")
        )
        if not stem.parent.is_dir():
            raise InputError(f"cannot write {self.gro}: its folder does not exist")

    def start_afresh(self) -> list[Path]:
        """Returns the backups. The .gro stays until the new one is due: it may be the input."""
        return list(filter(None, map(back_up, (self.chk, self.xtc, self.csv, self.png))))

    def cut_back_to(self, step: int) -> None:
        """Drops what was written after the checkpoint, since it is about to be written again."""
        if self.xtc.exists():
            _cut_frames(self.xtc, step)
        if self.csv.exists():
            _cut_rows(self.csv, step)

    def add_frame(self, simulation: app.Simulation, particles: Ints | slice) -> None:
        state: openmm.State = simulation.context.getState(positions=True, enforcePeriodicBox=True)
        positions = state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)[particles]
        box = state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(units.LENGTH)
        time = state.getTime().value_in_unit(openmm.unit.picosecond)
        # OpenMM's XTCFile counts steps and time by itself, which a restart would upset.
        arrays = (np.ascontiguousarray(each, dtype=np.float32) for each in (positions, box))
        open(self.xtc, "ab").close()
        xtc_write_frame(os.fsencode(self.xtc), *arrays, time, state.getStepCount() % _STEP_RANGE)

    def save_checkpoint(self, context: openmm.Context) -> None:
        for path in filter(Path.exists, (self.xtc, self.csv)):  # it must never be ahead of them
            with open(path, "ab") as file:
                os.fsync(file.fileno())
        write_atomically(self.chk, context.createCheckpoint())
