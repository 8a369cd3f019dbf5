"""Runs each folder, and turns what goes wrong into one message and a status."""

import argparse
import io
import os
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import openmm

from ...errors import GalaWarning, InputError, PluginError
from ..blow_up import BlowUp
from . import cores, flags, job
from .console import Console, Interrupted


def _run_folder(
    folder: Path, options: argparse.Namespace, console: Console, notes: list[str]
) -> bool:
    """Says the notes first, and uses them up."""
    try:
        while notes:
            console.say(f"Note: {notes.pop(0)}")
        with warnings.catch_warnings():
            warnings.simplefilter("always", GalaWarning)
            warnings.showwarning = lambda message, *_, **__: console.say(f"Note: {message}")
            job.run(folder, options, console)
        return True
    except Interrupted as reason:
        console.say(f"Stopped by {reason} during the set-up, with no file changed")
        return True
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (InputError, PluginError, BlowUp, openmm.OpenMMException) as error:
        problem = str(error)
    except Exception as error:  # the other folders, and the other ranks, must still finish
        problem = f"{type(error).__name__}: {error}"
    console.say(f"galaforces: error: {problem}", sys.stderr)
    return False


def main(arguments: Sequence[str] | None = None) -> int:
    options, notes = flags.parse(sys.argv[1:] if arguments is None else arguments)
    try:
        world = cores.world(options)
    except InputError as error:
        flags.parsers()[0].error(str(error))
    options.nt = options.nt or options.ntomp or cores.default_threads(world)
    os.environ["OPENMM_CPU_THREADS"] = str(options.nt)  # OpenMM's PME heeds nothing else
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not end a run in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")

    console, leads = Console(options.maxh, world is not None), world is None or world.rank == 0
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, console.note_signal)
    folders, failed = list(map(Path, options.multidir or ["."])), []
    for folder in folders if world is None else folders[world.rank :: world.size]:
        console.label = f"[{folder}] " if options.multidir else ""
        if (reason := console.reason_to_stop()) and options.multidir:
            console.say(f"Not started, because of {reason}")
        elif not _run_folder(folder, options, console, notes if leads else []):
            failed.append(str(folder))
    if world is not None:  # a rank that left early with an error would get the others killed
        request = world.Ibarrier()
        while not request.Test():
            time.sleep(0.1)  # a plain barrier would spin, on a core that the others could use
        failed = sum(world.allgather(failed), [])
    if failed and options.multidir and leads:
        print(f"galaforces: these folders failed: {' '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0
