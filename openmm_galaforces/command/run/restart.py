"""What -cpi does with a checkpoint: whether the run's files can go on, and from where."""

import argparse
import zlib
from pathlib import Path

from ...errors import InputError, listing
from ..names import Names
from . import hamiltonian, version1
from .anchors import Anchors
from .checkpoint import Checkpoint, Ledger, step_of
from .growing_file import fault_of, lost, require_columns
from .outputs import Contents
from .setup import Setup

_IN_NEW_FILES = "Pass -noappend to go on in new files"
_OF_WINDOWS = {"dhdl", "pullx", "pullf"}  # whose rows are taken for samples of one ensemble


class Restart:
    """It changes no file."""

    def __init__(
        self, checkpoint: Checkpoint, setup: Setup, names: Names, options: argparse.Namespace
    ) -> None:
        self._checkpoint, self._setup, self._names = checkpoint, setup, names
        self._asks_to_append = options.append
        self.ledger = ledger = checkpoint.ledger
        self.knows_files = ledger is not None and not any(self._faults(ledger).values())
        """Whether the outputs here began as those of the checkpoint's run."""
        self.is_own = self._is_latest(bool(options.cpo))
        """Whether the run goes on. A checkpoint that was kept aside starts new files."""
        self.appends = self.is_own and options.append and not (ledger and ledger.numbered)
        if self.is_own and not ledger:
            version1.require_version(checkpoint.path, names)

    def _faults(self, ledger: Ledger) -> dict[Path, str]:
        part = ledger.part if ledger.numbered else None
        paths = {self._names.output(suffix, part): mark for suffix, mark in ledger.marks.items()}
        return {path: fault_of(path, mark) for path, mark in paths.items()}

    def _is_latest(self, is_renamed: bool) -> bool:
        own = self._names.output("chk")
        if self._checkpoint.path.resolve() == own.resolve():
            return True
        if not (self.ledger and self.knows_files):
            return False
        return not own.exists() or (is_renamed and (step_of(own) or 0) <= (self.ledger.step or 0))

    @property
    def keeps_frames_in_xtc(self) -> bool:
        """Before version 3, nstxout alone wrote an `.xtc` file, which must not end half-way."""
        if not self.appends:
            return False
        if self.ledger is None:
            return self._names.output("xtc").exists()
        is_old = self._checkpoint.version < 3
        return self.ledger.xtc_follows_nstxout or (is_old and "xtc" in self.ledger.marks)

    def restore(self) -> None:
        context, ledger = self._setup.simulation.context, self.ledger
        self._checkpoint.restore(context)
        for feature in self._setup.settings.features:
            feature.resume(context, self._checkpoint.parameters)
        if ledger and ledger.plumed is not None:
            if self._setup.plumed:
                self._setup.plumed.require(ledger.plumed, ledger.plumed_states)
            elif self.is_own:
                raise InputError(
                    f"{self._checkpoint.path} is from a run with -plumed. Pass that again, or "
                    "start a new run with -t."
                )

    def require_steps(self, step: int, last: float) -> None:
        if step > last or (step == last and not self.is_own):
            path = self._checkpoint.path
            raise InputError(
                f"{path} is at step {step}, and this run ends at step {last}. To start a new run "
                f"from it, pass -t {path} in place of -cpi. To make that run longer, raise nsteps, "
                "or give the further steps with -nsteps."
            )

    def changes(self, contents: Contents, is_on_time: bool) -> list[str]:
        """What the earlier rows belong to, and the later ones would not."""
        ledger, setup = self.ledger, self._setup
        if not (ledger and ledger.hamiltonian):  # all that an older run shows
            return [] if is_on_time else ["the time of each step, by dt or tinit"]
        columns = [{*each.headings, *each.terms} for each in (ledger, contents)]
        with_ensemble = columns[0] != columns[1] or bool(_OF_WINDOWS & set(ledger.marks))
        found = hamiltonian.changes(
            ledger.hamiltonian, setup.hamiltonian, setup.settings.mdp, with_ensemble
        )
        splits = [
            each["groups"].get("energygrps") for each in (ledger.hamiltonian, setup.hamiltonian)
        ]
        if splits[0] != splits[1] and any(":" in term for term in ledger.terms):
            found.append("the groups of energygrps")
        if ledger.anchors and setup.anchors:
            follow_box = setup.settings.restraints.scaling != "no"
            if setup.anchors.have_moved(Anchors.unpacked(ledger.anchors), follow_box):
                found.append("the anchors of -r")
        return found

    def _other_headers(self, contents: Contents) -> list[str]:
        """The series that would get another header. Version 2 knew it letter for letter."""
        known = self.ledger.headers if self.ledger else {}
        return [
            name
            for name, checksum in contents.ledger().headers.items()
            if known.get(name, checksum)
            not in (checksum, zlib.crc32(contents.headers[name].encode()))
        ]

    def require_same_run(self, contents: Contents, changes: list[str]) -> None:
        """Unless -noappend is given, the files must be the checkpoint's, and mean the same."""
        if not (self.is_own and self._asks_to_append):
            return
        altered = self._other_headers(contents) if self.appends else []
        if changes or altered:
            path = self._names.output([*altered, "csv"][0])
            since = f" Since {self._checkpoint.path}, this has changed: {listing(changes, 8)}."
            raise InputError(
                f"the settings have changed what {path} holds, or the state that it is of."
                f"{since * bool(changes)} {_IN_NEW_FILES}, or -t to start a new run."
            )
        if self.appends and self.ledger:
            self._require_same_files(contents, self.ledger)

    def _require_same_files(self, contents: Contents, ledger: Ledger) -> None:
        output, present = self._names.output, contents.ledger()
        for path, fault in self._faults(ledger).items():
            if fault:
                raise lost(path, fault)
        if (
            "xtc" in ledger.marks
            and contents.framed is not None
            and present.framed != ledger.framed
        ):
            raise InputError(
                f"compressed-x-grps names other particles than those in {output('xtc')}. "
                f"{_IN_NEW_FILES}."
            )
        for suffix, kept, names in (
            ("csv", ledger.headings, contents.headings),
            ("edr", ledger.terms, contents.terms),
        ):
            require_columns(output(suffix), kept, names)
