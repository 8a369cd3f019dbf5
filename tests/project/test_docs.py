"""The examples and the snippets of the docs run."""

import re
import runpy
import subprocess
import sys

import manual
import numpy as np
import outputs
import pytest
import samples
import solution
from gromacs import table
from support import ROOT, need_program

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text() and page.name not in ("command.md", "tutorial.md")
]
FILES = {
    "system.top": samples.TOP,
    "conf.gro": samples.GRO,
    "md.mdp": samples.MDP,
    "index.ndx": "[ head ]\n1\n[ tail ]\n2 3\n",
    "model.xml": samples.XML,
    "model.mst": samples.MST,
    "model.force_field": samples.FORCE_FIELD,
}


@pytest.mark.filterwarnings("ignore:.*(these settings are replaced|of this model are left out)")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets(page, tmp_path, monkeypatch):
    """The snippets of a page share their variables, as they do for a reader."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)))
    assert {"gala", "hoomd"} & set(runpy.run_path(str(script)))


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    output = manual.follow_tutorial(tmp_path)
    area = float(re.search(r"Area per lipid: (\S+)", output)[1])
    free_energy = float(re.search(r"Delta G = (\S+)", output)[1])
    # GROMACS's values, within five times the scatter of runs as short as the tutorial's.
    assert area == pytest.approx(0.626, abs=0.03) and free_energy == pytest.approx(-8.5, abs=2.5)
    assert all((tmp_path / made).is_file() for made in manual.TUTORIAL_PICTURES.values())


def test_the_gallery_shows_every_example():
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    assert sorted(re.findall(r"\(\.\./examples/(\w+)\.py\)", gallery)) == manual.EXAMPLES
    assert sorted(re.findall(r"\(images/(\w+)\.png\)", gallery)) == manual.EXAMPLES


def analysis_snippet(folder, language):
    outputs.run(solution.write(folder))
    section = (ROOT / "docs/command.md").read_text().partition("## Analysing a run")[2]
    return re.search(f"```{language}\n(.*?)```", section, re.DOTALL)[1]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
def test_a_run_is_analysed_in_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text(analysis_snippet(tmp_path, "python"), encoding="utf-8")
    found = runpy.run_path("page.py")
    assert found["radii"] == pytest.approx([4] * 5, abs=0.7)  # three beads, 4.8 Å apart
    assert found["temperature"] == pytest.approx(
        np.mean(outputs.column(tmp_path, "Temperature (K)"))
    )


@pytest.mark.peer
def test_a_run_is_analysed_with_gromacs_tools(tmp_path):
    need_program("gmx_d")
    script = analysis_snippet(tmp_path, "sh").replace("gmx ", "gmx_d ")
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, capture_output=True)
    assert table(tmp_path / "energy.xvg").shape == (11, 4)
    assert table(tmp_path / "rdf.xvg").max() > 2 and len(outputs.frames(tmp_path, "nojump")) == 5


def run(name, arguments, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    return capsys.readouterr().out


def test_the_bilayer(tmp_path, monkeypatch, capsys):
    output = run(
        "martini_bilayer", ["--steps", "1000", "--output", str(tmp_path)], monkeypatch, capsys
    )
    assert 0.58 < float(re.search(r"Area per lipid: (\S+)", output)[1]) < 0.70
    assert re.search(r"Surface tension: -?\d+ \+- \d+ bar nm", output)
    assert {path.name for path in tmp_path.iterdir()} == {
        "bilayer.csv",
        "bilayer.dcd",
        "bilayer.pdb",
        "bilayer.png",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, steps, pattern, low, high",
    [
        ("gem_cluster_crystal", 1000, r"diameter: (\S+)", 5, 15),
        ("kremer_grest_melt", 1000, r"length: (\S+)", 0.95, 0.98),
        ("water_ewald", 400, r"energy: (\S+)", -55, -35),
        ("colloids_in_solvent", 400, r"solvent: (\S+)", -80, -10),
        ("rod_coil_chains", 2000, r"start, (\S+)", 0.5, 1),
        ("nematic_ellipsoids", 6000, r"Density: (\S+)", 0.14, 0.22),
        # The tension lies where water meets the tails, at the glycerols 1.6 nm from the middle.
        ("pressure_profile", 2000, r"\|z\| = (\S+)", 1.3, 1.9),
        ("hoomd_slit", 4000, r"to a wall: (\S+)", 0.8, 1.0),
        # GROMACS gives 16.8 +- 0.3 from windows of 150,000 steps.
        ("partitioning", 6000, r"to water: (\S+)", 10.8, 22.8),
        ("rigid_domains", 2000, r"shape to (\S+)", 0, 1e-4),
        ("tabulated_chains", 4000, r"Bond length: mean (\S+),", 1.08, 1.10),
    ],
)
def test_the_short_examples(name, steps, pattern, low, high, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert low < float(re.search(pattern, run(name, [str(steps)], monkeypatch, capsys))[1]) < high


@pytest.mark.slow
def test_the_diblocks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    output = run("dpd_diblock", ["5000"], monkeypatch, capsys)
    kT, order, period, theory = map(
        float,
        re.search(r"kT: (\S+),.*Order: (\S+).*Period: (\S+),.* (\S+)\n", output, re.S).groups(),
    )
    assert kT == pytest.approx(1, abs=0.03) and 0.2 < order < 0.64
    assert period == pytest.approx(theory, rel=0.25)  # the box allows 5.0, 6.0, 7.2 and few between


def test_accelerating_keeps_the_forces(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    output = run("accelerate_condensate", ["2"], monkeypatch, capsys)
    assert 0 < float(re.search(r"at most (\S+) of", output)[1]) < 1e-4
