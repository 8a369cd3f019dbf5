"""`galaforces free-energy`: from the windows' files to a number, a table and a picture."""

import argparse
import csv
import io
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...analysis.atomic_file import write_atomically
from ...analysis.free_energy.estimation import LEAST_OVERLAP, Result
from ...analysis.free_energy.lambda_windows import along_lambda, read_window
from ...analysis.free_energy.umbrella_windows import along_coordinate
from ...errors import InputError
from .console import Console
from .failures import say_error, warnings_as_notes
from .window_files import find_series, read_series, read_umbrella


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-deffnm", metavar="NAME", help="as the runs were given it")
    add("-multidir", nargs="+", default=["."], metavar="FOLDER", help="a window in each")
    add("-f", metavar="MDP", help="each folder's settings, for pull files that GROMACS wrote")
    add("-dhdl", metavar="XVG", help="the energies by lambda (NAME.xvg or dhdl.xvg)")
    add("-px", metavar="XVG", help="the pull coordinates (NAME_pullx.xvg or pullx.xvg)")
    add("-pf", metavar="XVG", help="the pull forces (NAME_pullf.xvg or pullf.xvg)")
    add("-b", type=float, default=-math.inf, metavar="PS", help="leave out all before this time")
    add("-temp", type=float, metavar="K", help="the temperature (that of the files)")
    add("-coord", type=int, metavar="N", help="the profile's coordinate (the first that differs)")
    add("-bins", type=int, metavar="N", help="of the profile (four for each window, at least 20)")


def _compute(options: argparse.Namespace) -> tuple[Result, bool]:
    """The result, and whether it is along lambda."""
    folders = list(map(Path, options.multidir))
    for folder in filter(lambda folder: not folder.is_dir(), folders):
        raise InputError(f"{folder} is no folder")
    if len(set(map(os.path.realpath, folders))) < len(folders):
        raise InputError("-multidir names a folder twice")
    if options.bins is not None and not 1 <= options.bins <= 10_000:
        raise InputError("-bins must lie between 1 and 10000")
    given = {} if options.temp is None else {"temperature": options.temp}
    found = [find_series(folder, "dhdl", options) for folder in folders]
    if any(found) and options.coord is None:
        for folder in (folder for folder, paths in zip(folders, found, strict=True) if not paths):
            raise InputError(f"{folder} lacks the file that {next(filter(None, found))[0]} is")
        windows = [read_window(read_series(paths, options.b))._replace(**given) for paths in found]
        has_pulling = any(find_series(folders[0], kind, options) for kind in ("pullx", "pullf"))
        if len({each.lambdas for each in windows}) > 1:
            return along_lambda(windows), True
        if not has_pulling:
            raise InputError("a free energy needs windows at two lambdas or more: pass -multidir")
    elif len({read_window(read_series(paths, options.b)).lambdas for paths in found if paths}) > 1:
        raise InputError("-coord asks for a profile, but the windows differ in lambda")
    umbrellas = [read_umbrella(folder, options)._replace(**given) for folder in folders]
    return along_coordinate(umbrellas, options.coord, options.bins), False


def _report(result: Result, is_along_lambda: bool) -> Iterator[str]:
    width = max(map(len, result.names))
    yield f"{'Window':<{width}}  Rows dropped  Independent  Overlap with the next"
    overlaps = [f"{value:.2f}" for value in result.overlaps] + [""] * len(result.names)
    for name, each, overlap in zip(result.names, result.selections, overlaps, strict=False):
        dropped = f"{each.first} of {each.total}"
        yield f"{name:<{width}}  {dropped:>12}  {each.independent:11.0f}  {overlap}".rstrip()
    for first, second, value in zip(result.names, result.names[1:], result.overlaps, strict=False):
        if not value >= LEAST_OVERLAP:
            yield (
                f"Warning: {first} and {second} overlap too little ({value:.2g}), so the result "
                "may be wrong by more than its error. Add a window between them."
            )
    energies, errors = result.energies, result.errors
    if is_along_lambda:
        decimals = int(np.clip(1 - np.floor(np.log10(max(errors[-1], 1e-6))), 2, 6))
        yield f"By {result.method}, from the first window to the last:"
        yield f"Delta G = {energies[-1]:.{decimals}f} +- {errors[-1]:.{decimals}f} kJ/mol"
        return
    places, zero = next(iter(result.axis.values())), np.abs(energies).argmin()
    yield f"By {result.method}, the profile is zero at {places[zero]:.4g}, and"
    for word, k in (("lowest", energies.argmin()), ("highest", energies.argmax())):
        yield f"  {word} at {places[k]:.4g}: {energies[k]:.2f} +- {errors[k]:.2f} kJ/mol"


def _table(result: Result) -> bytes:
    columns = result.axis | {"G (kJ/mol)": result.energies, "Error (kJ/mol)": result.errors}
    text = io.StringIO(newline="")
    rows = ([f"{value + 0:.8g}" for value in row] for row in zip(*columns.values(), strict=True))
    csv.writer(text).writerows([list(columns), *rows])
    return text.getvalue().encode()


def _picture(result: Result) -> bytes | None:
    """None if there is no matplotlib."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    figure = Figure(figsize=(6, 4), layout="constrained")
    (label, places), axes = next(iter(result.axis.items())), figure.subplots()
    axes.errorbar(places, result.energies, result.errors, fmt="o-", markersize=3, capsize=2)
    axes.set(xlabel=label, ylabel="Free energy (kJ/mol)")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    return picture.getvalue()


def main(options: argparse.Namespace) -> int:
    console = Console(-1, False)
    try:
        with warnings_as_notes(console):
            result, is_along_lambda = _compute(options)
            console.say("\n".join(_report(result, is_along_lambda)))
            for suffix, content in (("csv", _table(result)), ("png", _picture(result))):
                if content:
                    write_atomically(f"free_energy.{suffix}", content)
                    console.say(f"Wrote free_energy.{suffix}")
    except Exception as error:
        say_error(error, console)
        return 1
    return 0
