"""A run's log, its clock, and what becomes of the files of an earlier run."""

import errno
import os
import platform
import re
import subprocess
import tracemalloc
from unittest import mock

import numpy as np
import openmm
import pytest
import solution
from following import command, pulling, run, simulation_of, write_index, xvg
from gromacs import gromacs
from outputs import column, energies, frames, full_frames, snapshot
from processes import limited_to, size, start, wait_for

import openmm_galaforces as gala
from openmm_galaforces.command.run import summary
from openmm_galaforces.command.run.dynamics import Dynamics

PULLING = f"{pulling('c0 c2', 'groups=1,2 k=100')} pull-nstxout=10 pull-nstfout=10"


def backing_up(folder, *words, **options):
    with mock.patch.object(summary, "plot", return_value=None):
        return command(folder, "run", "-platform", "CPU", "-deffnm", "md", *words, **options)


@pytest.mark.peer
def test_nsteps_counts_from_the_checkpoint_as_in_mdrun(tmp_path):
    solution.write(tmp_path, "nstenergy=25 nstcalcenergy=25 init-step=25")
    gromacs(tmp_path, "grompp", "-o", "gmx", "-maxwarn", 9)
    for steps in (50, 50, 50, -2):
        run(tmp_path, "-cpi", "-nsteps", steps)
        gromacs(tmp_path, "mdrun", "-nt", 1, "-deffnm", "gmx", "-cpi", "-nsteps", steps)
        assert energies(tmp_path)["Time"] == pytest.approx(energies(tmp_path, "gmx")["Time"])
    assert column(tmp_path)[-1] == 225


@pytest.mark.parametrize("how", [backing_up, run])
def test_a_fresh_run_leaves_no_file_of_the_one_before(how, tmp_path):
    write_index(solution.write(tmp_path, f"{PULLING} nstvout=10"))
    inputs = set(snapshot(tmp_path))
    for more in ([], ["-cpi", "-noappend"]):
        run(tmp_path, "-n", "index", "-nsteps", 20, "-cpnum", *more)
    earlier = {name: content for name, content in snapshot(tmp_path).items() if name not in inputs}
    assert {"md.part0002_pullx.xvg", "md.part0002.log", "md_step40.chk"} < set(earlier)
    run(tmp_path, "-n", "index", "-nsteps", 0, name="md_step7")  # another run, despite its name
    solution.write(tmp_path, f"{PULLING} pull-nstxout=0 nstxout-compressed=0")
    how(tmp_path, "-n", "index", "-nsteps", 20, "-cpnum", "-noconfout")
    present = snapshot(tmp_path)
    assert earlier.pop("md.tpr") == present["md.tpr"]  # and so needs no backup
    written = {"md.csv", "md.edr", "md.log", "md.chk", "md_pullf.xvg"}
    assert set(earlier) & set(present) == {*written, "md_step20.chk"} and "md_step7.chk" in present
    for name in set(earlier) - (written if how is run else set()):  # -nobackup only overwrites
        assert present[f"#{name}.1#"] == earlier[name], name


def test_going_back_to_a_kept_checkpoint_moves_what_came_after_it(tmp_path):
    solution.write(tmp_path)
    for more in ([], ["-cpi", "-noappend"], ["-cpi", "-noappend"]):
        run(tmp_path, "-nsteps", 20, "-cpnum", "-cpo", "md.cpt", *more)
    backing_up(tmp_path, "-cpi", "md_step20.chk", "-noappend", "-nsteps", 5, "-cpo", "md.cpt")
    tables = sorted(path.name for path in tmp_path.glob("md*.csv"))
    assert tables == ["md.csv", "md.part0002.csv"] and column(tmp_path) == [0, 20]
    assert [path.name for path in tmp_path.glob("md_step*")] == ["md_step20.chk"]
    assert {"#md.part0003.csv.1#", "#md_step60.chk.1#", "#md.chk.1#"} < set(snapshot(tmp_path))


def test_a_checkpoint_that_is_missing_costs_no_file(tmp_path):
    run(solution.write(tmp_path, "nsteps=20"))
    before = snapshot(tmp_path)
    for more in (["-append"], []):
        assert "no typo.chk, but this run has md.chk" in run(
            tmp_path, "-cpi", "typo.chk", *more, status=1
        )
    (tmp_path / "md.chk").rename(tmp_path / "away")
    assert "-append has nothing to go on from" in run(tmp_path, "-cpi", "-append", status=1)
    assert snapshot(tmp_path) | {"md.chk": before["md.chk"]} == before | {"away": before["md.chk"]}
    run(tmp_path, "-cpi")
    assert (tmp_path / "#md.xtc.1#").read_bytes() == before["md.xtc"]


def test_without_locks_a_second_run_is_still_refused(tmp_path):
    solution.write(tmp_path, "nsteps=0")
    with subprocess.Popen(["true"]) as ended:
        pass
    with mock.patch("fcntl.flock", side_effect=OSError(errno.ENOSYS, "no locks")):
        for owner in (f"{platform.node()} {os.getppid()}", f"elsewhere {ended.pid}"):
            (tmp_path / ".md.lock").write_text(f"{owner}\n")
            assert "If it has ended, remove .md.lock" in run(tmp_path, status=1)
        (tmp_path / ".md.lock").write_text(f"{platform.node()} {ended.pid}\n")
        run(tmp_path)


@pytest.mark.parametrize("settings", ["integrator=steep", "tcoupl=berendsen"])
def test_the_log_has_all_that_was_said_and_who_said_it(settings, tmp_path):
    printed = run(solution.write(tmp_path, f"{settings} nsteps=20"), "-pin", "on")
    log = (tmp_path / "md.log").read_text()
    assert "these settings are replaced" in printed and "-pin on" in printed
    assert set(printed.splitlines()) < set(log.splitlines())
    for text in (gala.__version__, openmm.version.version, platform.node(), "-nobackup -pin on\n"):
        assert text in log


@pytest.mark.unseeded
@pytest.mark.parametrize("settings", [solution.PRESSURE, "integrator=sd"])
def test_a_run_is_repeated_from_the_seeds_in_its_log(settings, tmp_path):
    settings += " nsteps=40"
    solution.write(tmp_path, f"{settings} gen-seed=-1 ld-seed=-1")
    for name in ("other", "md"):
        run(tmp_path, "-nsteps", 20, "-po", name=name)
    run(tmp_path, "-f", "mdout", "-nsteps", 20, name="from_mdout")
    run(tmp_path, "-cpi")
    seeds = set(re.findall(r"(\w+-seed) = (\d+)", (tmp_path / "md.log").read_text()))
    assert len(seeds) == 2
    solution.write(tmp_path, f"{settings} {' '.join(map('='.join, seeds))}")
    for more in (["-nsteps", 20], ["-cpi"]):
        run(tmp_path, *more, name="again")
    tables = {name: column(tmp_path, "Kinetic (kJ/mol)", name) for name in ("md", "again", "other")}
    assert tables["md"] == tables["again"] and tables["md"][:2] != tables["other"]
    assert column(tmp_path, "Kinetic (kJ/mol)", "from_mdout") == tables["md"][:2]


@pytest.mark.slow
def test_the_log_grows_and_a_failed_write_of_it_stops_the_run(tmp_path):
    solution.write(tmp_path, "nsteps=-1 nstenergy=0 nstxout-compressed=0")
    log, process = tmp_path / "md.log", start(tmp_path)
    wait_for(process, lambda: log.exists() and re.search(r"step \d+, .* ns/day", log.read_text()))
    process.terminate()
    process.communicate()
    assert "by SIGTERM" in log.read_text()
    with open(log, "a") as file:
        file.write("a line that a kill has cut" * 2000)
    process = start(tmp_path, "-cpi", "-cpt", 0, **limited_to(size(log) + 1500))
    assert "error: md.log: File too large" in process.communicate()[0] and process.returncode == 1
    run(tmp_path, "-cpi", "-nsteps", 1)
    assert len(re.findall("^Log of openmm_galaforces", log.read_text(), re.MULTILINE)) == 3


def test_every_time_is_tinit_and_the_steps_times_dt(tmp_path):
    """At 10^11 ps, each step of a clock that sums them is off by 4e-6 ps."""
    first = 5 * 10**12
    settings = f"{PULLING} pull-nstxout=500 tinit=0.5 init-step={first} nstenergy=500 nstxout=500"
    write_index(solution.write(tmp_path, settings))
    for _ in range(2):
        run(tmp_path, "-n", "index", "-cpi", "-nsteps", 1000)
    times = [0.5 + step * 0.02 for step in range(first, first + 2001, 500)]
    assert column(tmp_path, "Time (ps)") == energies(tmp_path)["Time"].tolist() == times
    assert xvg(tmp_path / "md_pullx.xvg")[0][:, 0].tolist() == times
    assert frames(tmp_path)[-1].time == full_frames(tmp_path)[-1].time == np.float32(times[-1])
    with mock.patch.object(Dynamics, "finish", autospec=True) as finish:
        run(tmp_path, "-n", "index", "-cpi", "-nsteps", 1000)
    clock = finish.call_args[0][0]._simulation.context.getTime()._value  # which the forces follow
    assert clock == 0.5 + (first + 3000) * 0.02


@pytest.mark.peer
@pytest.mark.filterwarnings("ignore:.*these settings are replaced")
def test_the_density_counts_frozen_beads_as_gromacs_does(tmp_path):
    solution.write(tmp_path, f"{solution.PRESSURE} nsteps=0 freezegrps=CHN freezedim=Y,Y,Y")
    gromacs(tmp_path, "grompp", "-o", "gmx", "-maxwarn", 9)
    gromacs(tmp_path, "mdrun", "-nt", 1, "-deffnm", "gmx")
    run(tmp_path)
    simulation = simulation_of(tmp_path)
    gala.ThermoReporter(tmp_path / "script.csv", 1).report(simulation, None)
    (expected,) = energies(tmp_path, "gmx")["Density"]
    assert energies(tmp_path)["Density"][0] == pytest.approx(expected, rel=1e-6)
    assert column(tmp_path, "Density (g/mL)", "script") == pytest.approx([expected / 1000], 1e-6)


def test_the_closing_averages_take_the_same_memory_for_any_table(tmp_path):
    peaks = []
    for count in (5003, 50_003):
        rows = np.random.default_rng(0).normal(300, 9, (count, 4)).round(3)
        rows[777, 3] = 900
        header = "Step,Time (ps),Potential (kJ/mol),Temperature (K)"
        np.savetxt(tmp_path / "md.csv", rows, "%.3f", ",", header=header, comments="")
        tracemalloc.start()
        digest = summary.digest(tmp_path / "md.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        error = np.std([part.mean() for part in np.array_split(rows[:, 3], 5)], ddof=1) / 5**0.5
        assert list(summary.averages(digest))[2].endswith(f"{rows[:, 3].mean():.6g} +- {error:.2g}")
        assert digest.curves[:, 3].max() == 900 and digest.curves[:, 3].min() == rows[:, 3].min()
    assert peaks[1] < 1.1 * peaks[0]
