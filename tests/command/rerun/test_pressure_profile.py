"""galaforces pressure-profile."""

import csv
import re

import numpy as np
import pytest
import solution
from following import command, run, write_index
from outputs import column, snapshot

from openmm_galaforces.command import flags
from openmm_galaforces.command.rerun.blocks import Blocks

HEADINGS = ["z (nm)", *(f"P{a}{a}{kind} (bar)" for kind in ("", " error") for a in "xyz")]


def profile(folder, *words, status=0):
    usual = "-platform", "CPU", "-nt", 2, "-nobackup"
    return command(folder, "pressure-profile", *usual, *words, status=status)


def table(folder):
    with open(folder / "pressure_profile.csv") as file:
        headings, *rows = csv.reader(file)
    assert headings == HEADINGS
    return np.array(rows, dtype=float)


def printed_moments(text):
    """By half and moment."""
    return np.array(re.findall(r"(\S+) \+- \S+\n", text), dtype=float).reshape(3, 3)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    settings = f"{solution.PRESSURE} nsteps=400 nstxout=20 nstvout=20 nstxout-compressed=20"
    folder = solution.write_rings(tmp_path_factory.mktemp("ran"), settings, 18, 6)
    run(folder)
    return folder


def test_the_profile_adds_up_to_the_runs_pressure_and_tension(ran):
    printed = profile(ran, "-rerun", "md.trr", "-center", "CHN", "-bin", 0.2)
    rows, (lower, upper, whole) = table(ran), printed_moments(printed)
    height = np.mean(column(ran, "Lz (nm)"))
    assert rows[:, 0] == pytest.approx((np.arange(16) - 7.5) * height / 16)
    expected = [np.mean(column(ran, f"P{a}{a} (bar)")) for a in "xyz"]
    assert rows[:, 1:4].mean(axis=0) == pytest.approx(expected, abs=0.1)
    tension = np.mean(column(ran, "Surface tension (bar nm)"))
    assert lower[0] + upper[0] == pytest.approx(tension, abs=0.5) == whole[0]
    assert (ran / "pressure_profile.png").read_bytes().startswith(b"\x89PNG")


def test_a_window_of_time_goes_to_a_table_of_its_own(ran):
    printed = profile(ran, "-rerun", "md.trr", "-b", 2.8, "-e", 4.4, "-o", "part.csv")
    assert "5 frames" in printed and (ran / "part.png").exists()
    times, pressures = (np.array(column(ran, name)) for name in ("Time (ps)", "Pzz (bar)"))
    found = np.loadtxt(ran / "part.csv", delimiter=",", skiprows=1)[:, 3].mean()
    assert found == pytest.approx(pressures[abs(times - 3.6) < 0.9].mean(), abs=0.1)


@pytest.mark.parametrize(
    "words, message",
    [
        ("-b 4 -e 2", "-e 2 must not be before -b 4"),
        ("-o a.trr", "-o must name a .csv"),
        ("-deffnm a", "-o names its table"),
    ],
)
def test_a_flag_that_would_have_no_effect_is_refused(words, message, capsys):
    with pytest.raises(SystemExit):
        flags.parse(["pressure-profile", "-rerun", "md.xtc", *words.split()])
    assert message in capsys.readouterr().err


def test_the_moments_are_those_of_the_table(ran):
    moments = printed_moments(profile(ran, "-rerun", "md.gro", "-center", "CHN", "-bin", 0.01))
    z, xx, yy, zz = table(ran)[:, :4].T
    weights = ((xx + yy) / 2 - zz) * (z[1] - z[0])
    for found, side, arm in zip(moments, (z < 0, z > 0, z == z), (-z, z, z), strict=True):
        expected = [sign * (weights * arm**k)[side].sum() for k, sign in enumerate((-1, 1, 1))]
        assert found == pytest.approx(expected, rel=1e-3, abs=0.02)


def test_drawn_velocities_give_an_ideal_gas_its_pressure(tmp_path):
    """A rigid dumbbell counts as one particle, whatever its rotation gives to m v v."""
    solution.write(tmp_path, "tc-grps=System tau-t=1 ref-t=200")
    (tmp_path / "topol.top").write_text(
        "[ defaults ]\n1 2\n[ atomtypes ]\nA 50 0 A 0 0\n[ moleculetype ]\nD 1\n[ atoms ]\n"
        "1 A 1 D A 1 0\n2 A 1 D A 2 0\n[ constraints ]\n1 2 1 0.5\n[ molecules ]\nD 108\n"
    )
    x = 0.5 * np.indices((6, 6, 6)).reshape(3, -1).T
    solution.write_gro(tmp_path / "conf.gro", [("D", "A")] * 216, x, 3)
    (tmp_path / "gas.gro").write_text((tmp_path / "conf.gro").read_text() * 100)
    assert "drawn at ref-t for 100 frames" in profile(tmp_path, "-rerun", "gas.gro", "-bin", 1.5)
    rows = table(tmp_path)
    pressure = 108 * 0.0083144626 * 200 / 27 * 16.6053907
    assert rows[:, 1:4].mean() == pytest.approx(pressure, rel=0.04)


@pytest.mark.parametrize("shift", [0, 2.2, 3.5])
def test_head_groups_far_apart_still_mark_the_midplane(shift, tmp_path):
    """Across the water they are nearer to each other than across the membrane."""
    solution.write(tmp_path, chains=2, settings=solution.ONE_BATH)
    text = (tmp_path / "topol.top").read_text().replace("W 210\n", "")
    (tmp_path / "topol.top").write_text(text.replace("0.47 3000", "0.3 3000"))
    z = np.array([1.4, 0.92, 0.45, -1.4, -0.92, -0.45])
    x = np.column_stack([[1, 1, 1, 3, 3, 3], [1] * 6, (z + shift) % 5])
    solution.write_gro(tmp_path / "conf.gro", [("CHN", name) for name in "ABCABC"], x, 5)
    write_index(tmp_path, {"heads": [1, 4]})
    profile(tmp_path, "-rerun", "conf.gro", "-n", "index", "-center", "heads")
    rows = table(tmp_path)
    reached = np.abs(rows[np.abs(rows[:, 3]) > 1e-6, 0])
    assert reached.min() == pytest.approx(0.45) and reached.max() < 1.5


@pytest.mark.parametrize(
    "words, message",
    [
        ("-center lipids", "-center names the group lipids, but there are only CHN"),
        ("-center none -n index", "-center names the group none, which is empty"),
        ("-bin 1e-9", "-bin 1e-09 must give 2 to 100000 slabs"),
        ("-bin 2", "-bin 2 must give 2 to"),
        ("-b 100", "md.xtc ends at 8 ps, before -b"),
        ("-b 0.1 -e 0.2", "md.xtc has no frame from -b to -e 0.2"),
        ("-o lost/a.csv", "cannot write lost/a.csv: its folder does not exist"),
    ],
)
def test_a_refusal_changes_no_file(ran, words, message):
    write_index(ran, {"none": []})
    before = snapshot(ran)
    assert message in profile(ran, "-rerun", "md.xtc", *words.split(), status=1)
    assert snapshot(ran) == before


@pytest.mark.parametrize("count", [2, 19, 20, 21, 1000])
def test_blocks_give_the_error_of_their_means(count):
    values, blocks = np.random.default_rng(0).normal(size=(count, 3000)), Blocks()
    for row in values:
        blocks.add(row)
    assert blocks.mean() == pytest.approx(values.mean(axis=0))
    assert np.mean(blocks.error() ** 2) == pytest.approx(1 / count, rel=0.08)
