"""Reruns beside GROMACS's, the cost of energy groups and of profiles, and a bilayer's tensions."""

import csv
import re
import subprocess
import sys
from collections.abc import Iterator

import commands
import numpy as np
import peers
import systems
from timing import Row, compared, cost, stepping

import openmm_galaforces as gala

GROUPS = "energygrps = POPC W"
MEMBRANE = "pcoupltype = semiisotropic\nref-p = 1 1\ncompressibility = 3e-4 3e-4\n"
FRAMES = 2000


def reruns() -> Iterator[Row]:
    """Each from its start to its end, with grompp, for one frame."""
    files = systems.martini("popc_m3", (2, 2))
    words = commands.write_mdp(files, "made", "nstxout-compressed = 100", 9900)
    commands.galaforces(files, *words)
    path = files.top.with_name("made.xtc")
    path.write_bytes(path.read_bytes() * (FRAMES // 100))
    for name, settings in (("", ""), (", with energy groups", GROUPS)):
        words = commands.write_mdp(files, "again", settings, 0)

        def ours(_: int, words: list[str] = words) -> None:
            commands.galaforces(files, *words, "-rerun", path, "-nt", 1, "-nobackup")

        def theirs(_: int, words: list[str] = words) -> None:
            peers.gmx(files, "grompp", *words, "-maxwarn", 5)
            peers.gmx(files, "mdrun", "-ntmpi", 1, "-ntomp", 1, "-rerun", path)

        label = f"Bilayer of 9,600 beads, a rerun of {FRAMES:,} frames{name}: galaforces, GROMACS"
        yield compared(label, stepping(ours, FRAMES), stepping(theirs, FRAMES), 3)


def analysis_cost() -> Iterator[Row]:
    files = systems.martini("popc_m3", (2, 2))
    timers = (
        commands.in_short_turns(files, name, f"nstenergy = 100\n{settings}", 1)
        for name, settings in (("whole", ""), ("split", GROUPS))
    )
    yield cost("Bilayer, 9,600: a run, one with energy groups every 100 steps", *timers, 21)
    setup, dynamics = commands.start(files, "profiled", "", 1)
    profile = stepping(lambda _: gala.pressureProfile(setup.simulation.context, 100), 1)
    yield cost(
        "Bilayer, 9,600: a step, a pressure profile", stepping(dynamics.advance, 200), profile
    )


def _without_lipids(files: systems.MartiniFiles, count: int) -> None:
    """Takes every so many out of the first leaflet."""
    title, _, *rows, box = files.gro.read_text().splitlines()
    gone = {round(k * 64 / count) for k in range(count)}
    rows = [row for i, row in enumerate(rows) if i // 12 not in gone]
    files.gro.write_text("\n".join([title, str(len(rows)), *rows, box, ""]))
    text = re.sub(r"(?m)^POPC +64", f"POPC {64 - count}", files.top.read_text(), count=1)
    files.top.write_text(text)


def leaflets() -> Iterator[Row]:
    """128 POPC for 6 ns, of which the first is left out, and then with 10 fewer in one leaflet."""
    for name, missing in (("Even bilayer", 0), ("Bilayer of 54 and 64 lipids", 10)):
        files = systems.martini("popc_m3")
        folder = files.top.parent
        _without_lipids(files, missing)
        output = "nstenergy = 100\nnstxout = 100\nnstvout = 100\ngen-vel = yes\ngen-temp = 310"
        words = commands.write_mdp(files, "md", MEMBRANE + output, 300_000)
        text = (folder / "md.mdp").read_text()
        (folder / "md.mdp").write_text(re.sub(r"(?m)^(ref-p|compressibility) = \S+\n", "", text))
        commands.galaforces(files, *words, "-nt", 1)
        command = [sys.executable, "-m", "openmm_galaforces", "pressure-profile", *words]
        command += ["-rerun", "md.trr", "-center", "POPC", "-b", "1000", "-nt", "1"]
        printed = subprocess.check_output(command, cwd=folder, text=True)
        for part, mean, error in re.findall(r"(\w+ \w+), +tension.* (\S+) \+- (\S+)", printed):
            yield Row(f"{name}: tension, {part}", f"± {float(error):g}", float(mean), " bar nm")
        with open(folder / "md.csv") as file:
            later = [row for row in csv.DictReader(file) if float(row["Time (ps)"]) >= 1000]
        tension = np.mean([float(row["Surface tension (bar nm)"]) for row in later])
        yield Row(f"{name}: tension of the run", "the same frames", tension, " bar nm")
        rows = np.loadtxt(folder / "pressure_profile.csv", delimiter=",", skiprows=1)
        spread = np.sqrt(np.mean(((rows[:, 3] - rows[:, 3].mean()) / rows[:, 6]) ** 2))
        detail = f"each ± {rows[:, 6].mean():.2g} bar; Pxx spans {np.ptp(rows[:, 1]):.0f}"
        yield Row(f"{name}: Pzz from its mean, root mean square", detail, spread, " errors")
