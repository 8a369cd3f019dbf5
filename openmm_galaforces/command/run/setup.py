"""Reads a folder, says what will run, and makes its Simulation."""

import argparse
from typing import Any, NamedTuple

import numpy as np
from openmm import app

from ...errors import InputError, listing
from ...files.coordinates import Coordinates
from ...files.structure import read_structure
from ...gromacs.formats import trr
from ...gromacs.formats.mdp import loosely
from ...gromacs.inputs import Inputs
from ...gromacs.mdp.barostat import C_RESCALE
from ...gromacs.mdp.groups import Groups
from ...gromacs.mdp.restraints import AnchorFile
from ...gromacs.mdp.settings import Settings
from ...gromacs.top_file import MartiniTopFile, parts_of, with_barostat
from ...gromacs.topology.model import Model
from ...gromacs.tpr import tpr_file
from ...units import Floats
from ..console import Console
from ..names import Names
from . import cards, hamiltonian
from .anchors import Anchors, file_of_anchors
from .cards import DEFAULT_PRECISION
from .checkpoint import Checkpoint, Ledger
from .plumed_run import PlumedRun
from .seeds import settle_seeds


class Setup(NamedTuple):
    simulation: app.Simulation
    settings: Settings
    groups: Groups
    model: Model
    steps: int
    """Of -nsteps, or else of the `.mdp` file. Negative for no end."""
    plumed: PlumedRun | None
    earlier: Checkpoint | None
    """That of -cpi."""
    hamiltonian: hamiltonian.Hamiltonian
    anchors: Anchors | None
    first_box: Floats
    seeds: dict[str, int]
    tpr: bytes
    """With the structure of -c or -t, as the file has it. That itself takes twice the memory."""

    def ledger_entries(self) -> dict[str, Any]:
        return {
            "hamiltonian": self.hamiltonian,
            "anchors": self.anchors.packed() if self.anchors else "",
            "box": self.first_box.tolist(),
            "seeds": self.seeds,
        }

    def mdp_lines(self) -> list[str]:
        """The options that were given, and the seeds that were drawn."""
        rows = {key: (each.name, each.value) for key, each in self.settings.mdp.options.items()}
        rows |= {loosely(name): (name, str(seed)) for name, seed in self.seeds.items()}
        return [f"{name} = {value}" for name, value in rows.values()]


def _work(settings: Settings, steps: int) -> str:
    count = "unlimited" if steps < 0 else steps
    if settings.integration.minimizes:
        return f"minimizing, in up to {count} iterations"
    return f"{count} steps of {settings.integration.dt * 1000:g} fs"


def _announce(settings: Settings, where: str, work: str, console: Console) -> None:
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


def _usual_anchors(names: Names, inputs: Inputs) -> AnchorFile | None:
    """None for the positions from which the run starts. The inputs still hold those of -c."""
    if not (path := names.anchors or (names.structure if names.start else None)):
        return None
    assert inputs.start
    if path == names.structure:
        return AnchorFile(path, inputs.start)
    return AnchorFile(path, read_structure(path)._replace(names=[]))


def _take_start(names: Names, settings: Settings, inputs: Inputs, console: Console) -> None:
    assert names.start
    count, draws = inputs.model.count, settings.initial_state.draws_velocities
    if names.start.suffix == ".trr":
        start = trr.last_state(names.start, count, not (draws or settings.integration.minimizes))
    else:
        start = Checkpoint(names.start, count).coordinates()
    inputs.start = start
    inputs.start_from(start)
    velocities = ", velocities" * (not draws and start.velocities is not None)
    console.say(f"  positions{velocities} and box from {names.start}")


def _return_to_box(box: Floats, settings: Settings, inputs: Inputs) -> None:
    """PME's mesh and a Monte Carlo barostat's targets follow the box in which a run began."""
    is_pme = settings.interactions.nonbonded.coulombtype == "pme"
    present = np.asarray(inputs.box)
    if (is_pme or settings.barostat.is_monte_carlo) and not np.array_equal(box, present):
        positions = inputs.positions @ np.linalg.solve(present, box)
        inputs.start_from(Coordinates(positions, inputs.velocities, box, []))


def set_up(names: Names, options: argparse.Namespace, console: Console) -> Setup:
    files = MartiniTopFile(names.top, names.structure, mdp=names.mdp, ndx=names.ndx)
    settings, groups, _ = parts_of(files)
    if path := None if settings.integration.minimizes else names.to_continue():
        names.require_checkpoint(path)
    earlier = Checkpoint(path, groups.count) if path and path.exists() else None
    ledger = (earlier and earlier.ledger) or Ledger()
    if settings.barostat.pressure:
        barostat = options.barostat or _keep("barostat", earlier, C_RESCALE, console)
        files = with_barostat(files, barostat)
    precision = options.precision or _keep("precision", earlier, DEFAULT_PRECISION, console)
    turn = options.turns.get(names.folder, 0)
    hardware = cards.choose(options, precision or DEFAULT_PRECISION, turn, console.say)
    settings, groups, inputs = parts_of(files)
    steps = settings.integration.steps if options.nsteps is None else options.nsteps
    work = f"the frames of {names.trajectory}" if names.trajectory else _work(settings, steps)
    _announce(settings, f"{groups.count} particles on {hardware.description}", work, console)
    if seeds := {} if names.trajectory else settle_seeds(settings, earlier):
        console.say(f"  {listing(f'{name} = {seed}' for name, seed in seeds.items())}")
    same_anchors = None, names.anchors or names.structure
    if settings.free_energy.lambdas and names.b_anchors not in same_anchors:
        raise InputError("-rb asks for restraints that move with lambda, which is not provided")
    usual = _usual_anchors(names, inputs)
    if names.start and (names.start.exists() or not earlier):  # a run that goes on needs none
        _take_start(names, settings, inputs, console)
    first_box = np.array(ledger.box or inputs.box)
    _return_to_box(first_box, settings, inputs)
    file = file_of_anchors(inputs, usual, "" if names.anchors else ledger.anchors)
    simulation = files.createSimulation(
        platform=hardware.platform,
        platformProperties=hardware.properties,
        barostat=settings.barostat.method,
        restraintPositions=file,
    )
    anchors = Anchors.of(inputs, file)
    plumed, model = None, inputs.model
    if names.plumed:
        temperature = settings.thermostat.reference(groups) or 0.0
        plumed = PlumedRun(names.plumed, names, simulation.context, temperature)
    described = hamiltonian.describe(settings, groups, model, plumed.gist if plumed else None)
    assert inputs.start
    setup = Setup(
        *(simulation, settings, groups, model, steps, plumed, earlier),
        *(described, anchors, first_box, seeds, tpr_file(model, inputs.start)),
    )
    console.log.write("\n  ".join([f"The options of {names.mdp}:", *setup.mdp_lines()]))
    return setup
