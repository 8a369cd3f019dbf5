"""The free energy along lambda, from files of dH/dλ and of the energies at other lambdas."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...readers.gromacs.xvg import Xvg
from ...units import Floats, Ints
from .estimation import Mbar, Result, jackknife, overlap, select, thermal_energy

Vector = tuple[float, ...]
_VECTOR = r"(\([-\d., ]+\)|-?\d+\.?\d*)\s*$"


def _vector(path: str, text: str) -> Vector:
    try:
        return tuple(map(float, text.strip("()").split(",")))
    except ValueError:
        raise InputError(f"{path}: {text[:40]!r} is no vector of lambdas") from None


class LambdaWindow(NamedTuple):
    name: str
    temperature: float
    state: int
    """Negative if it has only a value."""
    kinds: tuple[str, ...]
    lambdas: Vector
    derivatives: Floats
    """A column for each kind, or none."""
    differences: dict[Vector, Floats]


def read_window(file: Xvg) -> LambdaWindow:
    temperature = re.search(r"T = (\d+\.?\d*(?:e[-+]?\d+)?) \(K\)", file.subtitle)
    own = re.search(rf"(?:state (-?\d+): (.*?))? = {_VECTOR}", file.subtitle.partition("(K)")[2])
    if not own:
        cause = "has no single lambda, as in slow growth" if temperature else "names no lambda"
        raise InputError(f"{file.path}: its subtitle {cause}")
    if "Thermodynamic state" in file.legends:
        raise InputError(f"{file.path} is from an expanded ensemble, which is not provided")
    kinds = tuple(re.findall(r"[\w-]+", own[2] or "lambda"))
    columns = list(zip(file.legends, file.rows.T[1:], strict=False))
    derivatives = [values for legend, values in columns if legend.startswith("dH/d")]
    if not file.legends and file.rows.shape[1] > 1:
        derivatives = [file.rows[:, -1]]
    differences = {
        _vector(file.path, match[1]): values
        for legend, values in columns
        if (match := re.match(rf"\S*(?:D\S*H|DeltaH) .*?{_VECTOR}", legend))
    }
    lambdas = _vector(file.path, own[3])
    if len(lambdas) != len(kinds) or len(derivatives) not in (0, len(kinds)):
        raise InputError(f"{file.path}: its subtitle and its legends name different lambdas")
    return LambdaWindow(
        file.path,
        float(temperature[1]) if temperature else 0.0,
        int(own[1] or -1),
        kinds,
        lambdas,
        np.reshape(derivatives, (-1, len(file.rows))).T,
        differences | {lambdas: np.zeros(len(file.rows))},
    )


def _signal(window: LambdaWindow, neighbors: list[LambdaWindow]) -> Floats:
    """What shows whether it has settled. Ranks keep one overlap from counting for everything."""
    towards = [window.differences.get(each.lambdas) for each in neighbors]
    varying = [
        each
        for each in (*towards, *window.derivatives.T)
        if each is not None and np.ptp(each) > 1e-5
    ]
    values = varying[0] if varying else np.zeros(len(window.derivatives))
    return np.searchsorted(np.sort(values), values).astype(float)


def _warn_of_missing_ends(windows: list[LambdaWindow]) -> None:
    for end, index in ((windows[0], 0), (windows[-1], -1)):
        is_inside = any(0 < value < 1 for value in end.lambdas)
        if is_inside or (end.state >= 0 and list(end.differences)[index] != end.lambdas):
            warn(
                f"the windows end at {end.name}, whose lambda is "
                f"{' '.join(f'{value:g}' for value in end.lambdas)}, so Delta G is for a part of "
                "the path"
            )


def along_lambda(windows: list[LambdaWindow]) -> Result:
    """By MBAR if each window has the energies of all, else by BAR, and else by integration."""
    windows = sorted(windows, key=lambda each: (each.state, each.lambdas))
    names = [each.name for each in windows]
    for each in windows:
        if each.kinds != windows[0].kinds:
            raise InputError(f"{names[0]} and {each.name} have different kinds of lambda")
    thermal = thermal_energy(names, [each.temperature for each in windows])
    _warn_of_missing_ends(windows)
    signals = (
        _signal(each, [*windows[k + 1 : k + 2], *windows[max(k - 1, 0) : k]])
        for k, each in enumerate(windows)
    )
    selections = [select(*each, len(windows)) for each in zip(names, signals, strict=True)]

    def reach(members: range) -> bool:
        return all(windows[j].lambdas in windows[i].differences for i in members for j in members)

    def energies(members: range, rows: list[Ints]) -> list[Floats]:
        columns = (
            [windows[i].differences[windows[j].lambdas][rows[i]] for j in members] for i in members
        )
        return [np.transpose(each) / thermal for each in columns]

    everyone = range(len(windows))
    pairs = [range(first, first + 2) for first in everyone[:-1]]
    chain = [everyone] if reach(everyone) else pairs if all(map(reach, pairs)) else []
    solvers = [Mbar() for _ in chain]

    def by_energies(rows: list[Ints]) -> Floats:
        parts = zip(solvers, chain, strict=True)
        steps = [np.diff(solver.solve(energies(members, rows))) for solver, members in parts]
        return thermal * np.cumsum(np.concatenate([[0], *steps]))

    def by_integration(rows: list[Ints]) -> Floats:
        means = [
            each.derivatives[kept].mean(axis=0) for each, kept in zip(windows, rows, strict=True)
        ]
        widths = np.diff([each.lambdas for each in windows], axis=0)
        return np.cumsum(
            [
                0,
                *(
                    (a + b) @ width / 2
                    for (a, b), width in zip(pairwise(means), widths, strict=True)
                ),
            ]
        )

    if not chain:
        for each in filter(lambda each: not each.derivatives.size, windows):
            raise InputError(f"{each.name} has neither dH/dl nor the energies of its neighbours")
        warn(
            "not every window has the energies of its neighbours, so dH/dl is integrated. The "
            "error leaves out that of the spacing; calc-lambda-neighbors = -1 would avoid it."
        )
    values, errors = jackknife(by_energies if chain else by_integration, selections)
    chosen = [each.rows for each in selections]
    axis = dict(
        zip(windows[0].kinds, np.transpose([each.lambdas for each in windows]), strict=True)
    )
    if windows[0].state >= 0:
        axis = {"State": np.array([each.state for each in windows]), **axis}
    method = "MBAR" if chain == [everyone] else "BAR" if chain else "thermodynamic integration"
    overlaps = [overlap(*energies(pair, chosen)) for pair in pairs if chain]
    return Result(method, axis, values, errors, names, selections, overlaps)
