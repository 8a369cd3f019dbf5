"""The command's flags: those of grompp and mdrun together."""

import argparse
import difflib
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import listing
from ..gromacs.mdp.barostat import METHODS
from ..simulation.platforms import HOSTS
from . import log
from .flag_table import VERDICTS
from .free_energy import subcommand as free_energy
from .run import cards

_SWITCHES = {
    "-append": (True, "-noappend writes NAME.part0002.xtc and so on"),
    "-confout": (True, "-noconfout leaves out the last structure"),
    "-backup": (True, "-nobackup overwrites an earlier run's files"),
    "-cpnum": (False, "keep each checkpoint, as NAME_step100.chk"),
    "-rerunvsite": (False, "with -rerun, place the virtual sites anew"),
    "-v": (False, argparse.SUPPRESS),
}
_TRR = "-o with a .trr file"
_OTHER_FORMATS = (".tng", ".h5md", ".cpt")
_OF_PROFILES = "-f -c -p -r -n -rerun -nt -multidir -maxh -maxwarn".split()
_OF_RUNS_ALONE = {*"-deffnm -x -g -po -cpo -dhdl -px -pf -field".split()}
_FLAG = re.compile(r"--?[A-Za-z]")


def _add_run_flags(add: Callable[..., Any]) -> None:
    add("-f", default="grompp.mdp", metavar="MDP", help="run settings (%(default)s)")
    add("-c", default="conf.gro", metavar="GRO", help="structure: .gro, .pdb or .g96 (%(default)s)")
    add("-p", default="topol.top", metavar="TOP", help="topology (%(default)s)")
    add("-r", metavar="GRO", help="anchors of position restraints (the starting structure)")
    add("-rb", help=argparse.SUPPRESS)
    add("-n", metavar="NDX", help="index groups")
    add("-t", metavar="CHK", help="take positions, velocities and box from this .chk or .trr")
    add("-rerun", metavar="XTC", help="take the frames of this .xtc, .trr, .gro or .pdb file")
    add("-deffnm", metavar="NAME", help="name of the output files (that of the .mdp)")
    add("-o", metavar="TRR", help="the full trajectory (NAME.trr); with a .tpr name, as -s")
    add("-s", metavar="TPR", help="names the outputs if -deffnm does not; no .tpr file is read")
    add("-x", metavar="XTC", help="the compressed trajectory (NAME.xtc)")
    add("-e", metavar="EDR", help="the energies (NAME.edr)")
    add("-g", metavar="LOG", help="the log (NAME.log)")
    add("-po", nargs="?", const="mdout", metavar="MDP", help="write the settings, with the seeds")
    add("-nsteps", type=int, help="steps to take now, also after -cpi; -1 has no end")
    add("-nt", type=int, default=0, metavar="N", help="threads (all cores that may be used)")
    add("-ntomp", type=int, default=0, metavar="N", help="threads, unless -nt is given")
    add("-cpi", nargs="?", const="", metavar="CHK", help="go on from the checkpoint, if any")
    add("-cpo", metavar="CHK", help="the checkpoint to write (NAME.chk)")
    add("-cpt", type=float, default=15, metavar="MINUTES", help="between checkpoints (%(default)s)")
    add("-maxh", type=float, default=-1, metavar="HOURS", help="stop before this much time is up")
    add("-multidir", nargs="+", metavar="FOLDER", help="run in each, side by side if that pays")
    add("-replex", type=int, default=0, metavar="STEPS", help="between exchanges of the folders")
    add("-reseed", type=int, default=-1, metavar="SEED", help="of the exchanges (a random one)")
    add("-plumed", nargs="?", const="plumed.dat", metavar="DAT", help="a script for PLUMED")
    add("-dhdl", nargs="?", metavar="XVG", help="the energies by lambda (NAME.xvg)")
    add("-px", nargs="?", metavar="XVG", help="the pull coordinates (NAME_pullx.xvg)")
    add("-pf", nargs="?", metavar="XVG", help="the pull forces (NAME_pullf.xvg)")
    add("-field", nargs="?", const="", metavar="XVG", help="write the field (NAME_field.xvg)")
    add("-xvg", choices=("xmgrace", "none"), help="none leaves out the headers of .xvg files")
    add("-nb", choices=("auto", "cpu", "gpu"), help="cpu keeps the run off the cards")
    add("-platform", help="CPU, CUDA, HIP, OpenCL or Reference (the fastest)")
    add("-gpu_id", type=cards.card_numbers, metavar="CARDS", help="such as 1, or 0123 to share")
    add("-precision", choices=cards.PRECISIONS, help=f"on a card ({cards.DEFAULT_PRECISION})")
    add("-barostat", choices=METHODS, help="for any pcoupl (c-rescale)")
    add("-maxwarn", metavar="N", help="go on despite so many of grompp's warnings (0)")
    for flag, (default, text) in _SWITCHES.items():
        on, off = (argparse.SUPPRESS, text) if default else (text, argparse.SUPPRESS)
        add(flag, action="store_true", default=default, help=on)
        add(f"-no{flag[1:]}", dest=flag[1:], action="store_false", default=default, help=off)


def _add_profile_flags(parser: argparse.ArgumentParser) -> None:
    """A rerun's, of which the help shows those that matter."""
    add = parser.add_argument

    def add_quietly(flag: str, **settings: Any) -> None:
        if flag not in _OF_PROFILES:
            settings["help"] = argparse.SUPPRESS
        if flag not in ("-e", "-o"):
            add(flag, **settings)

    _add_run_flags(add_quietly)
    add("-center", metavar="GROUP", help="keep this group's centre of mass at z = 0")
    add("-bin", type=float, default=0.1, metavar="WIDTH", help="of a slab, in nm (%(default)s)")
    add("-b", type=float, default=-math.inf, metavar="PS", help="leave out all before this time")
    add("-e", dest="end", type=float, default=math.inf, metavar="PS", help="and all after this one")
    add("-o", dest="table", default="pressure_profile.csv", metavar="CSV", help="(%(default)s)")
    parser.set_defaults(e=None, o=None)  # a run's files


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Of the whole command, and of those subcommands that take GROMACS's flags."""
    parser = argparse.ArgumentParser(prog="galaforces", allow_abbrev=False)
    parser.add_argument(
        "--version", "-version", action="version", version=f"%(prog)s {log.version()}"
    )
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, about: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=about, allow_abbrev=False)

    run = command(
        "run",
        "Run a Martini folder as grompp and mdrun would. Writes NAME.gro, .xtc, .trr, .tpr, .psf, "
        ".edr, .csv, .log and .chk. Flags that only tune GROMACS, such as -ntmpi and -pin, are "
        "accepted.",
    )
    _add_run_flags(run.add_argument)
    profile = command(
        "pressure-profile",
        "Compute the pressure along z from a trajectory, with a membrane's tensions and moments. "
        "Writes pressure_profile.csv and .png.",
    )
    _add_profile_flags(profile)
    about = "Compute a free energy from lambda windows, or a profile from umbrella windows."
    free_energy.add_flags(command("free-energy", about))
    return parser, {"run": run, "pressure-profile": profile}


def _with_values(words: Sequence[str]) -> Iterator[list[str]]:
    """Each flag, with one dash, and the words that follow it."""
    starts = [i for i, word in enumerate(words) if i == 0 or _FLAG.match(word)]
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        yield [re.sub("^--(?!help)", "-", words[start]), *words[start + 1 : end]]


def _plainly(flag: str, values: list[str]) -> tuple[str, list[str]]:
    """-noappend as -append no, and -v as -v yes."""
    for name, value in ((flag, "yes"), (flag.replace("-no", "-", 1), "no")):
        if name in VERDICTS and VERDICTS[name].is_switch:
            return name, values if values and value == "yes" else [value, *values]
    return flag, values


def _spelled(flag: str, values: list[str]) -> list[str]:
    if flag in VERDICTS and VERDICTS[flag].is_switch:
        return [flag if values == ["yes"] else f"-no{flag[1:]}"]
    return [flag, *values]


def _sort(
    words: Sequence[str], run: argparse.ArgumentParser
) -> tuple[dict[str, list[str]], list[str]]:
    """The values of each flag that is honoured, and notes on the others."""
    known = {"--help", *VERDICTS, *(f"-{name}" for name in vars(run.parse_args([])))}
    given: dict[str, list[str]] = {}
    skipped, notes = [], []
    for first, *rest in _with_values(words):
        flag, values = _plainly(first, rest)
        verdict = VERDICTS.get(flag)
        if flag not in known:
            close = difflib.get_close_matches(flag, sorted(known), n=1, cutoff=0.75)
            run.error(f"unknown flag {flag}" + (f"; did you mean {close[0]}?" if close else ""))
        if verdict and verdict.is_switch and values not in (["yes"], ["no"]):
            run.error(f"{first} takes no value, but {values[-1]} follows it")
        if verdict and verdict.refuses(values):
            run.error(f"{first} asks for {verdict.why}, which is not provided")
        if verdict and verdict.kind != "honoured":
            skipped.append(" ".join(_spelled(flag, values)))
            continue
        if flag == "-o" and len(values) == 1 and values[0].endswith(".trr"):
            flag = _TRR  # mdrun's, which may stand beside grompp's
        if given.setdefault(flag, values) != values:
            if flag == "-c":
                run.error("-c is given twice. It names the input here, and NAME.gro is the output.")
            notes.append(f"{first} is given twice, and {' '.join([first, *rest])} counts")
        given[flag] = values
    if skipped:
        notes.append(f"these flags are not needed: {listing(dict.fromkeys(skipped), 100)}")
    return given, notes


def parse(words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The options, and notes on them. A flag must match whole: -noappend is not -n oappend."""
    parser, commands = parsers()
    if not words or words[0] not in commands:
        parser.parse_args(words[:1])  # prints the help or an error, and exits
    run = commands[words[0]]
    given, notes = _sort(words[1:], run)
    if given.pop("-version", None) == ["yes"]:
        print(log.versions())
        run.exit()
    flags = set(given)
    (trr,) = given.pop(_TRR, [""])
    if given.get("-h") == ["no"]:
        del given["-h"]
    options = run.parse_args([word for each in given.items() for word in _spelled(*each)])
    options.command, options.trr, options.words = words[0], trr, list(words)
    options.must_append = given.get("-append") == ["yes"]
    options.turns = {}  # at the cards, by folder, once the ranks have met
    if problem := _problem(options, set(given)) or _problem_with_frames(options, flags):
        run.error(problem)
    options.maxwarn = int(options.maxwarn or 0)
    if options.nsteps == -2:  # mdrun's word for the .mdp's
        options.nsteps = None
    if options.e and options.t and _stem(options.e) == _stem(options.t):
        options.e = None  # grompp's -e, which names the energies of the run before
    return options, notes


def _stem(name: str) -> str:
    return os.path.splitext(name)[0]


def _problem(options: argparse.Namespace, given: set[str]) -> str:
    for flag in ("nt", "ntomp"):
        count, most = getattr(options, flag), max(256, 2 * (os.cpu_count() or 1))
        if not 0 <= count <= most:
            return f"-{flag} must lie between 0 and {most} threads, not {count}"
    if (options.nsteps or 0) < -2:
        return "-nsteps must be -1 or more"
    if not (options.maxwarn or "0").isdecimal():
        return f"-maxwarn must be a number of warnings, not {options.maxwarn}"
    for flag, name in (("-o", options.o), ("-x", options.x)):
        if name and name.endswith(_OTHER_FORMATS):
            return f"{flag} {name} asks for a format that is not provided; there are .trr and .xtc"
    if options.nb == "cpu" and options.platform not in (None, *HOSTS):
        return f"-nb cpu keeps the run off the cards, but -platform {options.platform} needs one"
    if "-s" in given and not given & {"-f", "-c", "-p", "-o"}:
        return (
            f"no .tpr file is read, so -s {options.s} is not enough. Pass what grompp took: "
            "-f md.mdp -c conf.gro -p topol.top"
        )
    folders = options.multidir or []
    if options.replex < 0:
        return "-replex must be a number of steps"
    if options.replex and len(folders) < 2:
        return "-replex needs at least two folders in -multidir"
    if len(set(map(os.path.realpath, folders))) < len(folders):
        return "-multidir names a folder twice"
    return ""


def _problem_with_frames(options: argparse.Namespace, given: set[str]) -> str:
    if options.command == "pressure-profile":
        if not options.rerun:
            return "name the trajectory with -rerun. -f is the .mdp file here, as for grompp."
        if not 0 < options.bin < math.inf:
            return f"-bin must be a positive width in nm, not {options.bin:g}"
        if not options.b <= options.end:
            return f"-e {options.end:g} must not be before -b {options.b:g}"
        if _TRR in given or not options.table.endswith(".csv"):
            return "-o must name a .csv file"
        for flag in sorted(given & _OF_RUNS_ALONE):
            return f"{flag} names a file that a profile does not write. -o names its table."
    for flag in sorted(given & {"-cpi", "-replex", "-plumed"}) if options.rerun else ():
        return f"{flag} is not provided with -rerun"
    return ""
