"""GROMACS and LAMMPS, on the same systems."""

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path

from systems import MartiniFiles
from timing import Timer, stepping

import openmm_galaforces as gala

GMX = os.environ.get("GMX", "gmx")
STEP = 0.02
# A usual file. With its default buffer GROMACS misses some pairs, where we miss none.
SETTINGS = f"""
dt = {STEP}
nstlist = 20
epsilon-r = 15
epsilon-rf = 0
rcoulomb = 1.1
rvdw = 1.1
vdw-modifier = potential-shift
tcoupl = v-rescale
tc-grps = System
tau-t = 1
ref-t = 310
pcoupl = c-rescale
tau-p = 4
ref-p = 1
compressibility = 3e-4
"""


def gromacs_build() -> str:
    text = subprocess.run([GMX, "--version"], check=True, text=True, capture_output=True).stdout
    return ", ".join(re.findall(r"(?:GROMACS version|SIMD instructions):\s+(\S+)", text))


def gmx(files: MartiniFiles, *arguments: object) -> str:
    """Runs a tool in the folder of the files, and returns what it says."""
    environment = os.environ | {"GMXLIB": os.pathsep.join(files.includes), "GMX_MAXBACKUP": "-1"}
    command = [GMX, *map(str, arguments)]
    return subprocess.run(
        command, cwd=files.top.parent, env=environment, check=True, text=True, capture_output=True
    ).stderr


def lammps(info: gala.AllInfo, commands: list[str], steps: int, step: float = 0.005) -> Timer:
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
    peer.commands_list(["mass * 1", *commands, f"timestep {step}", "fix 1 all nve", "run 0"])
    return stepping(lambda n: peer.command(f"run {n} pre no post no"), steps)
