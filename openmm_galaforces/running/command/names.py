"""The files that the flags name."""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from ...errors import InputError
from ...readers.gromacs.structure import READERS

_CHECKPOINT_SUFFIXES = (".chk", ".cpt", ".trr")
# The .xvg files, with the flags that name them.
_SERIES = {"dhdl": "dhdl", "pullx": "px", "pullf": "pf", "field": "field", "replex": ""}


def _ending(name: str, suffix: str, *instead: str) -> str:
    stem, given = os.path.splitext(name)
    return (stem if given in (suffix, *instead) else name) + suffix


class Names:
    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self._options = folder, options
        self.mdp, self.top = self._input(options.f, [".mdp"]), self._input(options.p, [".top"])
        self.structure = self._input(options.c, READERS)
        self.anchors = None if options.r is None else self._input(options.r, READERS)
        self.ndx = None if options.n is None else self._input(options.n, [".ndx"])
        tpr = (options.s or options.o or "").removesuffix(".tpr")
        self.stem = folder / (options.deffnm or tpr or self.mdp.stem)
        self.start = None if options.t is None else self._checkpoint(options.t)
        self.plumed = None if options.plumed is None else self._input(options.plumed, [".dat"])
        self.require_writable(["gro", "xtc", "edr", "chk"])

    def require_writable(self, outputs: Iterable[str]) -> None:
        paths = list(map(self.output, outputs))
        for path in paths:
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: its folder does not exist")
            if paths.count(path) > 1:
                raise InputError(f"two outputs are both named {path}")

    def _input(self, name: str, suffixes: Iterable[str]) -> Path:
        """As in GROMACS the suffix may be left out, also from a name that has a dot."""
        path, longer = self.folder / name, [self.folder / (name + each) for each in suffixes]
        return next(filter(Path.is_file, [path, *longer]), path if path.suffix else longer[0])

    def output(self, suffix: str, part: int | None = None) -> Path:
        """Of a suffix, or of the name of a series."""
        options = self._options
        if suffix in _SERIES:
            numbered = "" if part is None else f".part{part:04d}"
            if name := vars(options).get(_SERIES[suffix]):
                return self.folder / f"{name.removesuffix('.xvg')}{numbered}.xvg"
            return Path(f"{self.stem}{numbered}{f'_{suffix}' * (suffix != 'dhdl')}.xvg")
        given = {"xtc": options.x, "edr": options.e, "chk": options.cpo}.get(suffix)
        path = Path(f"{self.stem}.{suffix}")
        if given:
            path = self.folder / _ending(given, f".{suffix}", ".cpt")
        return path if part is None else path.with_suffix(f".part{part:04d}.{suffix}")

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
