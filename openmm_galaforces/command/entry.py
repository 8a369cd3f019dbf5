"""Runs each folder, and turns what goes wrong into one message and a status."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import flags
from .console import Console, Interrupted
from .exchange import cores, crew, side_by_side
from .exchange.swaps import Exchange
from .exchange.team import Team, TeamFailed, lost_folders, meet
from .failures import say_error, warnings_as_notes
from .free_energy import subcommand as free_energy
from .log import Log
from .rerun import job as rerun
from .run import job

_NOTHING_CHANGED = "Stopped by {} during the set-up, with no file changed"


def _run_folder(
    folder: Path, options: argparse.Namespace, console: Console, notes: list[str]
) -> bool:
    """Says the notes first, and uses them up. The log has them in any case."""
    try:
        for note in (each for each in options.notes if each not in notes):
            console.log.write(f"Note: {note}")
        while notes:
            console.say(f"Note: {notes.pop(0)}")
        with warnings_as_notes(console):
            (rerun if options.rerun else job).run(folder, options, console)
    except Interrupted as reason:
        console.say(_NOTHING_CHANGED.format(reason))
    except Exception as error:  # the other folders, and the other ranks, must still finish
        say_error(error, console)
        return False
    return True


def _run_apart(options: argparse.Namespace, world: Any, console: Console, notes: list[str]) -> str:
    """Returns the folders that failed."""
    folders, failed = list(map(Path, options.multidir or ["."])), []
    for folder in folders if world is None else folders[world.rank :: world.size]:
        console.label = f"[{folder}] " if options.multidir else ""
        console.log = Log()
        if (reason := console.reason_to_stop()) and options.multidir:
            console.say(f"Not started, because of {reason}")
        elif not _run_folder(folder, options, console, notes):
            failed.append(str(folder))
    if world is not None:  # a rank that left early with an error would get the others killed
        by_rank = meet(world, failed)
        failed = [name for theirs in by_rank if isinstance(theirs, list) for name in theirs]
        failed += lost_folders(by_rank, folders, world.rank)
        failed.sort(key=list(map(str, folders)).index)
    return " ".join(failed)


def _run_in_step(options: argparse.Namespace, world: Any, console: Console) -> str:
    """Returns the folders that failed."""
    team = Team(list(map(Path, options.multidir)), world, console)
    try:
        with warnings_as_notes(console), Exchange(team, options, console) as exchange:
            exchange.run(options.notes)
    except Interrupted as reason:
        if team.leads:
            console.say(_NOTHING_CHANGED.format(reason))
    except TeamFailed as failed:
        team.log_everywhere(f"galaforces: these folders failed, and so stopped all: {failed}")
        return f"{failed}. The exchange has stopped, and -cpi goes on from its last checkpoint."
    except OSError as error:  # as the files are closed, when no other rank waits for this one
        say_error(error, console)
        return " ".join(str(team.folders[number]) for number in team.own)
    return ""


def _run_share(options: argparse.Namespace, notes: list[str], world: Any, console: Console) -> str:
    """This rank's folders. Returns those of all ranks that failed."""
    if options.replex:
        return _run_in_step(options, world, console)
    return _run_apart(options, world, console, notes)


def _escape_strange_letters() -> None:
    """A name must not end a run in an ASCII locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _follow(options: argparse.Namespace, world: crew.Crew, console: Console) -> None:
    _escape_strange_letters()
    _run_share(options, [], world, console)
    gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    """With `arguments`, all runs in the caller's process."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    _escape_strange_letters()
    if words[:1] == ["free-energy"]:
        return free_energy.main(flags.parsers()[0].parse_args(words))
    options, notes = flags.parse(words)
    try:
        world = cores.world(options)
    except InputError as error:
        flags.parsers()[0].error(str(error))
    options.nt = options.nt or options.ntomp or cores.default_threads(world)
    options.turns = cores.turns(list(map(Path, options.multidir or ["."])), world)
    options.notes = notes + cores.crowding(options.nt)
    os.environ["OPENMM_CPU_THREADS"] = str(options.nt)  # OpenMM's PME heeds nothing else

    console, leads = Console(options.maxh, world is not None), world is None or world.rank == 0
    console.listen()
    size = 1
    if world is None and arguments is None:
        try:
            size, more = side_by_side.processes(options)
        except InputError as error:
            flags.parsers()[0].error(str(error))
        options.notes += more
    own_notes = options.notes[0 if leads else len(notes) :]  # each rank may be bound otherwise
    if size == 1:
        failed = _run_share(options, own_notes, world, console)
    else:
        with crew.started(size, partial(_follow, options), console) as world:
            failed = _run_share(options, own_notes, world, console)
    if arguments is None:  # the process ends now, and its last collection would only take time
        gc.freeze()
    if failed and options.multidir and leads:
        print(f"galaforces: these folders failed: {failed}", file=sys.stderr)
    return 1 if failed else 0
