"""GROMACS and LAMMPS, on the same systems."""

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path

from systems import DATA
from timing import Timer, stepping

import openmm_galaforces as gala

GROMACS_STEP = 0.02
SETTINGS = f"""
dt = {GROMACS_STEP}
nsteps = 600
nstlist = 20
rlist = 1.35
verlet-buffer-tolerance = -1
coulombtype = reaction-field
epsilon-r = 15
epsilon-rf = 0
rcoulomb = 1.1
rvdw = 1.1
vdw-modifier = potential-shift
"""


def gromacs(name: str, threads: int, scratch: Path) -> Timer:
    """By GROMACS's own clock, over the second half of a run, so that start-up does not count."""
    source = DATA / "martini" / name
    environment = os.environ | {"GMXLIB": str(source.parent / "forcefield"), "GMX_MAXBACKUP": "-1"}

    def gmx(*arguments: object) -> str:
        command = ["gmx", *map(str, arguments)]
        return subprocess.run(
            command, cwd=scratch, env=environment, check=True, text=True, capture_output=True
        ).stderr

    (scratch / "grompp.mdp").write_text(SETTINGS)
    gmx("grompp", "-c", source / "conf.gro", "-p", source / "system.top", "-maxwarn", 5)

    def block() -> float:
        log = gmx("mdrun", "-ntmpi", 1, "-ntomp", threads, "-noconfout", "-resethway")
        return GROMACS_STEP * 86400 / float(re.search(r"Performance:\s+(\S+)", log)[1])

    return block


def lammps(info: gala.AllInfo, commands: list[str], steps: int) -> Timer:
    ctypes.CDLL(str(Path(sys.prefix) / "lib" / "libmpi.so.12"), ctypes.RTLD_GLOBAL)
    import lammps

    peer, sides = (
        lammps.lammps(cmdargs=["-log", "none", "-screen", "none"]),
        info.box._value.diagonal(),
    )
    kinds = [" AB".index(name) for name in info.types]
    peer.commands_list(
        ["region box block 0 {} 0 {} 0 {}".format(*sides), f"create_box {max(kinds)} box"]
    )
    x, v = (info.positions._value % sides).ravel().tolist(), info.velocities._value.ravel().tolist()
    peer.create_atoms(len(info), list(range(1, len(info) + 1)), kinds, x, v)
    peer.commands_list(["mass * 1", *commands, "timestep 0.005", "fix 1 all nve", "run 0"])
    return stepping(lambda n: peer.command(f"run {n} pre no post no"), steps)
