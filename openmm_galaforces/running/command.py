"""The `galaforces` command."""

import argparse
import contextlib
import os
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import openmm

from ..errors import GalaWarning, InputError, PluginError
from .blow_up import BlowUp
from .job import Job

_LOG_SECONDS, _TERMINAL_SECONDS = 30, 0.5
_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="galaforces", allow_abbrev=False)
    about = "Run a Martini folder as grompp and mdrun would. Writes NAME.gro, .xtc, .csv and .chk."
    commands = parser.add_subparsers(dest="command", required=True)
    add = commands.add_parser("run", help=about, description=about, allow_abbrev=False).add_argument
    add("-f", default="grompp.mdp", metavar="MDP", help="run settings (%(default)s)")
    add("-c", default="conf.gro", metavar="GRO", help="starting structure (%(default)s)")
    add("-p", default="topol.top", metavar="TOP", help="topology (%(default)s)")
    add("-r", metavar="GRO", help="anchors of position restraints (the starting structure)")
    add("-n", metavar="NDX", help="index groups")
    add("-deffnm", metavar="NAME", help="name of the output files (that of the .mdp)")
    add("-nsteps", type=int, help="steps in all, in place of the .mdp's; -1 has no end")
    add("-nt", "-ntomp", type=int, default=0, metavar="N", help="threads (all cores)")
    add(
        "-cpi",
        nargs="?",
        const="",
        metavar="CHK",
        help="go on from the checkpoint, if there is one",
    )
    add("-cpt", type=float, default=15, metavar="MINUTES", help="between checkpoints (%(default)s)")
    add("-maxh", type=float, default=-1, metavar="HOURS", help="stop before this much time is up")
    add(
        "-multidir",
        nargs="+",
        metavar="FOLDER",
        help="run in each of these, shared among MPI ranks",
    )
    add("-platform", help="CPU, CUDA, HIP, OpenCL or Reference (the fastest)")
    add("-v", action="store_true", help=argparse.SUPPRESS)
    add("-maxwarn", help=argparse.SUPPRESS)
    return parser


class _Console:
    """What the user sees, and the ways in which the user stops a run."""

    def __init__(self, hours: float, shares_terminal: bool) -> None:
        self.label = ""
        self._deadline = time.monotonic() + 0.99 * 3600 * hours if hours > 0 else float("inf")
        self._signal, self._shown, self._open_line = "", time.monotonic(), False
        self._live = sys.stdout.isatty() and not shares_terminal

    def note_signal(self, number: int, _: Any) -> None:
        self._signal = signal.Signals(number).name

    def reason_to_stop(self) -> str:
        return self._signal or ("-maxh" if time.monotonic() > self._deadline else "")

    def say(self, text: str, file: Any = None) -> None:
        lines = "".join(f"{self.label}{line}\n" for line in text.split("\n"))
        with contextlib.suppress(BrokenPipeError):  # nobody listens, but the run is still wanted
            print("\n" * self._open_line + lines, end="", file=file, flush=True)
        self._open_line = False

    def show_progress(self, text: str) -> None:
        if time.monotonic() - self._shown < (_TERMINAL_SECONDS if self._live else _LOG_SECONDS):
            return
        self._shown = time.monotonic()
        if self._live:
            print(f"\r{self.label}{text}\x1b[K", end="", flush=True)
            self._open_line = True
        else:
            self.say(text)


def _world(options: argparse.Namespace) -> Any:
    """MPI's communicator, if a launcher has started several of us."""
    sizes = [int(os.environ[n]) for n in _LAUNCHER_SIZES if os.environ.get(n, "").isdigit()]
    if not sizes or sizes[0] < 2:
        return None
    if not options.multidir:
        raise InputError("several MPI ranks need -multidir, since one run is not split among them")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError("MPI ranks need mpi4py: pip install 'openmm_galaforces[mpi]'") from None
    world = MPI.COMM_WORLD
    if world.size != sizes[0]:
        raise InputError("mpi4py uses another MPI library than the one that started these ranks")
    if not options.nt and hasattr(os, "sched_getaffinity"):  # ranks that share cores divide them
        cores = MPI.Get_processor_name(), os.sched_getaffinity(0)
        options.nt = max(1, len(cores[1]) // world.allgather(cores).count(cores))
    return world


def _run_folder(folder: Path, options: argparse.Namespace, console: _Console) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GalaWarning)
            warnings.showwarning = lambda message, *_, **__: console.say(f"Note: {message}")
            Job(folder, options, console).run()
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
    parser = _parser()
    options = parser.parse_args(arguments)
    folders = list(map(Path, options.multidir or ["."]))
    if options.nt < 0 or (options.nsteps or 0) < -1:
        parser.error("-nt must not be negative, and -nsteps must be -1 or more")
    if len({folder.resolve() for folder in folders}) < len(folders):
        parser.error("-multidir names a folder twice")
    try:
        world = _world(options)
    except InputError as error:
        parser.error(str(error))
    if options.nt:
        os.environ["OPENMM_CPU_THREADS"] = str(options.nt)  # OpenMM's PME heeds nothing else

    console = _Console(options.maxh, world is not None)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, console.note_signal)
    failed = []
    for folder in folders if world is None else folders[world.rank :: world.size]:
        console.label = f"[{folder}] " if options.multidir else ""
        if (reason := console.reason_to_stop()) and options.multidir:
            console.say(f"Not started, because of {reason}")
        elif not _run_folder(folder, options, console):
            failed.append(str(folder))
    if world is not None:  # a rank that left early with an error would get the others killed
        request = world.Ibarrier()
        while not request.Test():
            time.sleep(0.1)  # a plain barrier would spin, on a core that the others could use
        failed = sum(world.allgather(failed), [])
    if failed and options.multidir and (world is None or world.rank == 0):
        print(f"galaforces: these folders failed: {' '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0
