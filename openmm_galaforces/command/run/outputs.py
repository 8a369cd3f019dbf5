"""The files of one run: backed up at a fresh start, and cut back at a restart."""

import argparse
import contextlib
import csv
import io
import re
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import openmm

from ...errors import listing, warn
from ...files.atomic_file import remove_drafts, write_atomically
from ...gromacs import tpr
from ...gromacs.formats import edr
from ...units import Ints
from .. import log
from ..console import Console
from ..names import Names
from . import checkpoint, energy_terms
from .backups import Backups
from .checkpoint import Ledger
from .growing_file import GrowingFile

Pieces = Callable[[], Iterable[bytes]]
"""Gives a file that is too large to hold, as often as it is asked."""


class Contents(NamedTuple):
    """What a run has to write."""

    headings: list[str]
    terms: list[str]
    framed: Ints | None
    """The particles of the `.xtc` file, if there is one."""
    has_trr: bool
    others: list[str]
    """The suffixes of the files that do not grow."""
    headers: dict[str, str] = {}
    """Of the `.xvg` files, by the names of their series."""

    def ledger(self) -> Ledger:
        framed = 0 if self.framed is None else zlib.crc32(self.framed.astype("<i8").tobytes())
        # A default of 0 is 0.0 once it is written out.
        plain = {name: re.sub(r"\.0\b", "", text) for name, text in self.headers.items()}
        headers = {name: zlib.crc32(text.encode()) for name, text in plain.items()}
        return Ledger(headings=self.headings, terms=self.terms, framed=framed, headers=headers)


class Origin(NamedTuple):
    """The checkpoint from which a run goes on in new files."""

    ledger: Ledger
    step: int
    is_own: bool
    knows_files: bool


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.next")


def csv_line(values: list[str] | list[float]) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerow(values)
    return text.getvalue().encode()


def _holds(path: Path, pieces: Pieces) -> bool:
    with open(path, "rb") as file:
        return all(file.read(len(each)) == each for each in pieces()) and not file.read(1)


class Outputs(contextlib.ExitStack):
    def __init__(self, names: Names, options: argparse.Namespace, console: Console) -> None:
        super().__init__()
        self.names, self._options, self._console = names, options, console
        self.backups = Backups(options.backup, console)
        self._files: dict[str, GrowingFile] = {}
        self._ledger = Ledger(numbered=not options.append)

    def path(self, suffix: str) -> Path:
        return self.names.output(suffix, self._ledger.part if self._ledger.numbered else None)

    @property
    def last_row(self) -> int | None:
        return self._ledger.last_row

    def write(self, suffix: str, content: bytes | Pieces, backs_up: bool = True) -> Path:
        """A whole file. One that is the same already is left alone, and so needs no backup."""
        path, make_way = self.path(suffix), self.backups.make_way
        pieces = (lambda: [content]) if isinstance(content, bytes) else content
        remove_drafts(path)
        if not (backs_up and path.is_file() and _holds(path, pieces)):
            if backs_up and path.is_symlink():
                make_way(path)  # or the draft would replace what it points to
            write_atomically(path, pieces(), lambda: make_way(path) if backs_up else None)
        return path

    def write_settings(self, lines: list[str]) -> None:
        if self._options.po:
            self.write("mdp", "".join(f"{line}\n" for line in lines).encode())

    def write_tpr(self, content: bytes) -> None:
        """Only grompp can make its own again, so that is kept even with -nobackup."""
        if (path := self.path("tpr")).is_file() and not tpr.is_ours(path):
            self.backups.clear([path])
        self.write("tpr", content)

    def _open(self, suffix: str, size: int = 0, path: Path | None = None) -> GrowingFile:
        self._files[suffix] = file = GrowingFile(path or self.path(suffix), size)
        self.callback(file.close)
        return file

    def _beginnings(self, contents: Contents, comment: str = "") -> dict[str, bytes]:
        """Of each file that grows, by its suffix."""
        found = {"csv": csv_line(contents.headings), "edr": energy_terms.header(contents.terms)}
        found |= dict.fromkeys(["xtc"] * (contents.framed is not None), b"")
        found |= dict.fromkeys(["trr"] * contents.has_trr, b"")
        for name, header in contents.headers.items():
            found[name] = b"" if self._options.xvg == "none" else (comment + header).encode()
        return found

    def _begin(self, beginnings: dict[str, bytes]) -> None:
        for suffix, beginning in beginnings.items():
            self.backups.make_way(self.path(suffix))
            self._open(suffix).append(beginning)

    def _open_log(self) -> None:
        if (path := self.path("log")).exists() and not log.is_ours(path):
            self.backups.clear([path])
        self._console.log.open(path, self._options.words)

    def _clear_way(self, contents: Contents, origin: Origin | None) -> None:
        """No file is left that could be taken for a part of this run, and is not."""
        part = origin.ledger.part + 1 if origin else 1
        numbered = self._ledger.numbered or bool(
            origin and origin.is_own and origin.ledger.numbered
        )
        self._ledger = contents.ledger()._replace(part=part, numbered=numbered)
        descends = bool(origin and (origin.is_own or origin.knows_files))
        stale = self.names.kept_checkpoints(origin.step if origin and descends else -1)
        stale += self.names.files_from_part(part if descends and numbered else 0)
        replaced = set(map(self.path, [*self._beginnings(contents), "log", *contents.others]))
        # The structure may be the input, and PLUMED has begun its log.
        spared = {self.path(each) for each in ("psf", "plumed") if each in contents.others}
        inputs = self.names.inputs()
        spared |= {path for path in stale if path.resolve() in inputs}
        # The checkpoint goes first, so that none is left whose files are gone.
        first = [self.path("chk")] * (not (origin and origin.is_own))
        self.backups.clear(first + [path for path in stale if path not in spared], replaced)
        self._open_log()

    def start(self, contents: Contents, origin: Origin | None = None, comment: str = "") -> None:
        """In new files."""
        self._clear_way(contents, origin)
        self._begin(self._beginnings(contents, comment))

    def start_drafts(self, contents: Contents, comment: str) -> None:
        """In hidden files, which vanish unless they are published."""
        self._ledger = contents.ledger()._replace(numbered=self._ledger.numbered)
        for suffix, beginning in self._beginnings(contents, comment).items():
            draft = draft_of(self.path(suffix))
            self.callback(draft.unlink, missing_ok=True)
            self._open(suffix, path=draft).append(beginning)

    def publish_drafts(self, contents: Contents) -> None:
        self.sync()
        self._clear_way(contents, None)
        for suffix, file in self._files.items():
            self.backups.make_way(self.path(suffix))
            file.path.replace(self.path(suffix))
            self._console.say(f"Wrote {self.path(suffix)}")

    def resume(self, contents: Contents, ledger: Ledger, step: int) -> None:
        """Drops what came after the checkpoint."""
        framed = ledger.framed if contents.framed is None else contents.ledger().framed
        self._ledger = ledger._replace(
            part=ledger.part + 1, framed=framed, headers=ledger.headers | contents.ledger().headers
        )
        self._open_log()
        for suffix, kept, present in (
            ("csv", ledger.headings, contents.headings),
            ("edr", ledger.terms, contents.terms),
        ):
            if new := [name for name in present if name not in kept]:
                warn(
                    f"{self.path(suffix)} goes on without {listing(new, 6)}, since it began "
                    "without them; -noappend would start a file with all"
                )
        self.backups.clear(self.names.kept_checkpoints(step) + self.names.files_from_part(1))
        for suffix, mark in ledger.marks.items():
            self._open(suffix, mark.size)
        self._begin({k: v for k, v in self._beginnings(contents).items() if k not in ledger.marks})

    def append(self, suffix: str, record: bytes) -> None:
        if record:
            self._files[suffix].append(record)

    def growing(self, suffix: str) -> GrowingFile:
        return self._files[suffix]

    def add_row(self, row: dict[str, float]) -> None:
        values = [row[heading] for heading in self._ledger.headings]
        self.append("csv", csv_line(values))

    def add_energies(self, step: int, time: float, dt: float, terms: dict[str, float]) -> None:
        values = [terms[term] for term in self._ledger.terms]
        self.append("edr", edr.frame(step, time, self.last_row, dt, values))
        self._ledger = self._ledger._replace(last_row=step)

    def sync(self) -> None:
        marks = {suffix: file.sync() for suffix, file in self._files.items()}
        self._ledger = self._ledger._replace(marks=marks)

    def save_checkpoint(self, context: openmm.Context, is_draft: bool, **entries: Any) -> None:
        """The entries are the ledger's. A draft waits for `commit_draft`."""
        self.sync()  # it must never be ahead of the other files
        step = context.getStepCount()
        content = checkpoint.pack(context, self._ledger._replace(step=step, **entries))
        if is_draft:
            remove_drafts(draft_of(self.path("chk")))
            write_atomically(draft_of(self.path("chk")), content)
        else:
            self._put_checkpoint(content, step)

    def _put_checkpoint(self, content: list[bytes], step: int) -> None:
        path = self.write("chk", lambda: content, backs_up=False)
        if self._options.cpnum:
            write_atomically(path.with_stem(f"{path.stem}_step{step}"), content)
        self._console.log.write(f"Wrote {path} at step {step}")

    def commit_draft(self, step: int) -> None:
        draft = draft_of(self.path("chk"))
        self._put_checkpoint([draft.read_bytes()], step)
        draft.unlink()
