"""Reads a folder, says what will run, and makes its Simulation."""

import argparse
from typing import NamedTuple

from openmm import app

from ...martini.model import Model
from ..groups import Groups
from ..settings import Settings
from ..simulation import choose_platform
from ..top_file import MartiniTopFile, parts_of
from .checkpoint import Checkpoint
from .console import Console
from .names import Names


class Setup(NamedTuple):
    simulation: app.Simulation
    settings: Settings
    groups: Groups
    model: Model
    steps: int
    """Negative for no end."""


def _announce(settings: Settings, steps: int, where: str, console: Console) -> None:
    count = "unlimited" if steps < 0 else steps
    work = f"{count} steps of {settings.integration.dt * 1000:g} fs"
    if settings.integration.minimizes:
        work = f"minimizing, in up to {count} iterations"
    console.say(f"{settings.mdp.path}: {where}, {work}")
    for feature in settings.features:
        for line in feature.describe():
            console.say(f"  {line}")


def set_up(names: Names, options: argparse.Namespace, console: Console) -> Setup:
    files = MartiniTopFile(names.top, names.structure, mdp=names.mdp, ndx=names.ndx)
    settings, groups, inputs = parts_of(files)
    steps = settings.integration.steps if options.nsteps is None else options.nsteps
    platform = choose_platform(options.platform)
    threads = {"Threads": options.nt} if platform.getName() == "CPU" else {}
    where = f"{groups.count} particles on {platform.getName()}"
    _announce(settings, steps, where + f" with {options.nt} threads" * bool(threads), console)
    anchors = names.anchors
    if names.start:
        inputs.start_from(Checkpoint(names.start, groups.count).coordinates())
        anchors = anchors or names.structure
        draws = settings.initial_state.draws_velocities
        taken = "positions and box" if draws else "positions, velocities and box"
        console.say(f"  {taken} from {names.start}")
    simulation = files.createSimulation(None, platform, threads, restraintPositions=anchors)
    return Setup(simulation, settings, groups, inputs.model, steps)
