"""-rerun and energygrps, beside mdrun."""

import os
import re
import struct
import tracemalloc

import numpy as np
import pytest
import solution
from following import GROUPS, column_error, command, pulling, run, write_index, xvg
from gromacs import EXACT, attempt, gromacs
from outputs import column, energies, full_frames, snapshot
from random_folders import Folder
from support import GPUS, assert_close, need_platform

WARM = f"{EXACT} {solution.ONE_BATH} nsteps=20 nstxout=10 nstxout-compressed=10 epsilon-rf=0"
LAMBDAS = (
    "free-energy=yes couple-moltype=CHN couple-lambda0=vdw-q couple-lambda1=none sc-alpha=0.5 "
    "sc-coul=yes fep-lambdas=0,0.1,0.2 calc-lambda-neighbors=-1 couple-intramol=yes"
)
PEERS = {"dhdl": "md", "px": "md_pullx", "pf": "md_pullf"}


def assert_same_terms(ours, theirs, tolerance=1e-4, only=""):
    """GROMACS also writes terms that are always zero."""
    compared = [term for term in theirs if re.match(only, term)]
    errors = {
        term: np.abs(ours.get(term, 0) - theirs[term]).max() / max(np.abs(theirs[term]).max(), 1)
        for term in compared
        if term != "Coul. recip."  # which the two meshes give only to 1e-3
    }
    assert (
        compared and {term: error for term, error in errors.items() if not error < tolerance} == {}
    )


def compare_reruns(folder, trajectory, *files, platform="CPU", tolerance=1e-4):
    named = [word for flag in PEERS for word in (f"-{flag}", f"gmx_{flag}")]
    gromacs(folder, "grompp", *files, "-o", "gmx")
    gromacs(folder, "mdrun", "-nt", 1, "-deffnm", "gmx", "-rerun", trajectory, *named)
    run(folder, *files, "-rerun", trajectory, platform=platform)
    ours, theirs = energies(folder), energies(folder, "gmx")
    assert not {"Kinetic En.", "Temperature", "Pressure"} & set(ours)
    has_mesh = "Coul. recip." in theirs
    if "energygrps" not in (folder / "grompp.mdp").read_text():  # GROMACS still has its walls'
        theirs = {term: theirs[term] for term in theirs if ":" not in term}
    assert_same_terms(ours, theirs, tolerance, "(?!Potential|dV)" * has_mesh)
    assert_same_terms(ours, theirs, 1e-3)
    for flag, name in PEERS.items():
        assert (folder / f"{name}.xvg").exists() == (folder / f"gmx_{flag}.xvg").exists()
        if (folder / f"{name}.xvg").exists():
            found, labels = xvg(folder / f"{name}.xvg")
            expected, their_labels = xvg(folder / f"gmx_{flag}.xvg")
            assert labels == [each for each in their_labels if not each[1].startswith("pV")]
            assert column_error(found, expected) < (1e-3 if has_mesh else tolerance)
    frames = full_frames(folder), full_frames(folder, "gmx")
    for found, expected in zip(*frames, strict=True):
        assert found.step == expected.step
        assert_close(found.f, expected.f, 1e-3 if has_mesh else tolerance)
    return theirs


@pytest.mark.peer
@pytest.mark.parametrize("seed", range(int(os.environ.get("GALAFORCES_RANDOM_RUNS", 12))))
def test_random_folders_give_mdruns_energies_columns_and_forces(seed, tmp_path):
    folder = Folder(seed)
    warming, settings = folder.write(tmp_path)
    top = tmp_path / "topol.top"  # with energygrps, GROMACS 2022 loses the energies of pairs
    top.write_text(re.sub(r"\[ pairs \]\n.*\n", "", top.read_text()))
    order = folder.random.permutation(len(folder.masses)) + 1
    write_index(tmp_path, folder.groups | {"one": order[:40], "two": order[40:100]})
    solution.write_mdp(tmp_path / "warm.mdp", f"{solution.SETTINGS} {warming} {WARM}")
    gromacs(tmp_path, "grompp", "-f", "warm", "-r", "conf.gro", "-n", "index", "-maxwarn", 99)
    gromacs(tmp_path, "mdrun", "-nt", 1)
    # GROMACS 2022 loses this switch on perturbed pairs, and mixes up their groups beside walls. In
    # a rerun it has no centre of the step before, and takes the origin.
    if folder.is_perturbed:
        settings = settings.replace("force-switch", "potential-shift")
    settings += " nsteps=20 nstfout=10 pull-nstxout=10 pull-nstfout=20"
    settings += " pull-pbc-ref-prev-step-com=no"
    settings += " energygrps=two,one" * (not (folder.is_perturbed and folder.is_slab))
    solution.write_mdp(tmp_path / "grompp.mdp", f"{solution.SETTINGS} {EXACT} {settings}")
    files = "-n", "index.ndx", "-r", "anchors.gro", "-maxwarn", 99
    words = ("grompp", *files), ("mdrun", "-nt", 1, "-rerun", "traj_comp.xtc", "-deffnm", "topol")
    if any(attempt(tmp_path, *each).returncode for each in words):
        assert "galaforces: error: " in run(tmp_path, *files, "-rerun", "traj_comp.xtc", status=1)
    else:
        compare_reruns(tmp_path, "traj_comp.xtc", *files)


@pytest.fixture(scope="module")
def trajectories(tmp_path_factory):
    """GROMACS's, of rings with a site, which the box cuts."""
    folder = tmp_path_factory.mktemp("rings")
    solution.write_rings(folder, f"{solution.PRESSURE} nstxout=100 nstxout-compressed=100", 30, 6)
    gromacs(folder, "grompp", "-maxwarn", 9)
    gromacs(folder, "mdrun", "-nt", 1)
    for suffix in ("gro", "pdb"):
        words = "-f", "traj.trr", "-pbc", "atom", "-o", f"traj.{suffix}"
        gromacs(folder, "trjconv", *words, choice="0")
    gromacs(folder, "trjconv", "-f", "traj.trr", "-o", "fine.xtc", "-ndec", 5, choice="0")
    return folder


@pytest.mark.peer
@pytest.mark.parametrize("name", ["traj.trr", "traj.gro", "traj.pdb", "fine.xtc"])
def test_each_format(trajectories, name, tmp_path):
    solution.write_rings(tmp_path, f"{EXACT} nstfout=100 energygrps=CHN", 30, 6)
    theirs = compare_reruns(tmp_path, trajectories / name, "-maxwarn", 9)
    assert column(tmp_path) == [0, 100, 200]
    assert column(tmp_path, "Potential (kJ/mol)") == pytest.approx(theirs["Potential"], rel=1e-5)


@pytest.mark.peer
@pytest.mark.parametrize("platform", ["Reference", *GPUS])
def test_on_any_platform(trajectories, platform, tmp_path):
    umbrella = pulling("c0 c1", "groups=1,2 k=100 init=0.2")
    settings = f"{EXACT} nstfout=100 energygrps=c0,CHN2 {LAMBDAS} init-lambda-state=1 {umbrella}"
    solution.write_rings(tmp_path, settings.replace("=CHN ", "=W "), 30, 6)
    groups = {"CHN": range(1, 121), "W": range(121, 217), "CHN2": range(5, 150)}
    write_index(tmp_path, groups | {"c0": [1, 2], "c1": [3]})
    path = trajectories / "traj_comp.xtc"
    compare_reruns(tmp_path, path, "-n", "index", "-maxwarn", 9, platform=need_platform(platform))


@pytest.mark.peer
@pytest.mark.parametrize("coulomb", ["reaction-field", "pme"])
def test_group_terms_in_a_run(coulomb, tmp_path):
    settings = f"{EXACT} coulombtype={coulomb} energygrps=c0,c1,W nsteps=40 nstxout=20"
    solution.write(tmp_path, settings)
    text = (tmp_path / "topol.top").read_text()
    pairs = "[ pairs ]\n1 3 1 0.5 2\n[ angles ]"
    (tmp_path / "topol.top").write_text(text.replace("[ angles ]", pairs))
    write_index(tmp_path, GROUPS | {"c0": [1, 2, 4, 5, 6], "c1": [3, 7, 8]})
    run(tmp_path, "-n", "index")
    gromacs(tmp_path, "grompp", "-n", "index", "-maxwarn", 9, program="gmx")
    gromacs(tmp_path, "mdrun", "-nt", 1, "-rerun", "md.trr", "-e", "gmx", program="gmx")
    ours, theirs = energies(tmp_path), energies(tmp_path, "gmx")
    assert [term for term in ours if ":" in term] == [term for term in theirs if ":" in term]
    assert_same_terms(ours, theirs, only=".*:")


@pytest.fixture
def finished(tmp_path):
    run(solution.write(tmp_path, "nstxout=50 nstenergy=50"))
    return tmp_path


def test_a_rerun_gives_the_runs_own_energies(finished):
    before = snapshot(finished)
    assert "5 frames of md.trr" in run(finished, "-rerun", "md.trr", name="again")
    assert_same_terms(energies(finished), energies(finished, "again"), 1e-5)
    after = snapshot(finished)
    assert {name: after[name] for name in before} == before
    assert set(after) - set(before) == {f"again.{s}" for s in "edr csv log tpr trr".split()}


def test_free_energy_takes_the_lambdas_of_a_rerun(tmp_path):
    """The runs know only their own state, and the reruns all three."""
    for state in range(3):
        folder = tmp_path / str(state)
        run(solution.write(folder, f"{LAMBDAS} init-lambda-state={state} nstdhdl=5 nstxout=5", 1))
        run(folder, "-rerun", "md.trr", name="again")
    folders = "-multidir", 0, 1, 2
    printed = [
        command(tmp_path, "free-energy", "-deffnm", each, *folders) for each in ("md", "again")
    ]
    found, expected = (np.array(re.findall(r"(-?[\d.]+) \+- ", each), float) for each in printed)
    assert len(found) and found == pytest.approx(expected, abs=0.02)


def test_memory_does_not_grow_with_the_frames(finished):
    peaks = []
    for copies in (2, 100):
        (finished / "long.xtc").write_bytes((finished / "md.xtc").read_bytes() * copies)
        tracemalloc.start()
        run(finished, "-rerun", "long.xtc", name="again")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(column(finished, name="again")) == 500
    assert peaks[1] - peaks[0] < 490 * 216 * 12 / 2  # half of those frames in single precision


def at(offset, value):
    return lambda data: data[:offset] + value + data[offset + len(value) :]


@pytest.mark.parametrize(
    "name, spoil, message",
    [
        ("md.xtc", lambda data: data[:-9], "bad.xtc, frame 5: it is cut short"),
        ("md.xtc", lambda data: data + data[:2], "frame 6: it is cut short"),
        ("md.xtc", lambda data: data + data[:60], "frame 6: it is cut short"),
        ("md.trr", lambda data: data[:-9], "bad.trr, frame 5: it is cut short"),
        ("md.trr", lambda data: data + data[:30], "frame 6: it is cut short"),
        ("md.gro", lambda data: data + data[:-900], "line 221: 216 particles are declared"),
        ("md.gro", lambda data: data + data[:-4], "line 438: the box is cut short"),
        ("md.gro", lambda data: data + data[:9], "line 220: the frame is cut short"),
        ("md.xtc", lambda data: b"", "bad.xtc has no frame"),
        ("md.xtc", lambda data: b"some text", "frame 1: it is damaged, or this is no .xtc"),
        ("md.xtc", at(4, struct.pack(">i", 36)), "it has 36 particles, but the topology has 216"),
        ("md.xtc", at(84, struct.pack(">i", 9000)), "frame 1: it is damaged"),
        ("md.xtc", at(88, struct.pack(">i", -92)), "frame 1: it is cut short"),
        ("md.xtc", at(100, bytes(range(255, 55, -1))), "frame 1: it is damaged"),
        ("md.xtc", at(16, struct.pack(">f", 2)), "frame 1: its box has a side of 2 nm"),
        ("md.xtc", at(16, bytes(36)), "frame 1: it has no box"),
        ("md.trr", lambda data: data[:-4] + struct.pack(">f", np.nan), "frame 5: it holds a num"),
        ("md.trr", lambda data: data[:-12] + data[-48:-36], "frame 5: .*particles 213 and 216"),
    ],
)
def test_a_bad_trajectory_changes_no_file(ran_once, name, spoil, message):
    path = ran_once / f"bad.{name[-3:]}"
    path.write_bytes(spoil((ran_once / name).read_bytes()))
    before = snapshot(ran_once)
    assert re.search(message, run(ran_once, "-rerun", path.name, name="again", status=1))
    assert snapshot(ran_once) == before


@pytest.fixture(scope="module")
def ran_once(tmp_path_factory):
    folder = solution.write(tmp_path_factory.mktemp("ran"), "nstxout=50")
    run(folder)
    run(folder, "-rerun", "md.xtc", name="again")
    return folder


def test_the_runs_own_name_is_refused(ran_once):
    before = snapshot(ran_once)
    assert "as with -deffnm rerun" in run(ran_once, "-rerun", "md.xtc", status=1)
    assert snapshot(ran_once) == before


@pytest.mark.parametrize(
    "groups, message",
    [
        ("c0,none", "names the group none, which is empty"),
        ("c0,CHN", "has particle 1 in more than one group"),
        ("c0,missing", "names the group missing, but there are only"),
    ],
)
def test_bad_groups(groups, message, tmp_path):
    solution.write(tmp_path, f"energygrps={groups}")
    write_index(tmp_path, {"c0": [1, 2, 3], "none": []})
    before = snapshot(tmp_path)
    assert message in run(tmp_path, "-n", "index", status=1)
    assert snapshot(tmp_path) == before


def test_names_stay_text_and_members_bind_a_run(tmp_path):
    name = "$(x)%s{0}\\n"
    solution.write(tmp_path, f"energygrps={name} nsteps=20")
    write_index(tmp_path, {name: [1, 2, 3]})
    run(tmp_path, "-n", "index")
    run(tmp_path, "-n", "index", "-cpi", "-nsteps", 20)
    assert len(energies(tmp_path)[f"LJ-SR:{name}-rest"]) == 3
    write_index(tmp_path, {name: [4, 5, 6]})
    printed = run(tmp_path, "-n", "index", "-cpi", "-nsteps", 20, status=1)
    assert "this has changed: the groups of energygrps" in printed
