"""Odd run settings mean what they mean to GROMACS."""

import numpy as np
import pytest
import solution
from gromacs import EXACT, gromacs, grompp_and_mdrun
from support import measure

import openmm_galaforces as gala
from openmm_galaforces.files.gro import read_gro
from openmm_galaforces.gromacs.formats.ndx import read_ndx
from openmm_galaforces.gromacs.topology.groups import usual_groups
from openmm_galaforces.gromacs.topology.molecule import Atom
from openmm_galaforces.particles.systems import velocities_of
from openmm_galaforces.plugin.bulk import masses_of

pytestmark = pytest.mark.filterwarnings("ignore:.*these settings are replaced")


def simulation_of(folder, mdp="grompp.mdp"):
    top = gala.MartiniTopFile(folder / "topol.top", folder / "conf.gro", mdp=folder / mdp)
    return top.createSimulation(platform="CPU")


def test_an_empty_file_is_called_so(tmp_path):
    solution.write(tmp_path)
    (tmp_path / "grompp.mdp").write_text("\n \n")
    with pytest.raises(gala.InputError, match="grompp.mdp is empty"):
        simulation_of(tmp_path)
    (tmp_path / "grompp.mdp").write_text("; dt = 0.02\n")
    with pytest.warns(gala.GalaWarning, match="grompp.mdp sets no option"):
        simulation_of(tmp_path)


@pytest.mark.peer
def test_include_folders_are_found_from_the_topology(tmp_path):
    solution.write(tmp_path, "nsteps=0 gen-vel=no continuation=yes include=-Ilib")
    text = (tmp_path / "topol.top").read_text()
    (tmp_path / "topol.top").write_text(text.replace(solution.MOLECULES, '#include "all.itp"\n'))
    for folder, depth in (("lib", "4.65"), ("mdp/lib", "9")):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "all.itp").write_text(solution.MOLECULES.replace("4.65", depth))
    (tmp_path / "grompp.mdp").rename(tmp_path / "mdp/md.mdp")
    expected = grompp_and_mdrun(tmp_path, "-f", "mdp/md.mdp")["Potential"][0]
    assert measure(simulation_of(tmp_path, "mdp/md.mdp").context)[0] == pytest.approx(
        expected, 1e-5
    )
    (tmp_path / "lib/all.itp").unlink()
    assert measure(simulation_of(tmp_path, "mdp/md.mdp").context)[0] < 1.5 * expected


@pytest.mark.peer
@pytest.mark.parametrize("kind, residues", [("DNA", "DA DT5 DCN"), ("RNA", "A RU RG3")])
def test_the_default_groups_are_those_of_make_ndx(kind, residues, tmp_path):
    names = [("ALA", name) for name in "N H CA CB HB1 1HB C O MCB1".split()]
    names += [(each, "BB") for each in f"NLYS HIS {residues} POPC W NA HOH SOL CL ION".split()]
    solution.write_gro(tmp_path / "conf.gro", names, np.zeros((len(names), 3)), 3)
    gromacs(tmp_path, "make_ndx", "-f", "conf.gro", choice="q\n")
    expected = dict(read_ndx(tmp_path / "index.ndx", len(names))[::-1])
    found = dict(
        usual_groups([Atom("T", "1", *each, 0, 1) for each in names], np.arange(len(names)))[::-1]
    )
    assert {kind, "SOL", "SideChain", "Water_and_ions"} < set(expected)
    assert {name: found[name].tolist() for name in expected} == {
        name: members.tolist() for name, members in expected.items()
    }


@pytest.mark.peer
@pytest.mark.parametrize(
    "text", ["tcoupl=berendsen tau-t=0,0 ref-t=900,900", "tcoupl=no comm-grps=CHN nstcomm=1"]
)
def test_what_is_left_alone_moves_as_in_gromacs(text, tmp_path):
    common = f"{EXACT} nsteps=10 dt=0.005 gen-vel=no nstcalcenergy=1 comm-mode=linear nstcomm=1"
    solution.write(tmp_path, f"{common} {text}")
    lines = (tmp_path / "conf.gro").read_text().splitlines()
    lines[2 + 36 : -1] = [f"{line}  0.3000  0.0000  0.0000" for line in lines[2 + 36 : -1]]
    lines[2:38] = [f"{line}  0.0000  0.1000  0.0000" for line in lines[2:38]]
    (tmp_path / "conf.gro").write_text("\n".join(lines) + "\n")
    grompp_and_mdrun(tmp_path)
    simulation = simulation_of(tmp_path)
    simulation.step(10)
    expected = read_gro(tmp_path / "gmx.gro").velocities[36:]
    np.testing.assert_allclose(velocities_of(simulation.context)[36:], expected, atol=2e-3)
    assert (expected[:, 0].mean() > 0.29) == ("comm-grps" in text)


@pytest.mark.peer
@pytest.mark.parametrize("kind", ["reaction-field", "reaction-field-zero"])
def test_the_old_way_to_give_a_reaction_field_is_swapped(kind, tmp_path):
    text = f"nsteps=0 gen-vel=no continuation=yes coulombtype={kind} epsilon-r=15 epsilon-rf=1"
    expected = grompp_and_mdrun(solution.write(tmp_path, text))["Potential"][0]
    with pytest.warns(gala.GalaWarning, match="the two are swapped"):
        assert measure(simulation_of(tmp_path).context)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.peer
def test_drawn_velocities_have_no_drift(tmp_path):
    simulation = simulation_of(solution.write(tmp_path, "comm-mode=none tcoupl=no nsteps=20"))
    simulation.step(20)
    grompp_and_mdrun(tmp_path)
    for velocities in (
        velocities_of(simulation.context),
        read_gro(tmp_path / "gmx.gro").velocities,
    ):
        assert np.abs(np.average(velocities, 0, masses_of(simulation.system))).max() < 1e-5
