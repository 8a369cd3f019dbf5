"""PLUMED, from the command and from a script."""

import os
import subprocess

import numpy as np
import pytest
import solution
from following import pulling
from outputs import COMMAND, column, energies, run, snapshot
from plumed_cases import DISTANCE, RESTRAINT, python, written
from processes import size, start, wait_for
from support import need_platform

from openmm_galaforces.files.gro import read_gro
from openmm_galaforces.files.plumed import find_kernel

METAD = f"""{DISTANCE}METAD ...
  ARG=d SIGMA=0.05 HEIGHT=1 PACE=10 BIASFACTOR=8 LABEL=m
... METAD
PRINT ARG=d,m.bias STRIDE=5 FILE=COLVAR
"""


@pytest.mark.peer
@pytest.mark.parametrize("platform", ["CPU", "Reference", "OpenCL"])
def test_a_restraint_equals_the_same_one_by_pulling(platform, kernel, tmp_path):
    need_platform(platform)
    settings = f"{solution.PRESSURE} nsteps=40 nstenergy=10 continuation=yes gen-temp=0"
    flags = "-platform", platform, "-barostat", "c-rescale"
    run(written(tmp_path, RESTRAINT, settings), "-plumed", "plumed", *flags)
    umbrella = pulling("c0 c2", "groups=1,2 k=800 init=0.9")
    solution.write(tmp_path, f"{settings} {umbrella} pull-nstxout=5")
    run(tmp_path, "-n", "index", *flags, name="pull")
    ours, pulled = energies(tmp_path), energies(tmp_path, "pull")
    assert ours["PLUMED"] == pytest.approx(pulled["COM Pull En."], abs=0.05)
    assert ours["PLUMED"][0] > 50
    for term, error in (("Potential", 0.3), ("Pres-YY", 2), ("Pres-YZ", 2), ("Volume", 1e-3)):
        assert ours[term] == pytest.approx(pulled[term], abs=error), term
    distances = np.loadtxt(tmp_path / "pull_pullx.xvg", comments=("#", "@"))
    # Off our kernels, a step's last evaluation comes after the barostat's move, if it has one.
    rows = slice(None) if platform != "Reference" else slice(1, None, 2)
    assert np.loadtxt(tmp_path / "COLVAR")[rows] == pytest.approx(distances[rows], abs=2e-4)


def assert_each_once(folder, last):
    hills, rows = np.loadtxt(folder / "HILLS"), np.loadtxt(folder / "COLVAR")
    assert hills[:, 0] == pytest.approx(0.02 * np.arange(10, last + 1, 10))
    assert rows[:, 0] == pytest.approx(0.02 * np.arange(0, last + 1, 5))
    # The bias that was felt is the sum of the hills before, each cut off as PLUMED does.
    for time, distance, bias in rows[:: max(len(rows) // 20, 1)]:
        _, centres, widths, heights, factor = hills[hills[:, 0] < time - 1e-6].T
        shapes = np.exp(-((distance - centres) ** 2) / (2 * widths**2))
        cut = np.maximum(shapes - np.exp(-6.25), 0) / (1 - np.exp(-6.25))
        assert bias == pytest.approx((heights * (1 - 1 / factor)) @ cut, abs=2e-3)


@pytest.mark.peer
@pytest.mark.parametrize("barostat", ["c-rescale", "monte-carlo"])
def test_each_hill_is_laid_once_through_kills(barostat, kernel, tmp_path):
    written(tmp_path, METAD, f"{solution.PRESSURE} nsteps=-1 nstenergy=10")
    flags = "-plumed", "-barostat", barostat, "-cpi"
    run(tmp_path, *flags, "-nsteps", 29)  # the next step has a hill
    run(tmp_path, *flags, "-nsteps", 21)  # and so has this one
    for minutes in (15, 0.0005):
        process, goal = start(tmp_path, *flags, "-cpt", minutes), size(tmp_path / "HILLS") + 6000
        wait_for(process, lambda goal=goal: size(tmp_path / "HILLS") > goal)
        process.kill()
        process.communicate()
    last = 10 * len((tmp_path / "HILLS").read_text().splitlines()) + 100
    run(written(tmp_path, METAD, f"{solution.PRESSURE} nsteps={last} nstenergy=10"), *flags)
    assert_each_once(tmp_path, last)
    (tmp_path / "HILLS").rename(tmp_path / "elsewhere")
    before = snapshot(tmp_path)
    assert "HILLS is missing" in run(tmp_path, *flags, status=1)
    assert "is from a run with -plumed" in run(tmp_path, "-cpi", status=1)
    assert snapshot(tmp_path) == before


@pytest.mark.peer
def test_a_script_lays_each_hill_once_with_a_barostat_and_reports(kernel, tmp_path):
    python(
        written(tmp_path, METAD, solution.PRESSURE),
        """
simulation = top.createSimulation(platform="CPU")
simulation.system.addForce(gala.PlumedForce(open("plumed.dat").read()))
system = openmm.XmlSerializer.clone(simulation.system)
state = simulation.context.getState(positions=True, velocities=True)
simulation = openmm.app.Simulation(top.topology, system, openmm.VerletIntegrator(0.02))
simulation.context.setState(state)
simulation.reporters.append(gala.ThermoReporter("thermo.csv", 5))
simulation.reporters.append(openmm.app.StateDataReporter("log", 2, potentialEnergy=True))
simulation.step(200)
""".replace("(0.02))", "(0.02), openmm.Platform.getPlatformByName('CPU'))"),
    )
    assert_each_once(tmp_path, 200)
    assert "partial" not in (tmp_path / "thermo.csv").read_text()
    assert not list(tmp_path.glob("bck.*"))


@pytest.mark.peer
def test_plumed_gets_the_true_charges_under_pme(kernel, tmp_path):
    script = "d: DIPOLE GROUP=1-3 COMPONENTS\nPRINT ARG=d.z FILE=COLVAR\n"
    run(written(tmp_path, script, "coulombtype=pme nsteps=1 continuation=yes"), "-plumed")
    rows = (tmp_path / "conf.gro").read_text().splitlines()
    expected = float(rows[2][36:]) - float(rows[4][36:])  # of the charges 1 and -1
    assert np.loadtxt(tmp_path / "COLVAR")[0, 1] == pytest.approx(expected, abs=1e-5)


COUPLED = "free-energy=yes couple-moltype=CHN init-lambda=0.5 nsteps=1 continuation=yes"
WEIGHED = """c: COM ATOMS=1-3
p: POSITION ATOM=c NOPBC
d: DIPOLE GROUP=1-3 COMPONENTS
PRINT ARG=p.z,d.z FILE=COLVAR
"""


@pytest.mark.peer
@pytest.mark.parametrize("first, last, charge", [("vdw-q", "vdw", 1), ("vdw", "vdw-q", 0)])
def test_plumed_gets_the_masses_of_frozen_beads_and_the_charges_of_state_a(
    first, last, charge, kernel, tmp_path
):
    settings = f"{COUPLED} couple-lambda0={first} couple-lambda1={last}"
    run(written(tmp_path, WEIGHED, f"{settings} freezegrps=CHN freezedim=Y,Y,Y"), "-plumed")
    z = read_gro(tmp_path / "conf.gro").positions[:3, 2]
    expected = [np.average(z, weights=[72, 54, 72]), charge * (z[0] - z[2])]
    assert np.loadtxt(tmp_path / "COLVAR")[0, 1:] == pytest.approx(expected, abs=1e-5)


@pytest.mark.peer
def test_a_script_gives_plumed_the_same_or_an_error(kernel, tmp_path):
    settings = f"{COUPLED} couple-lambda1=vdw freezegrps=CHN freezedim=Y,Y,Y"
    python(
        written(tmp_path, WEIGHED, settings),
        """
import pytest
def step(system, script):
    system.addForce(gala.PlumedForce(script))
    platform = openmm.Platform.getPlatform("CPU")
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(top.positions)
    context.getIntegrator().step(3)
for script, message in (
    ("c: COM ATOMS=1-3\\nd: DISTANCE ATOMS=c,40\\nPRINT ARG=d FILE=a", "masses are not known"),
    ("d: DIPOLE GROUP=1-3\\nPRINT ARG=d FILE=b", "harges"),
    ("d: DISTANCE ATOMS=1,40\\nCOMMITTOR ARG=d BASIN_LL1=0 BASIN_UL1=9", "before step 1"),
):
    with pytest.raises(openmm.OpenMMException, match=message):
        step(openmm.XmlSerializer.clone(top.createSystem()), script)
step(top.createSystem(), open("plumed.dat").read())
""",
    )
    z = read_gro(tmp_path / "conf.gro").positions[:3, 2]
    expected = [np.average(z, weights=[72, 54, 72]), z[0] - z[2]]
    assert np.loadtxt(tmp_path / "COLVAR")[0, 1:] == pytest.approx(expected, abs=1e-5)


@pytest.mark.peer
def test_a_walker_cuts_back_its_own_hills_and_no_others(kernel, tmp_path):
    walker = "WALKERS_N=2 WALKERS_ID=0 WALKERS_DIR=hills WALKERS_RSTRIDE=10 PACE"
    (written(tmp_path, METAD.replace("PACE", walker)) / "hills").mkdir()
    run(tmp_path, "-plumed", "-nsteps", 100)
    saved, other = (tmp_path / "md.chk").read_bytes(), (tmp_path / "hills/HILLS.0").read_bytes()
    (tmp_path / "hills/HILLS.1").touch()
    run(tmp_path, "-plumed", "-cpi", "-nsteps", 60)
    (tmp_path / "md.chk").write_bytes(saved)  # as a kill leaves it
    (tmp_path / "hills/HILLS.1").write_bytes(other)
    run(tmp_path, "-plumed", "-cpi")
    assert np.loadtxt(tmp_path / "hills/HILLS.0")[:, 0] == pytest.approx(0.2 * np.arange(1, 21))
    assert (tmp_path / "hills/HILLS.1").read_bytes() == other


@pytest.mark.peer
def test_the_bias_goes_on_only_as_it_was_at_the_checkpoint(kernel, tmp_path):
    script = METAD.replace("PACE", "GRID_MIN=0 GRID_MAX=3 GRID_WFILE=grid GRID_WSTRIDE=10 PACE")
    run(written(tmp_path, script), "-plumed", "-cpnum", "-nsteps", 50)
    run(tmp_path, "-plumed", "-cpi", "-nsteps", 50)
    hills = (tmp_path / "HILLS").read_bytes()
    written(tmp_path, script.replace("HEIGHT=1", "HEIGHT=2"))
    assert "changed: PLUMED's script" in run(tmp_path, "-plumed", "-cpi", status=1)
    written(tmp_path, script.replace("PACE", "GRID_RFILE=grid PACE"))
    aside = "-plumed", "-cpi", "md_step50.chk"
    assert "grid is not of the checkpoint's step" in run(tmp_path, *aside, status=1)
    run(written(tmp_path, f"RESTART # as it was\n{script}"), *aside)
    assert np.loadtxt(tmp_path / "HILLS")[:, 0] == pytest.approx(0.2 * np.arange(1, 21))
    assert (tmp_path / "#HILLS.1#").read_bytes() == hills


@pytest.mark.peer
@pytest.mark.parametrize("folders", [["a"], ["a", "b"]])
def test_a_committor_ends_the_run_cleanly(folders, kernel, tmp_path):
    """The basin is the time from step 34 on, in the first folder. An exchange ends in step."""
    for name, start_of_basin in zip(folders, (0.67, 90), strict=False):
        script = f"t: TIME\nCOMMITTOR ARG=t BASIN_LL1={start_of_basin} BASIN_UL1=99 FILE=basin\n"
        written(tmp_path / name, script)
    exchanges = ["-replex", 10] * (len(folders) > 1)
    printed = run(tmp_path, "-plumed", "-multidir", *folders, *exchanges)
    (last,) = {column(tmp_path / name)[-1] for name in folders}
    assert 35 <= last <= (40 if exchanges else 35) and f"ended the run at step {last:g}" in printed
    assert all((tmp_path / name / "md.gro").exists() for name in folders)
    assert "COMMITTED TO BASIN 1" in (tmp_path / "a/basin").read_text()


@pytest.mark.peer
def test_each_folder_of_an_exchange_has_its_own_files(kernel, tmp_path):
    for name, temperature in (("a", 300), ("b", 305)):
        written(tmp_path / name, METAD, f"ref-t={temperature},{temperature}")
    run(tmp_path, "-multidir", "a", "b", "-replex", 10, "-plumed", "plumed.dat")
    for name in "ab":
        assert_each_once(tmp_path / name, 200)


@pytest.mark.peer
@pytest.mark.parametrize(
    "script, message",
    [
        ("d: DISTANZ ATOMS=1,2\n", "DISTANZ"),
        ("e: ENERGY\nPRINT ARG=e FILE=E\n", "ENERGY is not provided"),
        (METAD.replace("PACE", "WALKERS_MPI PACE"), "WALKERS_MPI is not provided"),
    ],
)
def test_a_bad_script_is_named(script, message, kernel, tmp_path):
    assert message in run(written(tmp_path, script), "-plumed", status=1)
    assert not (tmp_path / "md.csv").exists()


@pytest.mark.peer
def test_the_command_finds_the_kernel_beside_the_program(kernel, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PLUMED_KERNEL"}
    environment["PATH"] = f"{find_kernel().parents[1] / 'bin'}{os.pathsep}{os.environ['PATH']}"
    run(written(tmp_path, METAD), "-plumed", env=environment)
    assert_each_once(tmp_path, 200)


@pytest.mark.peer
def test_what_is_missing_comes_with_its_cure(kernel, tmp_path):
    written(tmp_path, RESTRAINT)
    printed = run(tmp_path, "-plumed", status=1, env=os.environ | {"PLUMED_KERNEL": "absent.so"})
    assert "conda install -c conda-forge plumed, and set PLUMED_KERNEL" in printed
    (tmp_path / "plumed.py").write_text("raise ImportError")
    done = subprocess.run([*COMMAND, "-plumed"], cwd=tmp_path, text=True, capture_output=True)
    assert done.returncode == 1 and "pip install 'openmm_galaforces[plumed]'" in done.stderr


@pytest.mark.peer
def test_plumed_weighs_the_members_of_a_rigid_body(kernel, tmp_path):
    python(
        written(tmp_path, "c: COM ATOMS=1-3\np: POSITION ATOM=c\nPRINT ARG=p.x FILE=COLVAR\n"),
        """
x = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
info = gala.AllInfo(types=["A"] * 3, positions=x, box=[9] * 3, masses=[5, 2, 1], bodies=[0, 0, -1])
model = gala.Application(info)
(system := model.createSystem()).addForce(gala.PlumedForce(open("plumed.dat").read()))
context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatform("CPU"))
model.setState(context)
context.getIntegrator().step(2)
""",
    )
    assert np.loadtxt(tmp_path / "COLVAR")[:, 1] == pytest.approx(0.5)
