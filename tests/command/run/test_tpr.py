"""NAME.tpr serves GROMACS's tools and MDAnalysis as grompp's does."""

import os

import numpy as np
import pytest
import solution
from following import run, write_index
from gromacs import attempt, gromacs, table
from random_folders import Folder
from support import need_module

from openmm_galaforces.files.gro import read_gro


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    """The box cuts the molecules, in the structure and in the frames."""
    folder = solution.write_rings(tmp_path_factory.mktemp("rings"), "nsteps=400", 30, 6)
    names = [("CHN", name) for name in "ABCD"] * 30 + [("W", "W")] * 96
    positions = (read_gro(folder / "conf.gro").positions + 0.5) % 3
    solution.write_gro(folder / "conf.gro", names, positions, 3)
    run(folder)
    gromacs(folder, "grompp", "-o", "gmx", "-maxwarn", 9)
    gromacs(folder, "trjconv", "-s", "gmx", "-f", "md.xtc", "-pbc", "atom", "-o", "cut", choice="0")
    return folder


@pytest.mark.peer
@pytest.mark.parametrize("program", ["gmx_d", "gmx"])
def test_gromacs_tools_give_the_same(rings, program, tmp_path):
    def call(tool, name, output, *more, choice):
        words = "-s", rings / f"{name}.tpr", "-f", rings / "cut.xtc", "-o", output, *more
        gromacs(tmp_path, tool, *words, choice=choice, program=program)
        return tmp_path / output

    found, expected = (
        call("trjconv", name, f"{name}.gro", "-pbc", "mol", choice="0\n").read_text()
        for name in ("md", "gmx")
    )
    assert found == expected
    for tool in ("rms", "rmsf", "gyrate", "density", "msd"):
        choice = "CHN\n" * (1 + (tool == "rms"))
        found, expected = (
            table(call(tool, name, f"{name}_{tool}.xvg", choice=choice)) for name in ("md", "gmx")
        )
        assert expected.any() and found == pytest.approx(expected, rel=1e-5, abs=2e-4), tool


@pytest.mark.peer
@pytest.mark.parametrize("program", ["gmx_d", "gmx"])
def test_mdrun_refuses_it(rings, program, tmp_path):
    done = attempt(tmp_path, "mdrun", "-s", rings / "md.tpr", program=program)
    assert done.returncode and "No ir in input file" in done.stderr


@pytest.mark.peer
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("GALAFORCES_RANDOM_RUNS", 6))))
def test_mdanalysis_finds_what_grompps_has(seed, tmp_path):
    folder = Folder(seed)
    settings = f"{folder.write(tmp_path)[0]} {solution.ONE_BATH} nsteps=0 epsilon-rf=0"
    write_index(tmp_path, folder.groups)
    solution.write_mdp(tmp_path / "grompp.mdp", f"{solution.SETTINGS} {settings}")
    files = "-n", "index.ndx", "-r", "conf.gro", "-maxwarn", 99
    gromacs(tmp_path, "grompp", *files, "-o", "gmx")
    run(tmp_path, *files)
    universe = need_module("MDAnalysis").Universe
    ours, theirs = (universe(tmp_path / f"{name}.tpr").atoms for name in ("md", "gmx"))
    for name in "names types resnames resids molnums moltypes segids fragindices".split():
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name
    for name in ("masses", "charges", "positions"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-6), name
    for name in ("bonds", "angles", "dihedrals", "impropers"):
        assert np.array_equal(getattr(ours, name).indices, getattr(theirs, name).indices), name
    words = "-f", "conf.gro", "-pbc", "mol"
    for name in () if folder.is_slab else ("md", "gmx"):
        gromacs(
            tmp_path, "trjconv", "-s", f"{name}.tpr", *words, "-o", f"{name}_whole.gro", choice="0"
        )
    if not folder.is_slab:
        assert len({(tmp_path / f"{name}_whole.gro").read_text() for name in ("md", "gmx")}) == 1


def test_another_programs_file_is_backed_up_even_with_nobackup(tmp_path):
    (solution.write(tmp_path, "nsteps=20") / "md.tpr").write_bytes(b"of grompp")
    run(tmp_path)
    run(tmp_path, "-c", "md.gro")
    assert [path.read_bytes() for path in tmp_path.glob("#md.tpr*")] == [b"of grompp"]


def test_a_run_that_goes_on_keeps_its_file_or_gets_one(tmp_path):
    run(solution.write(tmp_path, "nsteps=20"))
    first = (tmp_path / "md.tpr").read_bytes()
    run(tmp_path, "-cpi", "-nsteps", 20, "-c", "md.gro")
    assert (tmp_path / "md.tpr").read_bytes() == first
    (tmp_path / "md.tpr").unlink()
    run(tmp_path, "-cpi", "-nsteps", 20)
    assert (tmp_path / "md.tpr").read_bytes() == first


def test_two_rows_of_one_molecule_are_one_block_as_for_grompp(tmp_path):
    top = solution.write(tmp_path, "nsteps=0") / "topol.top"
    run(tmp_path, name="one")
    top.write_text(top.read_text().replace("W 180\n", "W 100\nW 80\n"))
    run(tmp_path, name="two")
    assert "W 80" in top.read_text()
    assert (tmp_path / "one.tpr").read_bytes() == (tmp_path / "two.tpr").read_bytes()
