"""The Python that starts and ends a run does not grow with the number of particles."""

import sys
from collections import Counter

import numpy as np
import pytest
import solution
from following import run

TOPOLOGY = """[ defaults ]
1 2
[ atomtypes ]
P 72 0 A 0.3 2
V 0 0 V 0.2 0.5
[ moleculetype ]
RING 3
[ atoms ]
1 P 1 RING A 1 0.5
2 P 1 RING B 2 -0.5 50
3 P 1 RING C 3 0 36
4 P 2 TAIL D 4 0
5 V 2 TAIL E 5 0
[ constraints ]
1 2 1 0.3
1 3 1 0.3
2 3 1 0.424
[ bonds ]
3 4 1 0.3 1000
[ angles ]
1 3 4 1 90 20
[ dihedrals ]
2 1 3 4 1 0 1 1
[ virtual_sites3 ]
5 1 2 3 4 0.3 0.3 -1
[ exclusions ]
5 1 2 3 4
[ position_restraints ]
1 1 100 100 0
4 2 5 0.1 100
[ system ]
Rings
[ molecules ]
RING {count}
[ intermolecular_interactions ]
[ bonds ]
1 6 6 0.8 10
"""
SHAPE = 0.3 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])
GROUPS = "tcoupl=v-rescale tc-grps=RING,TAIL tau-t=1,1 ref-t=300,300 comm-grps=Low,High"
PULLING = """pull=yes pull-ngroups=2 pull-ncoords=1 pull-group1-name=Low pull-group2-name=High
pull-group1-pbcatom=1 pull-group2-pbcatom=1 pull-pbc-ref-prev-step-com=yes pull-coord1-groups=1,2
pull-coord1-dim=N,Y,Y pull-coord1-k=10 pull-coord1-start=yes"""
CASES = {
    "restrained": (
        f"""{GROUPS} {solution.PRESSURE} refcoord-scaling=com gen-vel=yes energygrps=Low nstxout=1
        nstvout=1 nstfout=1 nstxout-compressed=1 compressed-x-grps=Low""",
        ["-c", "conf.pdb", "-r", "conf.g96"],
    ),
    "pulled": (
        f"{GROUPS} {PULLING} coulombtype=pme fourierspacing=0.4 freezegrps=High freezedim=N,N,Y",
        ["-c", "conf.gro"],
    ),
    "minimized": ("integrator=steep", ["-c", "conf.gro"]),
}


def write(folder, side, settings):
    folder.mkdir()
    corners, length = 0.8 * np.indices((side,) * 3).reshape(3, -1).T, 0.8 * side
    x = (corners[:, None] + SHAPE - 0.1).reshape(-1, 3) % length
    names = list("ABCDE") * len(corners)
    (folder / "topol.top").write_text(TOPOLOGY.format(count=len(corners)))
    solution.write_mdp(folder / "grompp.mdp", f"dt=0.002 nsteps=0 ld-seed=1 gen-seed=1 {settings}")
    solution.write_gro(folder / "conf.gro", [("RING", name) for name in names], x, length)
    atom = "ATOM      1  {}   RING    1    {:8.3f}{:8.3f}{:8.3f}  1.00  0.00\n".format
    cell = "CRYST1" + f"{10 * length:9.3f}" * 3 + "  90.00" * 3 + "\n"
    (folder / "conf.pdb").write_text(cell + "".join(map(atom, names, *10 * x.T)))
    rows = "".join(map(("{:15.9f}" * 3 + "\n").format, *x.T))
    (folder / "conf.g96").write_text(f"POSITIONRED\n{rows}END\n")
    everyone = np.arange(1, len(x) + 1)
    groups = {"Low": everyone[: len(x) // 2 + 2], "High": everyone[len(x) // 2 + 2 :]}
    (folder / "index.ndx").write_text(
        "".join(
            f"[ {name} ]\n" + "".join(map("{}\n".format, each)) for name, each in groups.items()
        )
    )


def lines_run(folder, side, case):
    """By function, in this package and in OpenMM."""
    (settings, flags), counts, earlier = CASES[case], Counter(), sys.gettrace()
    write(folder, side, settings)

    def count(frame, *_):
        counts[frame.f_code] += 1
        return count

    sys.settrace(lambda frame, *_: count if "/openmm" in frame.f_code.co_filename else None)
    try:
        run(folder, *flags, "-n", "index.ndx", "-maxwarn", 5)
        if case == "restrained":  # with the anchors of the checkpoint
            run(folder, "-c", "md.gro", "-n", "index.ndx", "-maxwarn", 5, "-cpi", "-nsteps", 1)
    finally:
        sys.settrace(earlier)
    return counts


@pytest.mark.parametrize("case", CASES)
def test_no_function_visits_each_molecule(case, tmp_path):
    few, many = (lines_run(tmp_path / str(side), side, case) for side in (4, 12))
    assert few.total() > 10_000
    assert [code for code, more in (many - few).items() if more > (12**3 - 4**3) / 2] == []
