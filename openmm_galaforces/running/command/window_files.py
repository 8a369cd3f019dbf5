"""Finds and reads a window's files for `galaforces free-energy`, whether ours or GROMACS's."""

import argparse
import glob
import json
from pathlib import Path

import numpy as np

from ...analysis.biases import ANGLES
from ...analysis.free_energy.umbrella_windows import Bias, UmbrellaWindow
from ...errors import InputError
from ...readers.gromacs.xvg import Xvg, read_xvg
from ...units import Floats
from ..features.base import Options
from ..features.pull_options import read_coordinates
from ..features.pull_output import BIAS_COMMENT

_FLAGS = {"dhdl": "dhdl", "pullx": "px", "pullf": "pf"}


def _parts(folder: Path, stem: str, ending: str) -> list[Path]:
    """The file, and those that -noappend has added."""
    numbered = sorted(folder.glob(f"{glob.escape(stem)}.part[0-9][0-9][0-9][0-9]{ending}.xvg"))
    return [path for path in (folder / f"{stem}{ending}.xvg", *numbered) if path.is_file()]


def find_series(folder: Path, kind: str, options: argparse.Namespace) -> list[Path]:
    if given := vars(options)[_FLAGS[kind]]:
        return _parts(folder, given.removesuffix(".xvg"), "")
    if options.deffnm:
        named = _parts(folder, options.deffnm, f"_{kind}" * (kind != "dhdl"))
        # With one pull file and -deffnm, GROMACS gives it the name that the lambdas' would have.
        if not named and kind != "dhdl":
            named = _parts(folder, options.deffnm, "")
        if named and kind_of(named[0]) == kind:
            return named
    return _parts(folder, kind, "")


def kind_of(path: Path) -> str:
    with open(path, encoding="utf-8", errors="replace") as file:
        title = next((line for line in file if line.split()[:2] == ["@", "title"]), "")
    if "Pull" in title:
        return "pullf" if "force" in title else "pullx"
    if title and "dH/d" not in title:
        return ""
    return next((kind for kind in ("pullx", "pullf") if path.stem.endswith(kind)), "dhdl")


def read_series(paths: list[Path], begin: float) -> Xvg:
    """Where parts overlap in time, the later one counts."""
    first, *others = map(read_xvg, paths)
    rows = first.rows
    for part in others:
        if (part.subtitle, part.legends, _bias_line(part)) != (
            first.subtitle,
            first.legends,
            _bias_line(first),
        ):
            raise InputError(f"{part.path} is of another state than {first.path}")
        rows = np.vstack([rows[rows[:, 0] < part.rows[0, 0]], part.rows])
    if not (rows[:, 0] >= begin).any():
        raise InputError(f"{first.path} ends at {rows[-1, 0]:g} ps, before -b")
    return first._replace(rows=rows[rows[:, 0] >= begin])


def _bias_line(file: Xvg) -> str:
    return next((text for text in file.comments if text.startswith(BIAS_COMMENT)), "")


def _column(file: Xvg, legend: str) -> Floats | None:
    legends = file.legends or ["1"] * (file.rows.shape[1] == 2)
    return file.rows[:, 1 + legends.index(legend)] if legend in legends else None


def _find_mdp(folder: Path, options: argparse.Namespace) -> Path:
    if options.f:
        return folder / (
            options.f if (folder / options.f).is_file() else f"{options.f.removesuffix('.mdp')}.mdp"
        )
    present = sorted(folder.glob("*.mdp"))
    given = [path for path in present if path.stem != "mdout"]
    named = [path for path in present if path.stem == options.deffnm]
    if candidates := named or (
        given if len(given) == 1 else [p for p in present if p not in given]
    ):
        return candidates[0]
    raise InputError(f"GROMACS's pull files in {folder} do not name their umbrella: pass -f MDP")


def _start_reference(number: int, bias: Bias, files: dict[str, Xvg]) -> float:
    """grompp has added the starting value to it, so it is worked out from what was written."""
    if (positions := files.get("pullx")) is None:
        raise InputError(f"{files['pullf'].path} alone cannot tell where the umbrella started")
    if (printed := _column(positions, f"{number} ref")) is not None:
        return float(printed[0])
    forces, values = files.get("pullf"), _column(positions, str(number))
    pulls = _column(forces, str(number)) if forces and "Average" not in forces.title else None
    if forces and pulls is not None and values is not None and bias.potential == "umbrella":
        _, i, j = np.intersect1d(positions.rows[:, 0], forces.rows[:, 0], return_indices=True)
        deviations = pulls[j] / bias.k
        if len(i):
            scale = np.degrees(1) if bias.geometry in ANGLES else 1
            return float(np.median(values[i] + scale * deviations))
    raise InputError(
        f"{positions.path} does not tell where pull coordinate {number} started. That needs the "
        "forces too, or pull-print-ref-value = yes."
    )


def _biases_from_mdp(path: Path, files: dict[str, Xvg]) -> tuple[float, list[Bias]]:
    mdp, biases = Options(path), []
    if not (coordinates := read_coordinates(mdp)):
        raise InputError(f"{path} has no pulling. Pass the windows' own settings with -f.")
    for number, each in enumerate(coordinates, 1):
        if each.k_b != each.k and not mdp.is_off("free-energy"):
            raise mdp.error(f"{each.prefix}kB", "makes the umbrella depend on lambda")
        bias = Bias(each.potential, each.geometry, each.init, each.rate, each.k)
        if each.starts and each.k and each.potential != "constant-force":
            bias = bias._replace(init=_start_reference(number, bias, files))
        biases.append(bias)
    return (mdp.numbers("ref-t") or [0.0])[0], biases


def _biases_from_comment(file: Xvg) -> tuple[float, list[Bias]]:
    try:
        given = json.loads(_bias_line(file).removeprefix(BIAS_COMMENT))
        rows = ([row[name] for name in Bias.__annotations__] for row in given["coordinates"])
        biases = [Bias(str(a), str(b), float(c), float(d), float(e)) for a, b, c, d, e in rows]
        return float(given["temperature"]), biases
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file.path}: its comment on the bias is damaged") from None


def read_umbrella(folder: Path, options: argparse.Namespace) -> UmbrellaWindow:
    found = {kind: find_series(folder, kind, options) for kind in ("pullx", "pullf")}
    files = {kind: read_series(paths, options.b) for kind, paths in found.items() if paths}
    if not files:
        name = options.deffnm or "NAME"
        raise InputError(f"{folder} has no {name}.xvg, dhdl.xvg, {name}_pullx.xvg or pullx.xvg")
    file = next(iter(files.values()))
    if "Average" in file.title:
        raise InputError(f"{file.path} holds averages, whose spread is too narrow for a profile")
    if _bias_line(file):
        temperature, biases = _biases_from_comment(file)
    else:
        temperature, biases = _biases_from_mdp(_find_mdp(folder, options), files)
    columns = []
    for number, bias in enumerate(biases, 1):
        if (column := _column(file, str(number))) is None or not np.isfinite(column).all():
            raise InputError(f"{file.path} has no column of numbers for pull coordinate {number}")
        if "pullx" not in files:
            if (
                bias.potential != "umbrella"
                or not bias.k
                or bias.geometry in (*ANGLES, "transformation")
            ):
                raise InputError(
                    f"{file.path} alone does not give coordinate {number}: set pull-nstxout"
                )
            column = bias.init - column / bias.k
        columns.append(column)
    return UmbrellaWindow(file.path, temperature, biases, np.transpose(columns))
