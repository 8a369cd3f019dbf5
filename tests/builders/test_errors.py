"""Bad input gets an error that names its cause, and doubtful input a warning."""

import math

import pytest
from openmm import unit
from support import application, dimer

import openmm_galaforces as gala


def martini():
    return gala.LJCoulombShiftForce(*dimer(1.0))


def two(**fields):
    return gala.AllInfo(**{"types": ["A", "A"], "positions": [[0, 0, 0], [1, 0, 0]], **fields})


def hoomd():
    return gala.ForceShiftedLJ(dimer(1.0)[1])


BAD_CALLS = {
    "cutoff r_cut of LJForce must not be negative": lambda: gala.LJForce(*dimer(1.0), -1),
    r"r_cut of LJCoulombShiftForce pair \(A, A\) must not be neg": lambda: martini().setParams(
        "A", "A", 1, 1, 1, -1, 0
    ),
    r"epsilon of .* \(A, B\) must be finite, but is NaN": lambda: martini().setParams(
        "B", "A", math.nan, 1, 1, 1, 0
    ),
    r"r_shift \(1.2\) .* less than r_cut \(1.2\)": lambda: martini().setParams(
        "A", "A", 1, 1, 1, 1.2, 1.2
    ),
    "setCoulomb must be less than r_cut": lambda: martini().setCoulomb(1.0, 1.1, 15),
    "epsilon_r must be positive": lambda: martini().setCoulomb(1.2, 0, 0),
    "sigma .* needs a unit like nanometer": lambda: martini().setParams(
        "A", "A", 1, 1 * unit.kelvin, 1, 1, 0
    ),
    "must be a number, not '1'": lambda: martini().setParams("A", "A", "1", 1, 1, 1, 0),
    "type name must be a string": lambda: martini().setParams(0, 0, 1, 1, 1, 1, 0),
    "particle index 2 is out of range; there are 2": lambda: dimer(1.0)[1].addExclusion(0, 2),
    "bonds: particle index -1 is out of range": lambda: two(bonds=[("b", 0, -1)]),
    "names a particle twice": lambda: two(bonds=[("b", 1, 1)]),
    "a type name and 2 particle indices": lambda: two(bonds=[(0, 1)]),
    r"masses must have the shape \(2,\)": lambda: two(masses=[1]),
    "particle 1 is negative": lambda: two(diameters=[1, -1]),
    "positions: entry 1 is NaN": lambda: two(positions=[[0, 0, 0], [0, math.nan, 0]]),
    "two-dimensional": lambda: two(box=[5, 5, 0]),
    "first vector must lie along x": lambda: two(box=[[5, 1, 0], [0, 5, 0], [0, 0, 5]]),
    "no type 'B'; the types are A": lambda: gala.ParticleSet(two(), "B"),
    "ParticleSet: particle index 5": lambda: gala.ParticleSet(two(), 0, 5),
    "unknown exclusion 'bonds'": lambda: dimer(1.0)[1].exclusion(["bonds"]),
    "another AllInfo": lambda: gala.LJForce(two(), dimer(1.0)[1], 2.5),
    "must be a PairFunc": lambda: gala.PairForce(*dimer(1.0)).setParams(
        "A", "A", 1, 1, 1, 1, "gauss"
    ),
    "mode must be one of none, shift, xplor": lambda: setattr(hoomd(), "mode", "smooth"),
    "must be dict.epsilon": lambda: hoomd().params.update({("A", "A"): {"eps": 1, "sigma": 1}}),
    "a key must be a pair": lambda: hoomd().r_cut.update({"A": 1.0}),
    "needs both params and r_cut": lambda: hoomd().compute(),
    "knows no particles yet": lambda: gala.ForceShiftedLJ(gala.nlist.Cell(), 1.5).compute(),
    "missing parameters for the bond types b": lambda: gala.BondForceHarmonic(
        two(bonds=[("b", 0, 1)])
    ).compute(),
    "0 to 180 degrees": lambda: gala.AngleForceHarmonic(two()).setParams("a", 1, 200),
    "backend must be": lambda: gala.Application(two()).createSystem("fast"),
    "needs an integrator": lambda: gala.Application(two()).createSimulation(),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_the_cause_is_named(message):
    with pytest.raises(gala.InputError, match=message):
        BAD_CALLS[message]()


def test_missing_pairs_are_listed_with_a_near_miss():
    builder = gala.LJForce(*dimer(1.0, ["P4", "Qa"]), 2.5)
    for pair in (("p4", "p4"), ("Qa", "Qa"), ("Absent", "Qa")):
        builder.setParams(*pair, 1, 1, 1)
    with pytest.raises(
        gala.InputError, match=r"\(P4, P4\), \(P4, Qa\)\. .*'p4', which is not 'P4'"
    ):
        application(builder.all_info, builder).createSystem()


@pytest.mark.parametrize("backend", ["custom", "plugin"])
def test_a_cutoff_above_half_the_box(backend):
    builder = gala.LJForce(*dimer(1.0, box=[9, 4.9, 9]), 2.5)
    builder.setParams("A", "A", 1, 1, 1)
    with pytest.raises(
        gala.InputError, match="cutoff .* 2.5 nm, which is more than half the box .*4.9"
    ):
        application(builder.all_info, builder).createSystem(backend)


def test_a_refused_call_keeps_the_earlier_parameters():
    builder = gala.LJForce(*dimer(1.0), 2.5)
    builder.setParams("A", "A", 1, 1, 0)
    with pytest.raises(gala.InputError):
        builder.setParams("A", "A", 5, 1, 0, -1)
    assert builder.compute().energy == 4


@pytest.mark.parametrize(
    "fields, words",
    [
        ({"constraints": [("c", 0, 1)]}, "constraints"),
        ({"vsites": [("v", 0, 1)]}, "virtual sites"),
    ],
)
def test_what_is_left_out_is_warned_of(fields, words):
    with pytest.warns(gala.GalaWarning, match=f"the {words} of this model are left out") as caught:
        gala.Application(two(**fields)).createSystem()
    assert caught[0].filename == __file__


def test_the_worst_overlap_is_named_across_the_box_edge():
    x = [[0, 0, 0], [0.5, 0, 0], [4.99, 2, 2], [-4.99, 2, 2]]
    info = gala.AllInfo(types=list("AAAB"), positions=x, box=[10] * 3)
    builder = gala.LJForce(info, gala.NeighborList(info, 2.5), 2.5)
    for pair in ("AA", "AB", "BB"):
        builder.setParams(*pair, 1, 1, 1)
    with pytest.warns(
        gala.GalaWarning, match=r"particles 2 and 3 \(types A and B\) overlap.*0.02 nm"
    ):
        application(info, builder).createSimulation(platform="CPU")
