"""PLUMED in a run of the command: its files are cut back to a checkpoint, as ours are."""

import os
from pathlib import Path

import openmm

from ...analysis.atomic_file import naming
from ...builders.attachment import free_force_group
from ...builders.plumed import PlumedForce, bias_of
from ...errors import InputError
from ...readers.plumed import growing_files
from ...readers.text import read_text
from .growing_file import Mark, fault_of, mark_of
from .names import Names


class PlumedRun:
    def __init__(self, script: Path, names: Names, context: openmm.Context) -> None:
        self._path, self._folder, self._context = script, names.folder, context
        self._log = Path(f"{names.stem}_plumed.log")
        if not (text := read_text(script)).strip():
            raise InputError(f"{script} is empty")
        force, system = PlumedForce(text), context.getSystem()
        self._bias = bias_of(force)
        self._bias.is_held = True
        force.setForceGroup(free_force_group(system))
        system.addForce(force)
        context.reinitialize(preserveState=True)

    def require(self, marks: dict[str, Mark]) -> None:
        for name, mark in marks.items():
            if fault := fault_of(self._folder / name, mark):
                raise InputError(
                    f"{self._folder / name} {fault}, so PLUMED cannot go on. Put it back, or pass "
                    "-t to start a new run."
                )

    def _cut_back(self, marks: dict[str, Mark]) -> None:
        for name, mark in marks.items():
            if (self._folder / name).stat().st_size > mark.size:
                os.truncate(self._folder / name, mark.size)

    def start(self, marks: dict[str, Mark] | None = None) -> None:
        """With `marks`, it goes on from a checkpoint, whose step it has had already."""
        self._cut_back(marks or {})
        try:
            self._bias.start(self._context, self._folder, self._log, marks is not None)
            self._context.getState(energy=True)
        except (InputError, openmm.OpenMMException) as error:
            raise InputError(f"{self._path}: {error}") from None
        if marks is not None:  # PLUMED lays no hill on its first step, and prints that step again
            self._bias.commit()
            self._cut_back(marks)

    def sync(self) -> dict[str, Mark]:
        """Commits the present step."""
        self._context.getState(energy=True)
        self._bias.commit()
        marks = {}
        for name in growing_files(self._bias.script, self._folder):
            with naming(path := self._folder / name), open(path, "rb") as file:
                os.fsync(file.fileno())
                marks[name] = mark_of(path, path.stat().st_size)
        return marks

    def close(self) -> None:
        if not self._bias.is_held:
            self._bias.finish()
