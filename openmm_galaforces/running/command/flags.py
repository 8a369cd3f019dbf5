"""The command's flags: those of grompp and mdrun together."""

import argparse
import difflib
import os
import re
from collections.abc import Iterator, Sequence

from ...errors import listing
from ..features.barostat import METHODS
from . import cards, free_energy

_SWITCHES = {
    "-append": (True, "-noappend writes NAME.part0002.xtc and so on"),
    "-confout": (True, "-noconfout leaves out the last structure"),
    "-backup": (True, "-nobackup overwrites an earlier run's files"),
    "-cpnum": (False, "keep each checkpoint, as NAME_step100.chk"),
    "-v": (False, argparse.SUPPRESS),
}
# They tune how GROMACS shares out its work, or name files that are not written.
_NOT_NEEDED = """
    -ntmpi -ntomp_pme -npme -dd -ddorder -pin -pinoffset -pinstride -gputasks -rdd -rcon
    -dlb -dds -ddcsx -ddcsy -ddcsz -nb -nbfe -nstlist -pme -pmefft -bonded -update -pforce -stepout
    -resetstep -gcom -nice -xvg -g -po -pp -rb -nex
    -eo -if -imd -imdport -mtx -ra -ro -rs -rt -swap -tpi -tpid
""".split()
_NOT_NEEDED_SWITCHES = """
    -ddcheck -ddbondcomm -tunepme -reprod -resethway -renum -zero -rmvsbds -quiet -copyright
""".split()
_REFUSED = {
    "-rerun": "computing a trajectory's energies again",
    "-ei": "essential dynamics",
    "-awh": "AWH",
    "-qmi": "QM/MM",
    "-ref": "enforced rotation",
    "-time": "taking an earlier frame from -t",
    "-normvsbds": "keeping bonded terms that virtual sites make constant",
    **dict.fromkeys(("-membed", "-mn", "-mp"), "embedding a protein"),
    **dict.fromkeys(("-table", "-tablep", "-tableb"), "user tables"),
}
_FLAG = re.compile(r"--?[A-Za-z]")


def parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    """Of the whole command, and of `run`."""
    parser = argparse.ArgumentParser(prog="galaforces", allow_abbrev=False)
    about = (
        "Run a Martini folder as grompp and mdrun would. Writes NAME.gro, .xtc, .psf, .edr, .csv "
        "and .chk. Flags that only tune GROMACS, such as -ntmpi and -pin, are accepted."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help=about, description=about, allow_abbrev=False)
    add = run.add_argument
    add("-f", default="grompp.mdp", metavar="MDP", help="run settings (%(default)s)")
    add("-c", default="conf.gro", metavar="GRO", help="structure: .gro, .pdb or .g96 (%(default)s)")
    add("-p", default="topol.top", metavar="TOP", help="topology (%(default)s)")
    add("-r", metavar="GRO", help="anchors of position restraints (the starting structure)")
    add("-n", metavar="NDX", help="index groups")
    add("-t", metavar="CHK", help="take positions, velocities and box from this checkpoint")
    add("-deffnm", metavar="NAME", help="name of the output files (that of the .mdp)")
    add("-o", metavar="TPR", help="names the output files if -deffnm does not")
    add("-s", metavar="TPR", help="as -o; no .tpr file is read or written")
    add("-x", metavar="XTC", help="the trajectory (NAME.xtc)")
    add("-e", metavar="EDR", help="the energies (NAME.edr)")
    add("-nsteps", type=int, help="steps in all, in place of the .mdp's; -1 has no end")
    add("-nt", type=int, default=0, metavar="N", help="threads (all cores that may be used)")
    add("-ntomp", type=int, default=0, metavar="N", help="threads, unless -nt is given")
    add("-cpi", nargs="?", const="", metavar="CHK", help="go on from the checkpoint, if any")
    add("-cpo", metavar="CHK", help="the checkpoint to write (NAME.chk)")
    add("-cpt", type=float, default=15, metavar="MINUTES", help="between checkpoints (%(default)s)")
    add("-maxh", type=float, default=-1, metavar="HOURS", help="stop before this much time is up")
    add("-multidir", nargs="+", metavar="FOLDER", help="run in each, shared among MPI ranks")
    add("-replex", type=int, default=0, metavar="STEPS", help="between exchanges of the folders")
    add("-reseed", type=int, default=-1, metavar="SEED", help="of the exchanges (a random one)")
    add("-plumed", nargs="?", const="plumed.dat", metavar="DAT", help="a script for PLUMED")
    add("-dhdl", nargs="?", metavar="XVG", help="the energies by lambda (NAME.xvg)")
    add("-px", nargs="?", metavar="XVG", help="the pull coordinates (NAME_pullx.xvg)")
    add("-pf", nargs="?", metavar="XVG", help="the pull forces (NAME_pullf.xvg)")
    add("-field", nargs="?", const="", metavar="XVG", help="write the field (NAME_field.xvg)")
    add("-platform", help="CPU, CUDA, HIP, OpenCL or Reference (the fastest)")
    add("-gpu_id", type=cards.card_numbers, metavar="CARDS", help="such as 1, or 0123 to share")
    add("-precision", choices=cards.PRECISIONS, help=f"on a card ({cards.DEFAULT_PRECISION})")
    add("-barostat", choices=METHODS, help="for any pcoupl (c-rescale)")
    add("-maxwarn", help=argparse.SUPPRESS)
    for flag, (default, text) in _SWITCHES.items():
        on, off = (argparse.SUPPRESS, text) if default else (text, argparse.SUPPRESS)
        add(flag, action="store_true", default=default, help=on)
        add(f"-no{flag[1:]}", dest=flag[1:], action="store_false", default=default, help=off)
    about = "Compute a free energy from lambda windows, or a profile from umbrella windows."
    free_energy.add_flags(
        commands.add_parser("free-energy", help=about, description=about, allow_abbrev=False)
    )
    return parser, run


def _with_values(words: Sequence[str]) -> Iterator[list[str]]:
    """Each flag, with one dash, and the words that follow it."""
    starts = [i for i, word in enumerate(words) if i == 0 or _FLAG.match(word)]
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        flag, equals, value = re.sub("^--(?!help)", "-", words[start]).partition("=")
        yield [flag, *[value] * bool(equals), *words[start + 1 : end]]


def _plainly(flag: str, values: list[str]) -> tuple[str, list[str]]:
    """-append no as -noappend, and -fmd.mdp as -f md.mdp."""
    if flag in (*_SWITCHES, *_NOT_NEEDED_SWITCHES) and values in (["yes"], ["no"]):
        return flag if values == ["yes"] else f"-no{flag[1:]}", []
    if re.match("-[fcprn].*[./]", flag):
        return flag[:2], [flag[2:], *values]
    return flag, values


def parse(words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The options, and notes on them. A flag must match whole: -noappend is not -n oappend."""
    parser, run = parsers()
    if list(words[:1]) != ["run"]:
        parser.parse_args(words[:1])  # prints the help or an error, and exits
    known = {"-h", "--help", *(f"-{name}" for name in vars(run.parse_args([])))}
    known |= {f"-no{flag[1:]}" for flag in _SWITCHES}
    switches = {f"-{no}{flag[1:]}" for flag in _NOT_NEEDED_SWITCHES for no in ("", "no")}
    idle = {*_NOT_NEEDED, *switches}
    given: dict[str, list[str]] = {}
    skipped, notes = [], []
    for first, *rest in _with_values(words[1:]):
        flag, values = _plainly(first, rest)
        if flag in _REFUSED:
            run.error(f"{flag} asks for {_REFUSED[flag]}, which is not provided")
        if flag in switches and values:
            run.error(f"{flag} takes no value, but {values[0]} follows it")
        if flag in idle or (flag == "-o" and "".join(values).endswith(".trr")):
            skipped.append(" ".join([flag, *values]))
        elif flag not in known:
            close = difflib.get_close_matches(flag, sorted(known | idle), n=1, cutoff=0.75)
            run.error(f"unknown flag {flag}" + (f"; did you mean {close[0]}?" if close else ""))
        else:
            if given.setdefault(flag, values) != values:
                notes.append(f"{flag} is given twice, and {flag} {' '.join(values)} counts")
            given[flag] = values
    if skipped:
        notes.append(f"these flags are not needed: {listing(dict.fromkeys(skipped), 100)}")
    if "-nb cpu" in skipped and "-platform" not in given:
        notes.append("-nb cpu does not keep a run off a card, but -platform CPU does")
    options = run.parse_args([word for flag, values in given.items() for word in (flag, *values)])
    options.turns = {}  # at the cards, by folder, once the ranks have met
    options.rb = next((each.partition(" ")[2] for each in skipped if each.startswith("-rb ")), None)
    if problem := _problem(options, set(given)):
        run.error(problem)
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
