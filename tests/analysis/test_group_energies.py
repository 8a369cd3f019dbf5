"""groupEnergies, against sums over all pairs."""

import gc
import weakref

import numpy as np
import openmm
import pytest
import solution
from following import top_of
from scipy.special import erf, erfc, erfcinv
from support import application, context_of, mixture

import openmm_galaforces as gala

GROUPS = {"first": range(5), "odd": np.arange(5, 60, 2), "the rest": {*range(60, 216)}}
SIZES = {"A": (0.47, 4.0), "B": (0.41, 3.0), "C": (0.47, 4.0), "W": (0.47, 4.65)}
STRENGTH = 138.935457644 / 15


def distances(positions, side):
    arms = positions[:, None] - positions
    return np.linalg.norm(arms - side * np.rint(arms / side), axis=2) + 1e-12


def between(pairs, first, second):
    total = pairs.sum(axis=0)[np.ix_(list(GROUPS[first]), list(GROUPS[second]))].sum()
    return total / (1 + (first == second))


def expected_pairs(positions, coulombtype):
    """The parts of each pair, twice, and so each charge with itself twice too."""
    r, names = distances(positions, 3), [*"ABC" * 12, *"W" * 180]
    sigma, epsilon = np.array([SIZES[name] for name in names]).T
    charges = np.array([{"A": 1, "C": -1}.get(name, 0) for name in names])
    excluded = np.eye(216, dtype=bool)
    for i in (k for k in range(36) if k % 3 < 2):
        excluded[i, i + 1] = excluded[i + 1, i] = True
    sixth = ((sigma[:, None] + sigma) / 2) ** 6
    shape = np.array([(sixth / r**6) ** 2 - sixth**2, sixth - sixth / r**6])
    lj = np.where(excluded, 0, 4 * np.sqrt(epsilon[:, None] * epsilon) * shape)
    coulomb = ~excluded / r + r**2 / (2 * 1.1**3) - 1.5 / 1.1
    if coulombtype == "pme":
        kappa = erfcinv(1e-3) / 1.1
        coulomb = np.where(excluded, -erf(kappa * r) / r, erfc(kappa * r) / r - 1e-3 / 1.1)
    coulomb *= STRENGTH * charges[:, None] * charges
    return {"Coul-SR": coulomb[None] * (r < 1.1), "LJ-SR": lj * (r < 1)}


def assert_splits(context, positions, coulombtype):
    found, pairs = gala.groupEnergies(context, GROUPS), expected_pairs(positions, coulombtype)
    assert len(found) == 6 and found["odd", "first"] is found["first", "odd"]
    for names, terms in found.items():
        assert list(terms) == list(pairs)
        for kind, each in pairs.items():  # repulsion and attraction are each in single precision
            error = 1e-6 * between(abs(each), *names)
            assert terms[kind] == pytest.approx(between(each, *names), abs=error), names


@pytest.mark.parametrize("coulombtype", ["reaction-field", "pme"])
@pytest.mark.parametrize(
    "platform, backend, kernels",
    [
        ("CPU", "plugin", ""),
        ("CPU", None, ""),
        ("CPU", "custom", "stock"),
        ("Reference", "custom", ""),
    ],
)
def test_martini(platform, backend, kernels, coulombtype, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENMM_GALAFORCES_KERNELS", kernels)
    settings = f"coulombtype={coulombtype} rvdw=1.0 ewald-rtol=1e-3"
    top = top_of(solution.write(tmp_path, settings))
    positions = top.positions._value
    context = context_of(top.createSystem(backend=backend), positions, platform)
    assert_splits(context, positions, coulombtype)
    positions = positions + np.random.default_rng(0).normal(0, 0.03, positions.shape)
    context.setPositions(positions)
    assert_splits(context, positions, coulombtype)


def lennard_jones(info, nlist, epsilon):
    force = gala.LJForce(info, nlist, 2.5)
    for first, second in ("AA", "AB", "AC", "BB", "BC", "CC"):
        force.setParams(first, second, epsilon, 0.8, 1)
    return force


@pytest.mark.parametrize("backend", ["plugin", "custom"])
def test_a_builder_and_its_update(backend):
    info, nlist, _ = mixture(charges=np.zeros(216))
    force = lennard_jones(info, nlist, 1.0)
    context = context_of(application(info, force).createSystem(backend), info.positions, "CPU")
    for epsilon in (1.0, 3.0):
        force.setParams("A", "B", epsilon, 0.8, 1)
        force.updateParametersInContext(context)
        found = gala.groupEnergies(context, {"some": range(70), "others": range(70, 216)})
        total = sum(terms["LJ-SR"] for terms in found.values())
        assert total == pytest.approx(force.compute().energy, rel=1e-5)
    watcher = weakref.ref(context)
    del context
    gc.collect()
    assert watcher() is None


@pytest.mark.parametrize(
    "groups, message",
    [
        ({"a": []}, "the group 'a' holds no particle"),
        ({"a": [1, 216]}, "'a' has the index 216, but there are 216"),
        ({"a": [-1]}, "has the index -1"),
        ({"a": [1.5]}, "must be a list of particles' indices"),
        ({"a": "Protein"}, "must be a list of particles' indices"),
        ({"a": [1, 2], "b": [2]}, "particle 2 is in both 'a' and 'b'"),
        ([[1], [2]], "groups must be a dict"),
    ],
)
def test_bad_groups(groups, message, tmp_path):
    top = top_of(solution.write(tmp_path))
    with pytest.raises(gala.InputError, match=message):
        gala.groupEnergies(context_of(top.createSystem(), top.positions), groups)


def test_a_force_that_we_cannot_split_is_named(tmp_path):
    top = top_of(solution.write(tmp_path))
    stored = openmm.XmlSerializer.clone(top.createSystem())
    with pytest.raises(gala.InputError, match="Nonbonded cannot be split"):
        gala.groupEnergies(context_of(stored, top.positions), GROUPS)
