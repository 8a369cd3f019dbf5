"""A run of no steps, and one of a million beads, beside GROMACS."""

import resource
from collections.abc import Iterator

import commands
import peers
import systems
from timing import Row, compared, stepping


def _without_steps(name: str, files: systems.MartiniFiles, rounds: int) -> Row:
    words = commands.write_mdp(files, "none", "", 0)

    def ours(_: int) -> None:
        commands.galaforces(files, *words, "-deffnm", "now")
        for path in files.top.parent.glob("now.*"):
            path.unlink()

    def gromacs(_: int) -> None:
        peers.gmx(files, "grompp", *words, "-maxwarn", 5)
        peers.gmx(files, "mdrun", "-ntmpi", 1)

    label = f"{name}, starting and ending a run: galaforces, GROMACS"
    return compared(label, stepping(ours, 1), stepping(gromacs, 1), rounds)


def start_up() -> Iterator[Row]:
    yield _without_steps("Protein in water", systems.martini("1ubq_en_m3"), 5)


def a_million_beads() -> Iterator[Row]:
    name, files = "Bilayer of 1,008,000 beads", systems.martini("popc_m3", (20, 21))
    yield _without_steps(name, files, 3)
    # In kB, of the largest process that has ended so far, which is one of these runs.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    yield Row(name, "peak memory a bead", peak * 1.024 / 1_008_000, " kB")
    timers = (each(files, 2, 120) for each in (commands.ours, commands.theirs))
    yield compared(f"{name}, two threads: galaforces, GROMACS", *timers, rounds=3)
