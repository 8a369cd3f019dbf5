"""Puts the frames of a trajectory into a Context, one after another."""

import contextlib
import math
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import openmm

from ...errors import InputError
from ...gromacs.formats.trajectory import Frame, Trajectory
from ...gromacs.topology.through_box import rigid_links
from ...particles import geometry
from ...particles.numbering import renumbered
from ...plugin import defined
from ...simulation.blow_up import BlowUp
from ..console import Console
from ..run.setup import Setup


class Replay:
    def __init__(self, path: Path, setup: Setup, console: Console, with_constraints: bool) -> None:
        """OpenMM's sites and constraints know no images, so each frame is made whole for them."""
        self._context, self._console, settings = setup.simulation.context, console, setup.settings
        if settings.integration.minimizes:
            raise settings.mdp.error("integrator", "minimizes, but a rerun needs md or sd")
        self._trajectory = Trajectory(path, setup.groups.count, settings.integration.first_step)
        self._walls, nonbonded = settings.walls, settings.interactions.nonbonded
        self._reach = max(nonbonded.rvdw, nonbonded.rcoulomb)
        self._joined, links = np.unique(
            rigid_links(setup.model, with_constraints), return_inverse=True
        )
        self._parents = geometry.forest_parents(len(self._joined), links.reshape(-1, 2))
        self._memory = [
            p for p in self._context.getParameters() if p.startswith(defined.PULL_MEMORY)
        ]
        self.taken = 0

    def _place(self, frame: Frame, places_sites: bool) -> Frame:
        box = np.asarray(
            geometry.reduced(self._walls.padded(np.asarray(geometry.box_vectors(frame.box))))
        )
        if (side := box.diagonal().min()) < 2 * self._reach:
            raise InputError(f"its box has a side of {side:g} nm, less than twice the cutoff")
        positions, context = frame.positions, self._context
        if len(self._joined):
            positions = positions.copy()
            positions[self._joined] = geometry.joined(positions[self._joined], box, self._parents)
        context.setPeriodicBoxVectors(*geometry.to_openmm(box))
        context.setPositions(positions)
        if places_sites:
            context.computeVirtualSites()
        context.setStepCount(frame.step)
        context.setTime(frame.time)
        for name in self._memory:  # a group's centre may be far from that of the frame before
            context.setParameter(name, -1)
        return frame._replace(positions=positions, box=box)

    @contextlib.contextmanager
    def naming_frames(self) -> Iterator[None]:
        """Around the work on a frame."""
        try:
            yield
        except (InputError, BlowUp) as error:
            raise self._trajectory.error(self.taken, str(error)) from None
        except openmm.OpenMMException as error:
            raise self._trajectory.error(self.taken, renumbered(str(error))) from None

    def _show_progress(self, frame: Frame, rate: float) -> None:
        total = left = ""
        if count := self._trajectory.count:
            total, left = (
                f" of {count}",
                f", {timedelta(seconds=int((count - self.taken) / rate))} left",
            )
        self._console.show_progress(f"frame {self.taken}{total}, at {frame.time:g} ps{left}")

    def frames(
        self, places_sites: bool, begin: float = -math.inf, end: float = math.inf
    ) -> Iterator[tuple[Frame, Frame]]:
        """Each as it was read, and as the Context now has it. A signal or -maxh ends them early."""
        started, used = time.monotonic(), 0
        for self.taken, frame in enumerate(self._trajectory, 1):  # noqa: B020
            if np.float32(frame.time) > np.float32(end):  # as the files hold it
                break
            if np.float32(frame.time) >= np.float32(begin):
                with self.naming_frames():
                    placed = self._place(frame, places_sites)
                used += 1
                yield frame, placed
            self._show_progress(frame, self.taken / max(time.monotonic() - started, 1e-9))
            if used and (reason := self._console.reason_to_stop()):
                self._console.say(f"Stopped at {frame.time:g} ps by {reason}")
                break
        if not used and frame.time > end:
            raise InputError(f"{self._trajectory.path} has no frame from -b to -e {end:g}")
        if not used:
            raise InputError(f"{self._trajectory.path} ends at {frame.time:g} ps, before -b")
        rate = used / max(time.monotonic() - started, 1e-9)
        self._console.say(f"{used} frames of {self._trajectory.path}, at {rate:.4g} a second")
