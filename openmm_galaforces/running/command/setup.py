"""Reads a folder, says what will run, and makes its Simulation."""

import argparse
from typing import NamedTuple

import openmm
from openmm import app

from ...errors import InputError
from ...martini.model import Model
from ...plugin import library
from ..features.barostat import C_RESCALE, MONTE_CARLO
from ..groups import Groups
from ..settings import Settings
from ..simulation import choose_platform
from ..top_file import MartiniTopFile, parts_of, with_barostat
from .checkpoint import Checkpoint
from .console import Console
from .names import Names
from .plumed_run import PlumedRun


class Setup(NamedTuple):
    simulation: app.Simulation
    settings: Settings
    groups: Groups
    model: Model
    steps: int
    """Negative for no end."""
    plumed: PlumedRun | None


def _announce(settings: Settings, steps: int, where: str, console: Console) -> None:
    count = "unlimited" if steps < 0 else steps
    work = f"{count} steps of {settings.integration.dt * 1000:g} fs"
    if settings.integration.minimizes:
        work = f"minimizing, in up to {count} iterations"
    console.say(f"{settings.mdp.path}: {where}, {work}")
    for feature in settings.features:
        for line in feature.describe():
            console.say(f"  {line}")


def _choose_barostat(names: Names, count: int, platform: openmm.Platform, console: Console) -> str:
    """On a GPU the pressure costs several evaluations. A run that goes on keeps what it had."""
    on_host = platform.getName() in ("CPU", "Reference") and library.isAvailable()
    usual, path = C_RESCALE if on_host else MONTE_CARLO, names.to_continue()
    kept = Checkpoint(path, count).barostat if path and path.exists() else None
    if kept and kept != usual:
        console.say(f"Note: {path} was made with -barostat {kept}, which the run keeps")
    return kept or usual


def set_up(names: Names, options: argparse.Namespace, console: Console) -> Setup:
    files = MartiniTopFile(names.top, names.structure, mdp=names.mdp, ndx=names.ndx)
    settings, groups, _ = parts_of(files)
    platform, barostat = choose_platform(options.platform), MONTE_CARLO
    if settings.barostat.pressure:
        barostat = options.barostat or _choose_barostat(names, groups.count, platform, console)
        files = with_barostat(files, barostat)
    settings, groups, inputs = parts_of(files)
    steps = settings.integration.steps if options.nsteps is None else options.nsteps
    threads = {"Threads": options.nt} if platform.getName() == "CPU" else {}
    where = f"{groups.count} particles on {platform.getName()}"
    _announce(settings, steps, where + f" with {options.nt} threads" * bool(threads), console)
    perturbs = settings.free_energy.lambdas and not settings.integration.minimizes
    if perturbs and options.rb not in (None, options.r):
        raise InputError("-rb asks for restraints that move with lambda, which is not provided")
    anchors = names.anchors
    if names.start:
        inputs.start_from(Checkpoint(names.start, groups.count).coordinates())
        anchors = anchors or names.structure
        draws = settings.initial_state.draws_velocities
        taken = "positions and box" if draws else "positions, velocities and box"
        console.say(f"  {taken} from {names.start}")
    simulation = files.createSimulation(
        None, platform, threads, barostat=barostat, restraintPositions=anchors
    )
    plumed = PlumedRun(names.plumed, names, simulation.context) if names.plumed else None
    return Setup(simulation, settings, groups, inputs.model, steps, plumed)
