"""The free energy along a pull coordinate, from windows that hold it at different places."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...units import Floats, Ints
from ..biases import ANGLES
from .estimation import Mbar, Result, jackknife, overlap, select, thermal_energy

_FEWEST_IN_BIN = 10


class Bias(NamedTuple):
    """The potential on one coordinate, as an `.mdp` file gives it."""

    potential: str
    geometry: str
    init: float
    rate: float
    k: float

    def energy(self, values: Floats) -> Floats:
        deviations = values if self.potential == "constant-force" else values - self.init
        if self.geometry == "dihedral" and self.potential != "constant-force":
            deviations = (deviations + 180) % 360 - 180
        if self.geometry in ANGLES:
            deviations = np.radians(deviations)
        if self.potential == "constant-force":
            return self.k * deviations
        limits = {"flat-bottom": (0, np.inf), "flat-bottom-high": (-np.inf, 0)}
        return self.k / 2 * np.clip(deviations, *limits.get(self.potential, (-np.inf, np.inf))) ** 2


class UmbrellaWindow(NamedTuple):
    name: str
    temperature: float
    biases: list[Bias]
    values: Floats
    """A column for each coordinate."""


def _coordinates(windows: list[UmbrellaWindow], wanted: int | None) -> tuple[int, list[int]]:
    """That of the profile, and all whose potentials are taken out: those that differ too."""
    first = windows[0]
    for each in windows:
        if [bias.geometry for bias in each.biases] != [bias.geometry for bias in first.biases]:
            raise InputError(f"{first.name} and {each.name} have different pull coordinates")
        if any(bias.rate and bias.k for bias in each.biases):
            raise InputError(f"{each.name} has a reference that moves, so it is no umbrella window")
    numbers = range(len(first.biases))
    differing = [
        c for c in numbers if len({each.biases[c].k and each.biases[c] for each in windows}) > 1
    ]
    if wanted is not None and wanted - 1 not in numbers:
        raise InputError(f"-coord is {wanted}, but {first.name} has {len(numbers)} coordinates")
    held = [c for c in numbers if first.biases[c].k]
    chosen = [*differing, *held, 0][0] if wanted is None else wanted - 1
    return chosen, sorted({chosen, *differing})


def along_coordinate(windows: list[UmbrellaWindow], wanted: int | None, bins: int | None) -> Result:
    """As gmx wham gives it, with no Jacobian taken out. It is zero where the last window sits."""
    chosen, removed = _coordinates(windows, wanted)
    windows = sorted(windows, key=lambda each: float(np.median(each.values[:, chosen])))
    names, geometry = [each.name for each in windows], windows[0].biases[chosen].geometry
    thermal = thermal_energy(names, [each.temperature for each in windows])

    def signal(window: UmbrellaWindow) -> Floats:
        values = window.values[:, chosen]
        return np.unwrap(values, period=360) if geometry == "dihedral" else values

    selections = [select(each.name, signal(each), len(windows)) for each in windows]

    def energies(members: range, rows: list[Ints]) -> list[Floats]:
        def of(i: int, j: int) -> Floats:
            parts = (windows[j].biases[c].energy(windows[i].values[rows[i], c]) for c in removed)
            return np.sum(list(parts), axis=0) / thermal

        return [np.transpose([of(i, j) for j in members]) for i in members]

    def samples(rows: list[Ints]) -> list[Floats]:
        return [each.values[kept, chosen] for each, kept in zip(windows, rows, strict=True)]

    kept = [each.rows for each in selections]
    ends = np.array([np.quantile(each, [0.01, 0.99]) for each in samples(kept)])
    if not np.ptp(ends) > 0:
        raise InputError(f"pull coordinate {chosen + 1} does not change in {names[0]}")
    edges = np.linspace(ends.min(), ends.max(), (bins or min(max(20, 4 * len(windows)), 200)) + 1)
    counts = np.histogram(np.concatenate(samples(kept)), edges)[0]
    # Not the fullest bin, which chance has filled, and against which all others would be too high.
    middle = np.quantile(samples(kept)[-1], 0.5, method="nearest")
    zero, mbar = int(np.digitize(middle, edges[1:-1])), Mbar()

    def profile(rows: list[Ints]) -> Floats:
        mbar.solve(energies(range(len(windows)), rows))
        places = np.digitize(np.concatenate(samples(rows)), edges)
        sums = np.full(len(edges) + 1, -np.inf)
        np.logaddexp.at(sums, places, mbar.log_weights())
        return thermal * (sums[zero + 1] - sums[1:-1])

    values, errors = jackknife(profile, selections)
    shown = (counts >= _FEWEST_IN_BIN) & np.isfinite(errors)
    if not shown.any():
        raise InputError("no bin has enough samples: run for longer, or pass fewer -bins")
    unit = " (degrees)" if geometry in ANGLES else " (nm)" * (geometry != "transformation")
    axis = {f"Coordinate{unit}": ((edges[1:] + edges[:-1]) / 2)[shown]}
    overlaps = [overlap(*energies(range(k, k + 2), kept)) for k in range(len(windows) - 1)]
    return Result("MBAR", axis, values[shown], errors[shown], names, selections, overlaps)
