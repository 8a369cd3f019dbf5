"""How much an oily bead prefers hexadecane to water, from its solvation in each.

Writes GROMACS's input files into partitioning/, runs eight lambda windows in each solvent with
replica exchange, and saves partitioning.png. Needs pymbar and matplotlib. An argument gives the
steps of a window. The parameters are Martini 3's: Souza et al., Nat. Methods 18, 382 (2021).
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

TEMPERATURE, SIDE, SPACING = 300, 8, 0.5
LAMBDAS = [0, 0.2, 0.4, 0.55, 0.65, 0.75, 0.85, 1]
TOPOLOGY = """[ defaults ]
1 2
[ atomtypes ]
W  72 0 A 0.47 4.65
C1 72 0 A 0.47 3.39
[ nonbond_params ]
W C1 1 0.47 2.06
[ moleculetype ]
BEAD 1
[ atoms ]
1 C1 1 BEAD C 1 0
[ moleculetype ]
W 1
[ atoms ]
1 W 1 W W 1 0
[ moleculetype ]
HD 1
[ atoms ]
1 C1 1 HD C 1 0
2 C1 1 HD C 2 0
3 C1 1 HD C 3 0
4 C1 1 HD C 4 0
[ bonds ]
1 2 1 0.475 3800
2 3 1 0.475 3800
3 4 1 0.475 3800
[ angles ]
1 2 3 2 180 35
2 3 4 2 180 35
[ system ]
A bead in a solvent
[ molecules ]
"""
SETTINGS = f"""dt = 0.02
coulombtype = reaction-field
rcoulomb = 1.1
rvdw = 1.1
integrator = sd
tc-grps = System
tau-t = 2
ref-t = {TEMPERATURE}
pcoupl = c-rescale
tau-p = 4
ref-p = 1
compressibility = 3e-4
gen-vel = yes
gen-temp = {TEMPERATURE}
"""
DECOUPLING = f"""free-energy = yes
couple-moltype = BEAD
couple-lambda0 = vdw
couple-lambda1 = none
sc-alpha = 0.5
vdw-lambdas = {" ".join(map(str, LAMBDAS))}
calc-lambda-neighbors = -1
nstdhdl = 10
"""


def write_solution(folder: Path, solvent: str, beads: int = 1) -> None:
    """On a lattice, whose last four points hold the beads and no solvent."""
    points = SPACING * np.indices((SIDE,) * 3).reshape(3, -1).T
    size, count = {"W": 1, "HD": 4}[solvent], len(points) - 4
    names = [(solvent, "C" if size > 1 else "W")] * count + [("BEAD", "C")] * beads
    rows = [
        f"{i + 1:5d}{residue:<5}{name:>5}{i + 1:5d}" + "{:8.3f}{:8.3f}{:8.3f}".format(*points[i])
        for i, (residue, name) in enumerate(names)
    ]
    box = f"{SIDE * SPACING} " * 3
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "conf.gro").write_text("\n".join([solvent, str(len(rows)), *rows, box, ""]))
    (folder / "topol.top").write_text(f"{TOPOLOGY}{solvent} {count // size}\nBEAD {beads}\n")


def write_windows(folder: Path, solvent: str, steps: int) -> list[str]:
    windows = [f"lambda{state}" for state in range(len(LAMBDAS))]
    for state, name in enumerate(windows):
        write_solution(folder / name, solvent)
        own = f"nsteps = {steps}\ninit-lambda-state = {state}\n"
        own += f"gen-seed = {state + 1}\nld-seed = {state + 1}\n"
        (folder / name / "md.mdp").write_text(SETTINGS + DECOUPLING + own)
    return windows


def galaforces(folder: Path, *words: str) -> str:
    command = [sys.executable, "-m", "openmm_galaforces", *words]
    return subprocess.check_output(command, cwd=folder, text=True)


def main(steps: int) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes, ends = figure.subplots(), []
    for solvent, label in (("W", "water"), ("HD", "hexadecane")):
        folder = Path("partitioning") / label
        windows = "-deffnm", "md", "-multidir", *write_windows(folder, solvent, steps)
        print(f"Switching the bead off in {label}", flush=True)
        exchange = "-replex", "200", "-reseed", "1"
        galaforces(folder, "run", "-f", "md.mdp", *exchange, "-nobackup", *windows)
        print(galaforces(folder, "free-energy", *windows))
        table = np.loadtxt(folder / "free_energy.csv", delimiter=",", skiprows=1)
        _, lambdas, energies, errors = table.T
        axes.errorbar(lambdas, energies, errors, fmt="o-", capsize=2, label=label)
        ends.append((energies[-1], errors[-1]))
    (water, oil), errors = np.transpose(ends)
    print(f"From hexadecane to water: {oil - water:.1f} +- {np.hypot(*errors):.1f} kJ/mol")
    print(f"log P = {(oil - water) / (np.log(10) * 8.314463e-3 * TEMPERATURE):.2f}")
    axes.set(xlabel="λ, from a whole bead to none", ylabel="Free energy (kJ/mol)")
    axes.legend()
    figure.savefig("partitioning.png", dpi=120)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
