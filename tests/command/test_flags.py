"""Job scripts' flags, as grompp and mdrun take them."""

import os
import re
import subprocess
import sys
from importlib import metadata
from unittest import mock

import following
import numpy as np
import pytest
import solution
from gromacs import gromacs
from outputs import column, run, snapshot
from support import need_program

from openmm_galaforces.command import flags
from openmm_galaforces.command.exchange import cores
from openmm_galaforces.command.flag_table import VERDICTS
from openmm_galaforces.command.run import cards, setup
from openmm_galaforces.errors import GromppWarning, InputError, warn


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
            "-f em.mdp --nsteps -1 -cpi -maxh -1",
            {"f": "em.mdp", "nsteps": -1, "cpi": "", "maxh": -1},
        ),
        ("-nsteps -2 -ntmpi 1 -ntomp 3 -dd 2 2 1 -o md.trr", {"nsteps": None, "nt": 0, "o": None}),
        ("-multidir a b -replex 0 -resethway -v", {"multidir": ["a", "b"], "v": True}),
        ("-o a.tpr -o b.trr -nex 0 -noimdwait -rmvsbds", {"o": "a.tpr", "trr": "b.trr"}),
        ("-f a -f b -c a=b.gro", {"f": "b", "c": "a=b.gro"}),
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
        ("-rerun md.xtc -cpi", "-cpi is not provided with -rerun"),
        ("-replex 100", "-replex needs at least two folders"),
        ("-nex 8", "-nex asks for"),
        ("-pforce 1000", "-pforce asks for"),
        ("-rmvsbds no", "-rmvsbds asks for"),
        ("-xvg xmgr", "-xvg: invalid choice"),
        ("-x md.tng", "-x md.tng asks for a format"),
        ("-c in.gro -c out.gro", "-c is given twice"),
        ("-nb cpu -platform CUDA", "-nb cpu keeps the run off the cards"),
        ("-maxwarn -1", "-maxwarn must be a number"),
        ("stray", "stray"),
        ("-resethway stray", "stray"),
    ],
)
def test_an_error_names_its_flag(text, message, capsys):
    with pytest.raises(SystemExit) as caught:
        parsed(text)
    assert caught.value.code == 2 and message in capsys.readouterr().err


def flags_in_help(*tool):
    """Each with whether it is a switch."""
    need_program("gmx")
    words = ["gmx", *tool, "-h", "-hidden"]
    text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    found = re.findall(r"^ -(\[no\])?(\w+) +[\[<(]", text.partition("OPTIONS")[2], re.MULTILINE)
    return {f"-{name}": bool(switch) for switch, name in found}


@pytest.mark.peer
def test_the_table_holds_each_flag_of_gromacs_and_is_what_happens(capsys):
    theirs = flags_in_help() | flags_in_help("grompp") | flags_in_help("mdrun")
    assert len(theirs) > 100
    assert {flag: VERDICTS[flag].is_switch for flag in theirs if flag in VERDICTS} == theirs
    usual = "-f a -multidir a b"
    plain = vars(parsed(usual)[0]) | {"words": None}
    for flag in sorted(set(theirs) - {"-h", "-version"}):
        value = {"-xvg": "none", "-nb": "cpu"}.get(flag, 7)
        if theirs[flag]:  # the opposite of its default
            value = "no" if flag in ("-append", "-backup", "-confout", "-rmvsbds") else "yes"
        try:
            options, notes = parsed(f"{usual} {flag} {value}")
        except SystemExit:
            assert f"{flag} asks for {VERDICTS[flag].why}" in capsys.readouterr().err
            continue
        is_heeded = vars(options) | {"words": None} != plain
        assert VERDICTS[flag].kind == ("honoured" if is_heeded else "not needed"), flag
        assert is_heeded or flag[1:] in notes[0]


def test_nb_cpu_keeps_a_run_off_the_cards(monkeypatch):
    monkeypatch.setenv("OPENMM_DEFAULT_PLATFORM", "OpenCL")
    hardware = cards.choose(parsed("-nb cpu -nt 1")[0], "mixed", 0, print)
    assert hardware.platform.getName() == "CPU"


def test_xvg_none_leaves_only_the_numbers(tmp_path):
    following.write_index(solution.write(tmp_path, following.pulling("c0 c2", "groups=1,2 k=9")))
    for options in (["-nsteps", 100], ["-cpi"]):
        following.run(tmp_path, "-n", "index", "-xvg", "none", *options)
    assert np.loadtxt(tmp_path / "md_pullx.xvg", comments=None)[:, 0].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("more", [[], ["-replex", 10]])
def test_maxwarn_counts_the_warnings_at_which_grompp_stops(more, tmp_path):
    def doubt(*_):
        for message in ("the first doubt", "the second doubt", "the first doubt"):
            warn(message, kind=GromppWarning)
        warn("a mere note")

    for name in "ab":
        (solution.write(tmp_path / name, "nsteps=0") / "md.csv").write_text("precious")
    before, words = snapshot(tmp_path / "a"), ["-multidir", "a", "b", *more]
    with mock.patch.object(setup, "_announce", doubt):
        for allowed in ([], ["-maxwarn", 1]):
            printed = following.run(tmp_path, *words, *allowed, status=1)
            assert re.search("error: the first doubt\n.*second doubt\n.*pass -maxwarn 2", printed)
            assert snapshot(tmp_path / "a") == before
        following.run(tmp_path, *words, "-maxwarn", 2)
    assert "Note: the second doubt" in (tmp_path / "b/md.log").read_text()


def test_threads_that_must_share_a_core_get_the_cause_and_the_cure(tmp_path):
    solution.write(tmp_path, "nsteps=0")
    with mock.patch("os.sched_getaffinity", return_value={3}):
        printed = following.run(tmp_path)
    assert re.search("2 threads will be slow, .* only 1 of .* --cpus-per-task=2", printed)
    with mock.patch("os.sched_getaffinity", return_value={3, 4}):
        assert "slow" not in following.run(tmp_path)


@pytest.mark.parametrize(
    "words, package, message",
    [
        ("", "", "SLURM_STEP_NUM_TASKS says .* 4 MPI ranks.* unset SLURM_STEP_NUM_TASKS"),
        ("-multidir a b", "raise RuntimeError('cannot load MPI library')", "Load your cluster's"),
        ("-multidir a b", "class COMM_WORLD: size = 1", "mpi4py sees 1, .* srun --mpi"),
    ],
)
def test_ranks_that_cannot_meet_get_the_cause_and_the_cure(
    words, package, message, tmp_path, monkeypatch
):
    (tmp_path / "mpi4py").mkdir()
    (tmp_path / "mpi4py/__init__.py").touch()
    (tmp_path / "mpi4py/MPI.py").write_text(package)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    with mock.patch.dict(sys.modules), pytest.raises(InputError, match=message):
        for name in ("mpi4py", "mpi4py.MPI"):
            sys.modules.pop(name, None)
        cores.world(parsed(words)[0])


@pytest.mark.slow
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


@pytest.mark.peer
def test_flags_name_the_outputs(tmp_path):
    solution.write(tmp_path, "nstvout=10")
    gromacs(tmp_path, "editconf", "-f", "conf.gro", "-o", "step6.0.pdb")
    words = (
        "-c step6.0 -o eq.1.tpr -s eq.1.tpr -x frames -cpo state.cpt -cpnum -noconfout -nobackup"
        " -o full.trr -g notes"
    )
    for options in (["-nsteps", 7], ["-nsteps", 30], ["-cpi", "state.cpt", "-nsteps", 10]):
        run(tmp_path, *words.split(), *options, name=None, draws=True)
    assert {path.name for path in tmp_path.iterdir()} == {
        *"conf.gro step6.0.pdb grompp.mdp topol.top frames.xtc state.chk".split(),
        *("full.trr", "notes.log", "#state_step7.chk.1#"),
        *(f"eq.1.{suffix}" for suffix in ("csv", "edr", "psf", "tpr", "png")),
        *(f"state_step{step}.chk" for step in (30, 40)),
    }
    assert column(tmp_path, name="eq.1") == [0, 20, 30, 40]


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        flags.parse(["--version"])
    assert capsys.readouterr().out == f"galaforces {metadata.version('openmm_galaforces')}\n"
