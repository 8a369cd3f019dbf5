"""Job scripts' flags, as grompp and mdrun take them."""

import os
import re

import pytest
import solution
from gromacs import gromacs
from outputs import column, run

from openmm_galaforces.running.command import flags


def parsed(text):
    return flags.parse(["run", *text.split()])


@pytest.mark.parametrize(
    "text, expected",
    [
        ("-n index.ndx -noappend", {"n": "index.ndx", "append": False}),
        (
            "-append no -noconfout -nobackup -nov",
            {"append": False, "confout": False, "backup": False},
        ),
        (
            "-fem.mdp --nsteps=-1 -cpi -maxh -1",
            {"f": "em.mdp", "nsteps": -1, "cpi": "", "maxh": -1},
        ),
        ("-nsteps -2 -ntmpi 1 -ntomp 3 -dd 2 2 1 -o md.trr", {"nsteps": None, "nt": 0, "o": None}),
        ("-multidir a b -replex 0 -resethway -v", {"multidir": ["a", "b"], "v": True}),
        ("-f a -f b -c=a=b.gro", {"f": "b", "c": "a=b.gro"}),
    ],
)
def test_flags_match_whole(text, expected):
    options = vars(parsed(text)[0])
    assert {name: options[name] for name in expected} == expected


def test_what_is_not_needed_is_listed_once():
    assert parsed("-ntmpi 1 -pin on -notunepme -pin on")[1] == [
        "these flags are not needed: -ntmpi 1, -pin on, -notunepme"
    ]


@pytest.mark.parametrize(
    "text, message",
    [
        ("-nstep 5", "unknown flag -nstep; did you mean -nsteps"),
        ("-nonsense", "unknown flag -nonsense"),
        ("-nt 100000", "-nt must lie between 0 and"),
        ("-ntomp -3", "-ntomp must lie between 0 and"),
        ("-nt many", "argument -nt: invalid int"),
        ("-s md.tpr -deffnm md", "-s md.tpr is not enough. Pass what grompp took: -f"),
        ("-rerun md.xtc", "-rerun asks for"),
        ("-replex 100", "-replex needs at least two folders"),
        ("stray", "stray"),
        ("-resethway stray", "stray"),
    ],
)
def test_an_error_names_its_flag(text, message, capsys):
    with pytest.raises(SystemExit) as caught:
        parsed(text)
    assert caught.value.code == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("tool", ["grompp", "mdrun"])
def test_each_flag_of_gromacs_is_taken_or_refused_by_name(tool, tmp_path, capsys):
    found = re.findall(r"^ -(\[no\])?(\w+) ", gromacs(tmp_path, tool, "-h"), re.MULTILINE)
    assert len(found) > 15
    for switch, name in found:
        try:
            parsed(f"-f a {'-multidir a b' * (name == 'replex')} -{name} {'' if switch else 1}")
        except SystemExit:
            assert f"-{name} asks for" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_the_default_threads_heed_the_affinity_and_omp_num_threads(tmp_path, monkeypatch):
    solution.write(tmp_path, "nsteps=0")
    monkeypatch.delenv("OPENMM_CPU_THREADS")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = os.sched_getaffinity(0)
    assert f"with {len(cores)} threads" in run(tmp_path)
    assert "with 1 threads" in run(
        tmp_path, preexec_fn=lambda: os.sched_setaffinity(0, [min(cores)])
    )
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert "with 1 threads" in run(tmp_path) and "with 3 threads" in run(tmp_path, "-ntomp", 3)


def test_flags_name_the_outputs(tmp_path):
    solution.write(tmp_path)
    gromacs(tmp_path, "editconf", "-f", "conf.gro", "-o", "step6.0.pdb")
    words = (
        "-c step6.0 -o eq.1.tpr -s eq.1.tpr -x frames -cpo state.cpt -cpnum -noconfout -nobackup"
    )
    for options in (["-nsteps", 7], ["-nsteps", 30], ["-cpi", "state.cpt", "-nsteps", 40]):
        run(tmp_path, *words.split(), *options, name=None, draws=True)
    assert {path.name for path in tmp_path.iterdir()} == {
        *"conf.gro step6.0.pdb grompp.mdp topol.top frames.xtc state.chk".split(),
        *(f"eq.1.{suffix}" for suffix in ("csv", "edr", "psf", "png")),
        *(f"state_step{step}.chk" for step in (7, 30, 40)),
    }
    assert column(tmp_path, name="eq.1") == [0, 20, 30, 40]
