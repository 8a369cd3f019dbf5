"""The averages and the plot with which a run of the command ends."""

import csv
import io
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...units import Floats

_BLOCKS = 5
_PANELS = {
    "Potential (kJ/mol)": ("Potential",),
    "Temperature (K)": ("Temperature", "T-"),
    "P (bar)": ("P ",),
    "Box (nm)": ("Lx", "Ly", "Lz"),
}


def read_columns(path: Path) -> dict[str, Floats]:
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    values = np.array([row for row in rows if len(row) == len(header)], dtype=float)
    return dict(zip(header, values.reshape(-1, len(header)).T, strict=True))


def averages(columns: dict[str, Floats]) -> Iterator[str]:
    """Each error is that of five blocks' means, as GROMACS estimates it."""
    names = list(columns)[2:]
    yield f"Averages over {len(columns['Step'])} rows:"
    for name in names:
        line = f"  {name:<{max(map(len, names))}} {columns[name].mean():14.6g}"
        if len(columns[name]) >= _BLOCKS:
            means = [block.mean() for block in np.array_split(columns[name], _BLOCKS)]
            line += f" +- {np.std(means, ddof=1) / np.sqrt(_BLOCKS):.2g}"
        yield line


def plot(columns: dict[str, Floats]) -> bytes | None:
    """A PNG file, or None if there is no line to draw, or no matplotlib."""
    if len(columns["Step"]) < 2:
        return None
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    # Fixed margins, since a layout that fits itself is drawn twice.
    figure = Figure(figsize=(9, 6))
    figure.subplots_adjust(left=0.12, right=0.98, bottom=0.08, top=0.96, wspace=0.28, hspace=0.27)
    for axes, (label, starts) in zip(figure.subplots(2, 2).ravel(), _PANELS.items(), strict=True):
        names = [name for name in columns if name.startswith(starts)]
        for name in names:
            axes.plot(columns["Time (ps)"], columns[name], label=name, linewidth=0.8)
        axes.set(xlabel="Time (ps)", ylabel=label)
        for text in axes.legend(fontsize="small").get_texts() if len(names) > 1 else ():
            text.set(parse_math=False, usetex=False)  # a group's name is no formula
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", dpi=120)
    return picture.getvalue()
