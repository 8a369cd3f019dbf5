"""A reporter of GSD trajectories."""

import os
from typing import Any

import openmm
from openmm import app

from .. import units
from ..errors import InputError
from ..files.atomic_file import draft_of, naming
from ..files.hoomd_gsd import GSDReader, count_frames, frame_of, gsd_module, write_frame
from ..files.text import Path
from .snapshots import snapshot


class GSDReporter:
    """Writes a trajectory in HOOMD's GSD format. HOOMD, and `read`, can go on from any frame.

    Append it to a Simulation's `reporters`. The file is whole after each frame, so it can be read
    while the run goes on.

    Args:
        file: Its path.
        interval: The number of steps between frames.
        append: Whether to continue an existing file. Otherwise it is replaced at the first frame.
    """

    def __init__(self, file: Path, interval: int, append: bool = False) -> None:
        gsd_module()
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"GSDReporter takes the path of a file, not {type(file).__name__}")
        self._path, self._interval = os.path.abspath(file), units.integer(interval, "interval")
        if self._interval < 1:
            raise InputError(f"interval must be positive, not {interval}")
        if not os.path.isdir(os.path.dirname(self._path)):
            raise FileNotFoundError(f"cannot write {file}: its folder does not exist")
        self._appends, self._is_checked = bool(append), False

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """Tells a Simulation when the next frame is due. OpenMM calls this.

        Args:
            simulation: The Simulation that is running.
        """
        steps = self._interval - simulation.currentStep % self._interval
        return {"steps": steps, "periodic": False, "include": ["positions", "velocities"]}

    def _require_same_particles(self, types: list[str]) -> None:
        if count_frames(self._path) and GSDReader(self._path).fields["types"] != types:
            raise InputError(f"cannot append to {self._path}, which has other particles")

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Writes one frame. OpenMM calls this.

        Args:
            simulation: The Simulation that is running.
            state: With its positions and velocities.
        """
        fields, step = snapshot(simulation.topology, state, ".gsd")
        frame = frame_of(fields, step)
        if self._appends and os.path.exists(self._path):
            if not self._is_checked:
                self._require_same_particles(fields["types"])
            with naming(self._path):
                write_frame(self._path, frame, "r+")
        else:
            with draft_of(self._path) as draft:
                write_frame(draft, frame, "x")
        self._appends = self._is_checked = True
