"""One folder's work on a trajectory."""

import argparse
from pathlib import Path

from ... import collector
from ...errors import InputError
from ..console import Console
from ..failures import allowing_grompp_warnings
from ..names import Names
from ..run.lock import locked
from ..run.outputs import Outputs
from ..run.setup import set_up
from .energies import Energies
from .profile import Profile
from .replay import Replay


def run(folder: Path, options: argparse.Namespace, console: Console) -> None:
    names, profiles = Names(folder, options), options.command == "pressure-profile"
    if not profiles:
        names.require_trajectory_apart()
    stem = (folder / options.table).with_suffix("") if profiles else names.stem
    if profiles and not stem.parent.is_dir():
        raise InputError(f"cannot write {options.table}: its folder does not exist")
    with locked(stem), Outputs(names, options, console) as outputs:
        with (
            console.interruptible(),
            collector.rarely(),
            allowing_grompp_warnings(options.maxwarn, names),
        ):
            setup = set_up(names, options, console)
            assert names.trajectory
            replay = Replay(names.trajectory, setup, console, profiles)
            work = (Profile if profiles else Energies)(setup, outputs, options, console)
        work.run(replay)
