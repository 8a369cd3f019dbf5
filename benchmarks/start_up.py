"""A run of no steps, beside an earlier release and beside GROMACS."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import commands
import peers
import systems
from timing import Row, compared, stepping

RELEASE = "34175f5"


def start_up() -> Iterator[Row]:
    files = systems.martini("1ubq_en_m3")
    words = commands.write_mdp(files, "none", "", 0)

    def run(python: str, name: str) -> None:
        commands.galaforces(files, *words, "-deffnm", name, python=python)
        for path in files.top.parent.glob(f"{name}.*"):
            path.unlink()

    def gromacs(_: int) -> None:
        peers.gmx(files, "grompp", *words, "-maxwarn", 5)
        peers.gmx(files, "mdrun", "-ntmpi", 1)

    ours = stepping(lambda _: run(sys.executable, "now"), 1)
    with tempfile.TemporaryDirectory() as folder:
        python, source = f"{folder}/bin/python", f"git+file://{Path(__file__).parents[1]}@{RELEASE}"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-Em", "pip", "install", "-q", source, "matplotlib"], check=True)
        earlier = stepping(lambda _: run(python, "then"), 1)
        yield compared(f"1ubq_en_m3, no steps: the command, that of {RELEASE}", ours, earlier, 15)
    yield compared(
        "1ubq_en_m3, no steps: the command, grompp and mdrun", ours, stepping(gromacs, 1)
    )
