"""The calls of the GALAMOST, PYGAMD and HOOMD manuals, by keyword as well as by position."""

import math
from functools import partial

import numpy as np
import oracle
import pytest
import samples
from support import REFERENCE, application, assert_agrees, dimer, measure, mixture, start

import openmm_galaforces as gala
from openmm_galaforces import nlist, pair
from openmm_galaforces.particles.neighbor_list import excluded_pairs


def test_galamost_keywords():
    info, neighbors = dimer(1.2, charges=[0.0, 0.0])
    neighbors.setFilterDiameters()
    types, lj = {"type1": "A", "type2": "A"}, oracle.lj(2, 1, 0.5)(1.2)
    for kind in (gala.LjForce, gala.SljForce, gala.LJEwaldForce):
        builder = kind(all_info=info, nlist=neighbors, r_cut=1.0)
        builder.setParams(**types, epsilon=2, sigma=1, alpha=0.5, r_cut=3)
        assert builder.compute().energy == pytest.approx(lj)
    builder.setDispVirialCorr(open=True)
    gem = gala.GEMForce(all_info=info, nlist=neighbors, r_cut=2)
    gem.setParams(**types, epsilon=1, sigma=1.2, n=4)
    assert gem.compute().energy == pytest.approx(np.exp(-1))
    generic, numbers = (
        gala.PairForce(all_info=info, nlist=neighbors),
        {"param0": 2, "param1": 1, "param2": 0.5},
    )
    generic.setParams(**types, **numbers, r_cut=3, function=gala.PairFunc.lj12_6)
    assert generic.compute().energy == pytest.approx(lj)
    generic.setShiftParams(**types, **numbers, r_cut=3, r_shift=2, function=gala.PairFunc.lj12_6)
    martini = gala.LJCoulombShiftForce(all_info=info, nlist=neighbors)
    martini.setParams(**types, epsilon=2, sigma=1, alpha=0.5, r_cut=3, r_shift=2)
    assert martini.compute().energy == pytest.approx(generic.compute().energy)
    rods = gala.CenterForce(
        all_info=info, nlist=neighbors, group=gala.ParticleSet(info, [0]), r_cut=1, epsilon=2
    )
    rods.setPreNextShift(prev=0, next=1)
    assert rods.compute().energy == 0


def test_pygamd_keywords():
    info, _ = dimer(2.0, bonds=[("A-A", 0, 1)])
    bonds = gala.force.bond(info=info, func="harmonic")
    bonds.setParams(bond_type="A-A", param=[4.0, 0.0])
    bonds.setParams(bond_type="absent", param=[4.0, 0.0])
    pairs = gala.force.nonbonded(info=info, rcut=3.0, func="lj")
    pairs.setParams(type_i="A", type_j="A", param=[1.0, 1.0, 1.0, 3.0])
    assert measure(start(REFERENCE, bonds, pairs))[0] == pytest.approx(8 + oracle.lj(1, 1)(2.0))


def test_hoomd_habits():
    cell = nlist.Cell()
    builder = pair.ForceShiftedLJ(nlist=cell, default_r_cut=1.5)
    builder.params[(["A", "B"], ["A", "B"])] = {"epsilon": 1.0, "sigma": 1.0}
    builder.params[("B", "A")] = {"epsilon": 2.0}
    assert builder.nlist is cell and builder.mode == "none" and len(builder.params) == 3
    assert (builder.r_cut["A", "B"], builder.r_on["A", "B"]) == (1.5, 0)
    assert builder.params[("A", ["B"])] == {("A", "B"): {"epsilon": 2.0, "sigma": 1.0}}

    x = [[0, 0, 0], [1.2, 0, 0], [2.2, 0, 0]]
    gala.Application(gala.AllInfo(types=list("ABB"), positions=x, bonds=[("b", 1, 2)])).add(builder)
    builder.mode = "shift"
    assert builder.compute().energy == pytest.approx(
        oracle.force_shifted(oracle.lj(2, 1), 1.5, "shift", 0)(1.2)
    )
    builder.r_cut[[("A", "B")]] = 0
    assert builder.compute().energy == 0


def test_sets_and_exclusions():
    info = gala.AllInfo(
        types=list("AABBCC"),
        positions=np.arange(18.0).reshape(6, 3),
        charges=[0, 1, 0, -1, 0, 0],
        bodies=[-1, 0, 2**32 - 1, 0, 1, 0],
        bonds=[("b", 1, 0)],
        angles=[("a", 0, 1, 2)],
        dihedrals=[("d", 0, 1, 2, 3)],
        constraints=[("c", 4, 5)],
        vsites=[("v", 2, 3, 4, 4)],
    )
    chosen = {
        "B": [2, 3],
        "charge": [1, 3],
        "body": [1, 3, 4, 5],
        "non_body": [0, 2],
        "all": [*range(6)],
    }
    assert {what: list(gala.ParticleSet(info, what)) for what in chosen} == chosen
    assert list(gala.ParticleSet(info, ["C", 0])) == [0, 4, 5] and list(
        gala.ParticleSet(info, 1, 3)
    ) == [1, 2, 3]
    excluded = {
        "bond": [[0, 1]],
        "angle": [[0, 2]],
        "dihedral": [[0, 3]],
        "constraint": [[4, 5]],
        "vsite": [[2, 3], [2, 4]],
        "body": [[1, 3], [1, 5], [3, 5]],
    }
    for kind, pairs in excluded.items():
        neighbors = gala.NeighborList(info, 1.0, 0.1)
        neighbors.exclusion([kind])
        assert excluded_pairs(neighbors).tolist() == pairs


def test_a_galamost_script_keeps_its_head(tmp_path):
    (tmp_path / "model.xml").write_text(samples.XML)
    all_info = gala.AllInfo(gala.XmlReader(tmp_path / "model.xml"), gala.PerformConfig(0))
    app = gala.Application(all_info, 0.001)
    neighbor_list = gala.NeighborList(all_info, 1.2, 0.1)
    neighbor_list.setRCutPair("A", "A", 1.0)
    neighbor_list.printStats()
    bonds, extra = gala.BondForceHarmonic(all_info), gala.AngleForceCos(all_info)
    bonds.setParams("A-B", 1000, 0.5)
    bonds.setBlockSize(128)
    for builder in (extra, bonds):
        app.add(builder)
    app.remove(extra)
    app.setDt(0.004)
    with pytest.warns(gala.GalaWarning, match="the angles and charges of this model are left out"):
        simulation = app.createSimulation(platform="CPU")
    assert simulation.integrator.getStepSize()._value == 0.004
    assert measure(simulation.context)[0] == pytest.approx(10)
    for owner, name, counterpart in (
        (gala, "NoseHooverNVT", "NoseHooverIntegrator"),
        (gala, "BdNvt", "LangevinMiddleIntegrator"),
        (gala, "NPTMTK", "MonteCarloBarostat"),
        (gala, "ZeroMomentum", "CMMotionRemover"),
        (gala, "XMLDump", "GSDReporter"),
        (gala, "Sort", "sorts"),
        (app, "run", "simulation.step"),
    ):
        with pytest.raises(AttributeError, match=counterpart):
            getattr(owner, name)


def test_rows_without_a_builder_are_warned_of(tmp_path):
    rows = (
        "<pair>\np 0 2\n</pair>\n<patch>\nA 1\n</patch>\n<improper>\n</improper>\n</configuration>"
    )
    (tmp_path / "model.xml").write_text(samples.XML.replace("</configuration>", rows))
    info = gala.snapshot.read(tmp_path / "model.xml")
    assert info.charges[0] == pytest.approx(11.787, abs=1e-3)
    with pytest.warns(gala.GalaWarning, match="1-4 pairs and <patch> rows of this model"):
        gala.application.dynamics(info=info, dt=0.01).createSystem()
    info = gala.AllInfo(types=["A"] * 4, positions=np.eye(4, 3), impropers=[("i", 0, 1, 2, 3)])
    with pytest.warns(gala.GalaWarning, match="the impropers of this model"):
        gala.Application(info).createSystem()


@pytest.mark.parametrize(
    "kind, pairs",
    [
        ("1-3", [[0, 2], [1, 3], [1, 4], [3, 4]]),
        ("1-4", [[0, 3], [0, 4]]),
        ("special_pair", [[0, 4]]),
        ("body", [[0, 1], [2, 4]]),
    ],
)
@pytest.mark.parametrize("make", [gala.nlist.Tree, partial(gala.nlist.Stencil, 1.5)])
@pytest.mark.filterwarnings("ignore:the .* of this model are left out")
def test_hoomds_exclusions(make, kind, pairs):
    bonds = [("b", 0, 1), ("b", 1, 2), ("b", 2, 3), ("b", 2, 4)]
    info = gala.AllInfo(
        types=["A"] * 5,
        positions=np.eye(5, 3),
        bonds=bonds,
        pairs=[("p", 4, 0)],
        bodies=[-2, -2, 2**32 - 3, -1, -3],
    )
    force = gala.pair.ForceShiftedLJ(make(buffer=0.4, exclusions=[kind]), 2.5)
    force.params.default = {"epsilon": 1, "sigma": 1}
    built = application(info, force).createSystem()
    found = built.getForce(0)
    assert [found.getExclusionParticles(k) for k in range(found.getNumExclusions())] == pairs


def screened(rsq, qi, qj, param, fp):
    r = math.sqrt(rsq)
    fp[1] = param[0] * qi * qj * math.exp(-r) + (qi * qj) ** 2
    fp[0] = param[0] * qi * qj * math.exp(-r) / r


@pytest.mark.slow
@pytest.mark.parametrize("func", ["lj_coulomb", screened, "harmonic", "slj"])
def test_pygamds_other_pair_forces(func, target):
    info, _, excluded = mixture(charges=np.tile([0.3, 0, -0.3], 72))
    q, d, table = info.charges, info.diameters, {}
    if func == "slj":
        builder, excluded = gala.force.slj(info, 2.0), []
    else:
        create = gala.force.nonbonded if func == "harmonic" else gala.force.nonbonded_c
        builder = create(info, 2.0, func, exclusion=["bond"])
    for k, (a, b) in enumerate(("AA", "AB", "AC", "BB", "BC", "CC")):
        lj, r_cut = oracle.lj(1, 0.15 * k), 2 - 0.1 * k
        table[a, b], param = {
            "lj_coulomb": (
                lambda i, j, r, k=k, lj=lj, c=r_cut: (
                    (lj(r) + 138.935457644 * q[i] * q[j] / (5 + k) / r) * (r.real < c)
                ),
                [1, 0.15 * k, 1, 5 + k, r_cut],
            ),
            screened: (
                lambda i, j, r, k=k: (
                    (k * q[i] * q[j] * np.exp(-r) + (q[i] * q[j]) ** 2) * (r.real < 2)
                ),
                [k],
            ),
            "harmonic": (
                lambda i, j, r, k=k, c=r_cut: k * c / 2 * (1 - r / c) ** 2 * (r.real < c),
                [k, r_cut],
            ),
            "slj": (
                lambda i, j, r: oracle.cut(oracle.lj(1, 0.8), 2)(r - (d[i] + d[j]) / 2 + 0.8),
                [1, 0.8, 1],
            ),
        }[func]
        builder.setParams(a, b, param)
    values = oracle.pair_sum(
        info,
        lambda i, j: partial(table[tuple(sorted((info.types[i], info.types[j])))], i, j),
        excluded,
    )
    assert_agrees(measure(start(target, builder)), values[:2], target.tolerances)
    result = builder.compute()
    assert_agrees((result.energy, result.forces), values[:2], 1e-9)
