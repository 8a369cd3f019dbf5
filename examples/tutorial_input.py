"""Writes the structures and topologies of the tutorial into the folder study/.

The models are those of martini_bilayer.py and partitioning.py, which must lie beside this file.
"""

from pathlib import Path

import martini_bilayer as dppc
import numpy as np
import partitioning
from openmm import unit

BEAD_NAMES = "NC3 PO4 GL1 GL2 C1A C2A C3A C4A C1B C2B C3B C4B".split()
BOND_LENGTHS = {"long": 0.47, "short": 0.37}
ANGLES = {"straight": 180, "bent": 120}
LIPIDS = 2 * dppc.LIPIDS_ALONG_EDGE**2


def topology() -> str:
    lines = ["[ defaults ]", "1 2", "", "[ atomtypes ]", "; name mass charge kind sigma epsilon"]
    lines += [f"{name} 72 0 A 0.47 {row[name]}" for name, row in dppc.WELL_DEPTHS.items()]
    lines += ["", "[ nonbond_params ]", "; types function sigma epsilon"]
    for first, row in dppc.WELL_DEPTHS.items():
        lines += [
            f"{first} {second} 1 {dppc.bead_size(first, second)} {epsilon}"
            for second, epsilon in row.items()
            if second != first
        ]
    lines += ["", "[ moleculetype ]", "DPPC 1", "", "[ atoms ]"]
    for i, (name, (kind, charge, *_)) in enumerate(zip(BEAD_NAMES, dppc.LIPID, strict=True), 1):
        lines.append(f"{i} {kind} 1 DPPC {name} {i} {charge}")
    lines += ["", "[ bonds ]"]
    lines += [f"{i + 1} {j + 1} 1 {BOND_LENGTHS[name]} 1250" for name, i, j in dppc.BONDS]
    lines += ["", "[ angles ]"]
    lines += [f"{i + 1} {j + 1} {k + 1} 2 {ANGLES[name]} 25" for name, i, j, k in dppc.ANGLES]
    lines += ["", "[ moleculetype ]", "W 1", "", "[ atoms ]", "1 P4 1 W W 1 0"]
    lines += ["", "[ system ]", "A bilayer of DPPC"]
    lines += ["", "[ molecules ]", f"DPPC {LIPIDS}", f"W {dppc.WATERS}", ""]
    return "\n".join(lines)


def structure() -> str:
    particles = dppc.build_particles()
    positions = particles.positions / unit.nanometer
    beads = [(lipid, "DPPC", name) for lipid in range(LIPIDS) for name in BEAD_NAMES]
    beads += [(LIPIDS + water, "W", "W") for water in range(dppc.WATERS)]
    rows = [
        f"{molecule + 1:5d}{residue:<5}{name:>5}{i + 1:5d}"
        + "{:8.3f}{:8.3f}{:8.3f}".format(*positions[i])
        for i, (molecule, residue, name) in enumerate(beads)
    ]
    box = " ".join(f"{side:.3f}" for side in np.diagonal(particles.box / unit.nanometer))
    return "\n".join(["A bilayer of DPPC", str(len(rows)), *rows, box, ""])


if __name__ == "__main__":
    bilayer = Path("study/bilayer")
    bilayer.mkdir(parents=True, exist_ok=True)
    (bilayer / "topol.top").write_text(topology())
    (bilayer / "conf.gro").write_text(structure())
    partitioning.write_solution(Path("study/solvation"), "W")
    print("Wrote conf.gro and topol.top into study/bilayer and study/solvation")
