"""Reads a folder, says what will run, and makes its Simulation."""

import argparse
from typing import NamedTuple

from openmm import app

from ...martini.model import Model
from ..coupling import Groups
from ..settings import Settings
from ..simulation import choose_platform
from ..top_file import MartiniTopFile, parts_of, start_from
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
    work = f"{count} steps of {settings.dt * 1000:g} fs"
    if settings.minimizes:
        work = f"minimizing, in up to {count} iterations"
    console.say(f"{settings.mdp.path}: {where}, {work}")
    nonbonded = settings.nonbonded
    console.say(
        f"  Coulomb {nonbonded.coulombtype} to {nonbonded.rcoulomb:g} nm, epsilon-r "
        f"{nonbonded.epsilon_r:g}; Lennard-Jones {nonbonded.vdw_modifier} to "
        f"{nonbonded.rvdw:g} nm"
    )
    kind = "Langevin" if settings.integrator == "sd" else "v-rescale"
    for group, tau, temperature in settings.baths:
        bath = f"{kind} at {temperature:g} K, tau {tau:g} ps" if tau >= 0 else "uncoupled"
        console.say(f"  {group}: {bath}")
    if settings.pressure:
        references = " ".join(f"{value:g}" for value in settings.pressure.references)
        console.say(f"  {settings.pressure.shape} pressure coupling to {references}")


def set_up(names: Names, options: argparse.Namespace, console: Console) -> Setup:
    files = MartiniTopFile(names.top, names.structure, mdp=names.mdp, ndx=names.ndx)
    settings, groups, model = parts_of(files)
    steps = settings.steps if options.nsteps is None else options.nsteps
    platform = choose_platform(options.platform)
    threads = {"Threads": options.nt} if platform.getName() == "CPU" else {}
    where = f"{groups.count} particles on {platform.getName()}"
    _announce(settings, steps, where + f" with {options.nt} threads" * bool(threads), console)
    anchors = names.anchors
    if names.start:
        start_from(files, Checkpoint(names.start, groups.count).coordinates())
        anchors = anchors or names.structure
        taken = (
            "positions and box" if settings.is_on("gen-vel") else "positions, velocities and box"
        )
        console.say(f"  {taken} from {names.start}")
    simulation = files.createSimulation(None, platform, threads, restraintPositions=anchors)
    return Setup(simulation, settings, groups, model, steps)
