"""The calls of the GALAMOST, PYGAMD and HOOMD manuals, by keyword as well as by position."""

import numpy as np
import oracle
import pytest
from support import REFERENCE, dimer, measure, start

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
