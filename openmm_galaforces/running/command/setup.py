"""Reads a folder, says what will run, and makes its Simulation."""

import argparse
from typing import NamedTuple

from openmm import app

from ...errors import InputError
from ...martini.model import Model
from ..features.barostat import C_RESCALE
from ..groups import Groups
from ..settings import Settings
from ..top_file import MartiniTopFile, parts_of, with_barostat
from . import cards
from .cards import DEFAULT_PRECISION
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


def _keep(flag: str, checkpoint: Checkpoint | None, usual: str, console: Console) -> str | None:
    """A run that goes on keeps the barostat and the precision that it had."""
    kept: str | None = getattr(checkpoint, flag, None)
    if checkpoint and kept and kept != usual:
        console.say(f"Note: {checkpoint.path} was made with -{flag} {kept}, which the run keeps")
    return kept


def set_up(names: Names, options: argparse.Namespace, console: Console) -> Setup:
    files = MartiniTopFile(names.top, names.structure, mdp=names.mdp, ndx=names.ndx)
    settings, groups, _ = parts_of(files)
    path = None if settings.integration.minimizes else names.to_continue()
    earlier = Checkpoint(path, groups.count) if path and path.exists() else None
    if settings.barostat.pressure:
        barostat = options.barostat or _keep("barostat", earlier, C_RESCALE, console)
        files = with_barostat(files, barostat)
    precision = options.precision or _keep("precision", earlier, DEFAULT_PRECISION, console)
    turn = options.turns.get(names.folder, 0)
    hardware = cards.choose(options, precision or DEFAULT_PRECISION, turn, console)
    settings, groups, inputs = parts_of(files)
    steps = settings.integration.steps if options.nsteps is None else options.nsteps
    _announce(settings, steps, f"{groups.count} particles on {hardware.description}", console)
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
        platform=hardware.platform,
        platformProperties=hardware.properties,
        barostat=settings.barostat.method,
        restraintPositions=anchors,
    )
    plumed = PlumedRun(names.plumed, names, simulation.context) if names.plumed else None
    return Setup(simulation, settings, groups, inputs.model, steps, plumed)
