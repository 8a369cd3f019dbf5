"""The files of one run: backed up at a fresh start, and cut back at a restart."""

import argparse
import contextlib
import csv
import io
import math
import zlib
from pathlib import Path
from typing import NamedTuple

import openmm

from ...analysis import edr, xtc
from ...analysis.atomic_file import naming, remove_drafts, write_atomically
from ...errors import InputError, listing, warn
from ...units import Floats, Ints
from ..settings import Settings
from . import checkpoint, energy_terms, version1
from .checkpoint import Ledger
from .console import Console
from .growing_file import GrowingFile, Mark, fault_of, mark_of
from .names import Names

_GROWING = ("xtc", "csv", "edr")


class Contents(NamedTuple):
    """What a run has to write."""

    headings: list[str]
    terms: list[str]
    framed: Ints | None
    """The particles of the trajectory, if there is one."""
    headers: dict[str, str] = {}
    """Of the `.xvg` files, by the names of their series."""

    def ledger(self) -> Ledger:
        framed = 0 if self.framed is None else zlib.crc32(self.framed.astype("<i8").tobytes())
        headers = {name: zlib.crc32(text.encode()) for name, text in self.headers.items()}
        return Ledger(headings=self.headings, terms=self.terms, framed=framed, headers=headers)


def draft_of(checkpoint: Path) -> Path:
    return checkpoint.with_name(f".{checkpoint.name}.next")


def _csv_line(values: list[str] | list[float]) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerow(values)
    return text.getvalue().encode()


def _warn_of_changes(path: Path, kept: list[str], present: list[str]) -> None:
    if gone := [name for name in kept if name not in present]:
        warn(f"this run has no {listing(gone)}, so {path} gets nan there")
    if new := [name for name in present if name not in kept]:
        warn(f"{path} goes on without {listing(new, 6)}; -noappend would start a file with all")


class Outputs(contextlib.ExitStack):
    def __init__(self, names: Names, options: argparse.Namespace, console: Console) -> None:
        super().__init__()
        self.names, self._options, self._console = names, options, console
        self._files: dict[str, GrowingFile] = {}
        self._ledger = Ledger(numbered=not options.append)

    def path(self, suffix: str) -> Path:
        numbered = self._ledger.numbered and suffix not in ("chk", "psf")
        return self.names.output(suffix, self._ledger.part if numbered else None)

    @property
    def last_row(self) -> int | None:
        return self._ledger.last_row

    def _make_way(self, path: Path) -> None:
        """Moves a file to #name.1#, or to the next free number, as GROMACS does."""
        if not path.exists():
            return
        if not self._options.backup:
            path.unlink()
            return
        number = 1
        while (backup := path.with_name(f"#{path.name}.{number}#")).exists():
            number += 1
        path.rename(backup)
        self._console.say(f"Backed up an earlier file as {backup}")

    def write(self, suffix: str, content: bytes, backs_up: bool = True) -> Path:
        """A whole file. One that is the same already is left alone, and so needs no backup."""
        path = self.path(suffix)
        remove_drafts(path)
        if not (backs_up and path.is_file() and path.read_bytes() == content):
            if backs_up and path.is_symlink():
                self._make_way(path)  # or the draft would replace what it points to
            write_atomically(path, content, lambda: self._make_way(path) if backs_up else None)
        return path

    def _open(self, suffix: str, size: int = 0) -> GrowingFile:
        self._files[suffix] = file = GrowingFile(self.path(suffix), size)
        self.callback(file.close)
        return file

    def start(
        self, contents: Contents, earlier: Ledger | None = None, keeps_checkpoint: bool = False
    ) -> None:
        """In new files. The .gro stays until the new one is due, for it may be the input."""
        part = 1 if earlier is None else earlier.part + 1
        numbered = self._ledger.numbered or bool(keeps_checkpoint and earlier and earlier.numbered)
        self._ledger = contents.ledger()._replace(part=part, numbered=numbered)
        # The checkpoint goes first, so that none is left whose files are gone.
        for suffix in ["chk"] * (not keeps_checkpoint) + [*_GROWING, "png"]:
            self._make_way(self.path(suffix))
        self._open("csv").append(_csv_line(contents.headings))
        self._open("edr").append(energy_terms.header(contents.terms))
        if contents.framed is not None:
            self._open("xtc")
        self._start_series(contents.headers)

    def _start_series(self, headers: dict[str, str]) -> None:
        for name, header in headers.items():
            self._make_way(self.path(name))
            self._open(name).append(header.encode())

    def _lost(self, suffix: str, fault: str) -> InputError:
        return InputError(
            f"{self.path(suffix)} {fault}, so the checkpoint cannot go on. Put it back, or pass "
            "-noappend to go on in new files, or -t to start a new run."
        )

    def migrate(self, contents: Contents, step: int, settings: Settings) -> Ledger:
        """Makes the ledger and the `.edr` file that a run of version 1 lacks."""
        table, frames, marks = self.path("csv"), self.path("xtc"), {}
        control = settings.output_control
        for suffix, interval in (("xtc", control.frame_interval), ("csv", control.row_interval)):
            was_due = interval and step - step % interval >= settings.integration.first_step
            if was_due and not self.path(suffix).exists():
                raise self._lost(suffix, "is missing")
        if contents.framed is not None and frames.exists():
            size = version1.size_of_frames(frames, step, len(contents.framed), settings)
            marks["xtc"] = mark_of(frames, size)
        content = version1.whole_rows(table, step) if table.exists() else b""
        if not content:
            self.write("csv", content := _csv_line(contents.headings))
        headings, rows = version1.read_rows(table, content)
        terms, energies = version1.energy_file(headings, rows, settings.integration.dt)
        marks["csv"] = mark_of(table, len(content))
        marks["edr"] = mark_of(self.write("edr", energies), len(energies))
        last_row = int(rows[-1]["Step"]) if rows else None
        return contents.ledger()._replace(
            marks=marks, headings=headings, terms=terms, last_row=last_row
        )

    def are_those_of(self, ledger: Ledger) -> bool:
        return not any(fault_of(self.path(suffix), mark) for suffix, mark in ledger.marks.items())

    def require_own(self, contents: Contents, ledger: Ledger) -> None:
        """Raises unless the files are those that the checkpoint knew, and can go on."""
        for suffix, mark in ledger.marks.items():
            if fault := fault_of(self.path(suffix), mark):
                raise self._lost(suffix, fault)
        framed = ledger.framed if contents.framed is None else contents.ledger().framed
        if "xtc" in ledger.marks and framed != ledger.framed:
            raise InputError(
                f"compressed-x-grps names other particles than those in {self.path('xtc')}. "
                "Pass -noappend to go on in new files."
            )
        for name, checksum in contents.ledger().headers.items():
            if ledger.headers.get(name, checksum) != checksum:
                raise InputError(
                    f"the settings have changed what {self.path(name)} holds, or the state that it "
                    "is of. Pass -noappend to go on in new files."
                )

    def resume(self, contents: Contents, ledger: Ledger) -> None:
        """Drops what came after the checkpoint."""
        framed = ledger.framed if contents.framed is None else contents.ledger().framed
        _warn_of_changes(self.path("csv"), ledger.headings, contents.headings)
        _warn_of_changes(self.path("edr"), ledger.terms, contents.terms)
        self._ledger = ledger._replace(
            part=ledger.part + 1, framed=framed, headers=ledger.headers | contents.ledger().headers
        )
        self._start_series(
            {k: text for k, text in contents.headers.items() if k not in ledger.marks}
        )
        for suffix, mark in ledger.marks.items():
            self._open(suffix, mark.size)
        if contents.framed is not None and "xtc" not in ledger.marks:
            self._make_way(self.path("xtc"))
            self._open("xtc")

    def add_row(self, row: dict[str, float]) -> None:
        values = [row.get(heading, math.nan) for heading in self._ledger.headings]
        self._files["csv"].append(_csv_line(values))

    def add_energies(self, step: int, time: float, dt: float, terms: dict[str, float]) -> None:
        values = [terms.get(term, math.nan) for term in self._ledger.terms]
        self._files["edr"].append(edr.frame(step, time, self.last_row, dt, values))
        self._ledger = self._ledger._replace(last_row=step)

    def add_lines(self, series: str, text: str) -> None:
        if text:
            self._files[series].append(text.encode())

    def add_frame(self, step: int, time: float, positions: Floats, box: Floats) -> None:
        with naming(self.path("xtc")):
            self._files["xtc"].append(xtc.frame(step, time, positions, box))

    def sync(self) -> None:
        marks = {suffix: file.sync() for suffix, file in self._files.items()}
        self._ledger = self._ledger._replace(marks=marks)

    def save_checkpoint(
        self,
        context: openmm.Context,
        sums: dict[str, list[float]],
        plumed: dict[str, Mark] | None,
        is_draft: bool,
    ) -> None:
        """A draft waits for `commit_draft`."""
        self.sync()  # it must never be ahead of the other files
        step = context.getStepCount()
        content = checkpoint.pack(
            context, self._ledger._replace(step=step, sums=sums, plumed=plumed)
        )
        if is_draft:
            remove_drafts(draft_of(self.path("chk")))
            write_atomically(draft_of(self.path("chk")), content)
        else:
            self._put_checkpoint(content, step)

    def _put_checkpoint(self, content: bytes, step: int) -> None:
        path = self.write("chk", content, backs_up=False)
        if self._options.cpnum:
            write_atomically(path.with_stem(f"{path.stem}_step{step}"), content)

    def commit_draft(self, step: int) -> None:
        draft = draft_of(self.path("chk"))
        self._put_checkpoint(draft.read_bytes(), step)
        draft.unlink()
