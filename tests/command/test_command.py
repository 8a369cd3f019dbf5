"""`galaforces run`, in processes of its own."""

import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import outputs
import pytest
import solution
from gromacs import gromacs, table, write_mdp
from outputs import column, frames, run
from support import data

from openmm_galaforces.files.gro import read_gro

COMMAND = [*outputs.COMMAND, "-deffnm", "md"]
SETTINGS = (
    "dt=0.02 nsteps=200 nstenergy=20 nstxout-compressed=50 coulombtype=reaction-field rcoulomb=1.1 "
    "rvdw=1.1 epsilon-r=15 tcoupl=v-rescale tc-grps=System tau-t=1 ref-t=310"
)


def folder_of(path, settings="", **options):
    solution.write(path, **options)
    write_mdp(path / "grompp.mdp", f"{SETTINGS} {settings}")
    return path


@pytest.mark.peer
def test_the_tutorial_takes_a_protein_to_where_gromacs_goes_on(tmp_path, monkeypatch):
    monkeypatch.setenv("GMXLIB", str(data("martini/forcefield")))
    folder, mdps = tmp_path, data("martini/mdp")
    for file in data("martini/1ubq_en_m3").iterdir():
        shutil.copyfile(file, folder / file.name)

    def run(folder, *arguments, **options):
        return outputs.run(folder, "-p", "system.top", *arguments, **options)

    output = run(folder, "-f", mdps / "tutorial_minimize.mdp", "-nsteps", 100, "-deffnm", "em")
    assert "Largest force" in output
    run(
        folder,
        "-f",
        mdps / "tutorial_equilibrate.mdp",
        "-c",
        "em.gro",
        "-nsteps",
        3000,
        "-deffnm",
        "eq",
    )
    output = run(
        folder, "-f", mdps / "tutorial_production.mdp", "-c", "eq", "-nsteps", 3000, draws=True
    )
    assert output.index("c-rescale, at ") < output.index("ns/day") < output.index("Averages")
    assert {path.suffix for path in folder.glob("md.*")} == {
        *(".gro", ".xtc", ".psf", ".tpr", ".edr", ".csv", ".chk", ".png", ".log")
    }
    text = (
        "nsteps=1000 ref-t=300 pcoupl=c-rescale tau-p=2 ref-p=1 compressibility=3e-4 nstenergy=100"
    )
    write_mdp(folder / "grompp.mdp", f"{SETTINGS} {text}")
    gromacs(folder, "grompp", "-c", "md.gro", "-p", "system.top", "-maxwarn", 1)
    gromacs(folder, "mdrun", "-nt", 1)
    gromacs(folder, "energy", choice="Volume\n")
    ours = np.mean(column(folder, "Volume (nm^3)")[15:])
    assert table(folder / "energy.xvg")[3:].mean() == pytest.approx(ours, rel=0.01)


def interrupted(folder, how, *arguments):
    """Sends the signal once a checkpoint has been followed by more rows."""
    process = subprocess.Popen(
        [*COMMAND, *arguments], cwd=folder, text=True, stdout=subprocess.PIPE
    )
    started = (folder / "md.csv").stat().st_size if (folder / "md.csv").exists() else 0
    while not (
        (folder / "md.chk").exists() and (folder / "md.csv").stat().st_size > started + 20_000
    ):
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(how)
    return process.communicate()[0], process.returncode


@pytest.mark.slow
def test_a_run_that_is_killed_or_stopped_goes_on_without_a_gap(tmp_path):
    folder = folder_of(tmp_path, "nsteps=12000 nstxout-compressed=300", side=12)
    options = "-cpi", "-cpt", "0.004", "-nt", "1"
    interrupted(folder, signal.SIGKILL, *options)
    for name in ("md.csv", "md.xtc"):  # as a kill in the middle of a write leaves them
        with open(folder / name, "ab") as file:
            file.write((folder / name).read_bytes()[:100])
    for how in (signal.SIGTERM, signal.SIGINT):
        output, status = interrupted(folder, how, *options)
        assert status == 0 and f"by {how.name}" in output and not (folder / "md.gro").exists()
    assert "by -maxh" in run(folder, *options, "-maxh", 1e-5)
    run(folder, *options)
    assert column(folder) == list(range(0, 12001, 20))
    found = [(frame.step, round(frame.time, 3)) for frame in frames(folder)]
    assert found == [(300 * k, 6 * k) for k in range(41)]
    assert not list(folder.glob("#*"))


@pytest.mark.slow
def test_earlier_files_are_backed_up(tmp_path):
    folder = folder_of(tmp_path, "compressed-x-grps=CHN")
    run(folder)
    before = {path.name: path.read_bytes() for path in folder.glob("md.*")}
    run(folder, "-f", "missing.mdp", status=1)
    assert not list(folder.glob("#*"))
    run(folder, "-c", "md.gro")
    assert before.pop("md.psf") == (folder / "md.psf").read_bytes()
    assert {name: (folder / f"#{name}.1#").read_bytes() for name in before} == before
    assert len(frames(folder)[0].x) == 36


@pytest.mark.slow
def test_bad_input_gets_one_message(tmp_path):
    folder = folder_of(tmp_path)
    (folder / "bad.chk").write_bytes(os.urandom(200_000))
    for arguments, message in (
        (["-c", "gone.gro"], "gone.gro: No such file"),
        (["-platform", "Abacus"], "Abacus"),
        (["-cpi", "bad.chk"], "bad.chk is no checkpoint"),
        (["-f", "topol.top"], "topol.top, line 1: expected 'name = value'"),
    ):
        assert re.fullmatch(
            f"galaforces: error: .*{message}.*", run(folder, *arguments, status=1).splitlines()[-1]
        )


def test_a_blow_up_names_the_step_and_the_particles(tmp_path):
    folder = folder_of(tmp_path)
    lines = (folder / "conf.gro").read_text().splitlines()
    lines[-2] = lines[-2][:20] + f"{float(lines[-9][20:28]) + 0.08:8.3f}" + lines[-9][28:]
    (folder / "conf.gro").write_text("\n".join(lines))
    output = run(folder, status=1)
    assert "blew up at step 1." in output and "216 (W of W" in output and "209 (W of W" in output
    assert column(folder) == [0] and not (folder / "md.gro").exists()


@pytest.mark.peer
@pytest.mark.unseeded
@pytest.mark.parametrize("ranks", [1, 2])
def test_many_folders(ranks, tmp_path):
    launcher = outputs.launcher_for(ranks)
    for name, settings in zip(
        "abcdef", ["", "pull=yes", "", "", "ld-seed=3", "ld-seed=3"], strict=True
    ):
        folder_of(tmp_path / name, settings)
    output = run(tmp_path, "-nt", 1, "-multidir", *"abcdef", status=1, launcher=launcher)
    assert output.count("these folders failed: b\n") == 1
    ends = [read_gro(tmp_path / name / "md.gro").positions.tobytes() for name in "acdef"]
    assert len(set(ends)) == 4 and ends[-1] == ends[-2]
    assert not list(tmp_path.glob("*/#*"))
