"""The files that the flags name."""

import argparse
import os
import re
from collections.abc import Iterable
from itertools import product
from pathlib import Path

from ..errors import InputError
from ..files.structure import READERS
from ..gromacs.formats.trajectory import SUFFIXES

_CHECKPOINT_SUFFIXES = (".chk", ".cpt", ".trr")
# The .xvg files, with the flags that name them.
_SERIES = {"dhdl": "dhdl", "pullx": "px", "pullf": "pf", "field": "field", "replex": ""}
# The other files of each part, and those that all parts share.
_OF_PARTS = {"xtc": "x", "trr": "trr", "edr": "e", "log": "g", "csv": "", "gro": "", "png": ""}
_SHARED = {"chk": "cpo", "mdp": "po", "psf": "", "tpr": "", "plumed": ""}


def _ending(name: str, suffix: str, *instead: str) -> str:
    stem, given = os.path.splitext(name)
    return (stem if given in (suffix, *instead) else name) + suffix


def _numbered_like(example: Path, number: str) -> dict[Path, int]:
    """The files that have another number in place of the last such one of the example."""
    before, _, after = example.name.rpartition(number)
    pattern = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}")
    found = filter(None, map(pattern.fullmatch, sorted(os.listdir(example.parent))))
    return {example.with_name(each[0]): int(each[1]) for each in found}


class Names:
    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self._options = folder, options
        self.mdp, self.top = self._input(options.f, [".mdp"]), self._input(options.p, [".top"])
        self.structure = self._input(options.c, READERS)
        self.anchors = None if options.r is None else self._input(options.r, READERS)
        self.ndx = None if options.n is None else self._input(options.n, [".ndx"])
        tpr = (options.s or options.o or "").removesuffix(".tpr")
        self.stem = folder / (options.deffnm or tpr or self.mdp.stem)
        self.start = None if options.t is None else self._start(options.t)
        self.plumed = None if options.plumed is None else self._input(options.plumed, [".dat"])
        self.b_anchors = None if options.rb is None else self._input(options.rb, READERS)
        self.trajectory = None if options.rerun is None else self._input(options.rerun, SUFFIXES)
        self.require_writable([])

    def require_writable(self, series: Iterable[str]) -> None:
        paths = list(
            map(self.output, [*_OF_PARTS, "chk", *["mdp"] * bool(self._options.po), *series])
        )
        for path in paths:
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: its folder does not exist")
            if paths.count(path) > 1:
                raise InputError(f"two outputs are both named {path}")
        if self._options.po and self.output("mdp").resolve() == self.mdp.resolve():
            raise InputError(f"-po would replace {self.mdp}, which -f reads")

    def require_trajectory_apart(self) -> None:
        """A rerun under the name of the run itself would put all that run's files aside."""
        assert self.trajectory
        if self.trajectory.resolve() in {path.resolve() for path in self.files_from_part(0)}:
            raise InputError(
                f"-rerun reads {self.trajectory}, which has the name of an output. Give the "
                "outputs another, as with -deffnm rerun."
            )

    def inputs(self) -> set[Path]:
        """Those that could have the name of an output, resolved."""
        paths = self.structure, self.anchors, self.start, self.to_continue()
        return {path.resolve() for path in paths if path}

    def _input(self, name: str, suffixes: Iterable[str]) -> Path:
        """As in GROMACS the suffix may be left out, also from a name that has a dot."""
        path, longer = self.folder / name, [self.folder / (name + each) for each in suffixes]
        return next(filter(Path.is_file, [path, *longer]), path if path.suffix else longer[0])

    def output(self, suffix: str, part: int | None = None, by_flags: bool = True) -> Path:
        """Of a suffix, or of the name of a series."""
        given = by_flags and vars(self._options).get((_SERIES | _OF_PARTS | _SHARED)[suffix])
        numbered = "" if part is None or suffix in _SHARED else f".part{part:04d}"
        if suffix == "plumed":
            return Path(f"{self.stem}_plumed.log")
        if suffix in _SERIES:
            if given:
                return self.folder / f"{given.removesuffix('.xvg')}{numbered}.xvg"
            return Path(f"{self.stem}{numbered}{f'_{suffix}' * (suffix != 'dhdl')}.xvg")
        path = Path(f"{self.stem}.{suffix}")
        if given:
            path = self.folder / _ending(given, f".{suffix}", ".cpt")
        return path.with_suffix(f"{numbered}.{suffix}")

    def files_from_part(self, first: int) -> list[Path]:
        """The outputs of this name that exist, from that part on. Those without a number are 0."""
        found: dict[Path, int] = {}
        for suffix, by_flags in product([*_OF_PARTS, *_SERIES], (True, False)):
            found[self.output(suffix, None, by_flags)] = 0
            if (example := self.output(suffix, 9999, by_flags)).parent.is_dir():
                found |= _numbered_like(example, "9999")
        found |= {self.output(each, by_flags=False): 0 for each in ("chk", "psf", "plumed")}
        return [path for path, part in found.items() if part >= first and path.is_file()]

    def kept_checkpoints(self, after: int) -> list[Path]:
        """Those of -cpnum, beyond this step. One that has a table is another run's own."""
        found: dict[Path, int] = {}
        for path in (self.output("chk"), self.output("chk", by_flags=False)):
            found |= _numbered_like(path.with_stem(f"{path.stem}_step0"), "0")
        later = (path for path, step in found.items() if step > after)
        return [path for path in later if not path.with_suffix(".csv").exists()]

    def _start(self, name: str) -> Path:
        path = self.folder / name
        return path if path.suffix == ".trr" and path.is_file() else self._checkpoint(name)

    def _checkpoint(self, name: str) -> Path:
        """Ours, before a file of GROMACS's that has the very name."""
        literal, ours = self.folder / name, self.folder / _ending(name, *_CHECKPOINT_SUFFIXES)
        if literal.suffix in _CHECKPOINT_SUFFIXES and ours.is_file():
            return ours
        return literal if literal.is_file() else ours

    def to_continue(self) -> Path | None:
        """What -cpi names, whether or not it is there."""
        given, own = self._options.cpi, self.output("chk")
        if given is None:
            return None
        if not given:
            return own
        path = self._checkpoint(given)
        # GROMACS's default name, and its name for the checkpoint before the last.
        usual = path.parent == self.folder and path.stem in ("state", "state_prev")
        usual |= path == own.with_stem(f"{own.stem}_prev")
        return own if usual and not path.exists() else path

    def is_appended_to(self) -> bool:
        """Whether -cpi goes on in the run's own files."""
        own = self.output("chk")
        return bool(self._options.append and self.to_continue() == own and own.exists())

    def require_checkpoint(self, path: Path) -> None:
        """Without the one of -cpi a run starts from the beginning, unless that cannot be meant."""
        own = self.output("chk")
        if not path.exists() and own.exists():
            raise InputError(
                f"there is no {path}, but this run has {own}. Pass -cpi without a name to go on "
                "from that, or leave out -cpi to start afresh."
            )
        if not path.exists() and self._options.must_append:
            raise InputError(
                f"there is no {path}, so -append has nothing to go on from. Name the right "
                "checkpoint, or leave out -append to start from the beginning."
            )
