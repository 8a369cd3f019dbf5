"""Plots of potentials. matplotlib is optional."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..potentials.algebra import phi, r
from ..potentials.forms import Interaction
from ..potentials.formulas import r0
from ..units import Floats

_POINTS = 400
_LEGEND_ROWS = 15


def _domain(interaction: Interaction) -> Floats:
    if interaction.potential.variable == phi:
        return np.linspace(-np.pi, np.pi, _POINTS)
    if interaction.potential.variable != r:
        return np.linspace(0, np.pi, _POINTS)
    if interaction.r_cut:
        return np.linspace(0, interaction.r_cut, _POINTS)[1:]
    known = r0 in interaction.potential.parameters
    return np.linspace(0, (known and 2 * interaction.parameter(r0)) or 2.0, _POINTS)[1:]


def _limits(curves: list[Floats]) -> tuple[float, float]:
    """A range that shows the wells, where a hard core would dwarf them."""
    finite = [curve[np.isfinite(curve)] for curve in curves]
    values = np.concatenate(finite)
    typical = max(np.percentile(np.abs(curve), 60) for curve in finite if len(curve))
    low, high = min(values.min(), 0.0), max(values.max(), 0.0)
    if -low > 1e3 * typical:
        low = -5 * typical
    if high > 1e3 * max(typical, -low):
        high = 3 * max(typical, -low)
    margin = 0.08 * (high - low) or 1.0
    return low - margin, high + margin


def plot(title: str, described: list[tuple[str, Interaction]], abscissa: str) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
    if not described:
        raise InputError(f"{title} has no potential to plot")
    radial = described[0][1].potential.variable == r
    figure, axes = pyplot.subplots(2, 1, sharex=True, layout="constrained")
    for label, interaction in described:
        x = _domain(interaction)
        energy, slope = interaction.evaluate(x)
        for panel, y in zip(axes, (energy, -slope), strict=True):
            panel.plot(x if radial else np.degrees(x), y, label=label.replace("$", r"\$"))
    names = ("V (kJ/mol)", "F (kJ/mol/nm)" if radial else "F (kJ/mol/rad)")
    for panel, name in zip(axes, names, strict=True):
        panel.set(ylabel=name, ylim=_limits([line.get_ydata() for line in panel.lines]))
        panel.grid(alpha=0.3)
    axes[0].set_title(title)
    axes[1].set_xlabel(abscissa if radial else "angle (degrees)")
    if len(described) <= _LEGEND_ROWS:
        figure.legend(handles=axes[0].lines, loc="outside right upper", fontsize="small")
    return figure
