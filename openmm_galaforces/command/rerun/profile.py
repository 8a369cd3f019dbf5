"""`galaforces pressure-profile`: the mean profile of a trajectory, and its moments."""

import argparse
import io
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.profile import MOST_BINS, Profiler
from ...analysis.thermo import KELVIN, is_leap_frog
from ...errors import InputError, warn
from ...files.atomic_file import write_atomically
from ...gromacs.formats.trajectory import Frame
from ...particles.geometry import inverse
from ...plugin import defined
from ...plugin.bulk import masses_of
from ...units import Floats
from ..console import Console
from ..run.outputs import Outputs, csv_line
from ..run.setup import Setup
from .blocks import Blocks
from .midplane import Midplane
from .replay import Replay

_COLUMNS = {"Pxx": 0, "Pyy": 3, "Pzz": 5}
_MOMENTS = "tension (bar nm)", "first moment (bar nm^2)", "second moment (bar nm^3)"


def _moments(profile: Floats, height: float) -> Floats:
    """A row for the lower half, the upper and the whole, with a column for each of `_MOMENTS`."""
    excess = (profile[:, 0] + profile[:, 1]) / 2 - profile[:, 2]
    edges = np.linspace(-height / 2, height / 2, len(profile) + 1)
    parts = np.array([excess * np.diff(edges**k) / k for k in (1, 2, 3)]).T * [-1, 1, 1]
    lower, upper = (half.sum(axis=0) for half in np.split(parts, 2))
    return np.array([lower * [1, -1, 1], upper, lower + upper])


def _plot(z: Floats, means: Floats, errors: Floats) -> bytes | None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="0.8", linewidth=0.8)
    for label, mean, error in zip(("(Pxx + Pyy)/2", "Pzz"), means.T, errors.T, strict=True):
        axes.plot(z, mean, label=label)
        axes.fill_between(z, mean - error, mean + error, alpha=0.3)
    axes.set(xlabel="z (nm)", ylabel="Pressure (bar)")
    axes.legend()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=120)
    return picture.getvalue()


class Profile:
    """The slabs keep their number, and stretch with the box."""

    def __init__(
        self, setup: Setup, outputs: Outputs, options: argparse.Namespace, console: Console
    ) -> None:
        self._setup, self._outputs, self._options, self._console = setup, outputs, options, console
        self._context, system = setup.simulation.context, setup.simulation.system
        self._profiler = Profiler(self._context)
        self._midplane = options.center and Midplane(setup.model, setup.groups, options.center)
        self._mobility = defined.mobile_axes(system) * inverse(masses_of(system))[:, None]
        self._random, self._drawn = np.random.default_rng(0), 0
        self._baths = (
            setup.groups.partition("tc-grps")[0] if setup.settings.thermostat.baths else []
        )

    def _set_velocities(self, frame: Frame) -> float:
        """Returns the step of leap-frog, if they are half of one behind."""
        integrator, settings = self._context.getIntegrator(), self._setup.settings
        if frame.velocities is not None:
            self._context.setVelocities(frame.velocities * (self._mobility > 0))
            return settings.integration.dt * is_leap_frog(integrator)
        if settings.thermostat.schedules or not settings.thermostat.baths:
            raise InputError(
                f"it has no velocities, and {settings.mdp.path} has no steady ref-t to draw them at"
            )
        variances = self._mobility.copy()
        for members, bath in zip(self._baths, settings.thermostat.baths, strict=True):
            variances[members] *= bath.temperature / KELVIN
        self._context.setVelocities(self._random.standard_normal(variances.shape) * variances**0.5)
        self._context.applyVelocityConstraints(integrator.getConstraintTolerance())
        self._drawn += 1
        return 0.0

    def _count_bins(self, height: float) -> int:
        """An even number, so that the midplane lies between two."""
        if not 1 <= (half := height / 2 / self._options.bin) <= MOST_BINS / 2:
            raise InputError(
                f"-bin {self._options.bin:g} must give 2 to {MOST_BINS} slabs, and the box is "
                f"{height:g} nm high"
            )
        return 2 * round(half)

    def _write(self, path: Path, content: bytes) -> None:
        write_atomically(path, content, partial(self._outputs.backups.make_way, path))
        self._console.say(f"Wrote {path}")

    def _say_moments(self, moments: Blocks) -> None:
        halves = [
            f"{each} {'leaflet' if self._midplane else 'half'}" for each in ("lower", "upper")
        ]
        lines = ["Of (Pxx + Pyy)/2 - Pzz, whose integral is minus the tension:"]
        for name, means, errors in zip(
            [*halves, "whole box"], moments.mean(), moments.error(), strict=True
        ):
            rows = zip(_MOMENTS, means, errors, strict=True)
            lines += (f"  {name + ',':<14} {what:<24} {x:12.5g} +- {e:.5g}" for what, x, e in rows)
        if not self._midplane:
            lines.append("These are about the middle of the box. -center GROUP gives a membrane's.")
        self._console.say("\n".join(lines))

    def run(self, replay: Replay) -> None:
        profiles, moments, heights, bins = Blocks(), Blocks(), 0.0, 0
        for frame, _ in replay.frames(True, self._options.b, self._options.end):
            height = frame.box[2, 2]
            bins = bins or self._count_bins(height)
            with replay.naming_frames():
                bottom = (
                    self._midplane(frame.positions, height) - height / 2 if self._midplane else 0
                )
                profile = self._profiler(bins, bottom, self._set_velocities(frame))
            profile = profile[:, list(_COLUMNS.values())]
            profiles.add(np.column_stack([profile, profile[:, :2].mean(axis=1)]))
            moments.add(_moments(profile, height))
            heights += height
        if self._drawn:
            self._console.say(f"Velocities were drawn at ref-t for {self._drawn} frames")
        if profiles.count < 10:
            warn(f"the errors need at least 10 frames to be trusted, and have {profiles.count}")
        z = ((np.arange(bins) + 0.5) / bins - 0.5 * bool(self._midplane)) * heights / profiles.count
        means, errors = profiles.mean(), profiles.error()
        headings = ["z (nm)", *(f"{p}{kind} (bar)" for kind in ("", " error") for p in _COLUMNS)]
        rows = np.column_stack([z, means[:, :3], errors[:, :3]]).tolist()
        table = self._outputs.names.folder / self._options.table
        self._write(table, b"".join(map(csv_line, [headings, *rows])))
        if picture := _plot(z, means[:, [3, 2]], errors[:, [3, 2]]):
            self._write(table.with_suffix(".png"), picture)
        else:
            self._outputs.backups.clear([table.with_suffix(".png")])
            warn("the picture needs matplotlib")
        self._say_moments(moments)
