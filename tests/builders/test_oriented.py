"""Every oriented force beside its formula, on each back end and platform."""

import copy
import itertools
import pickle
from functools import partial

import numpy as np
import openmm
import oriented_cases as cases
import oriented_models as models
import pytest
from oriented_models import CASES, on_bodies
from reports import simulation_of as plain_simulation
from reports import slope_of, virial_now
from support import GPUS, application, assert_close, context_of, positions_of

import openmm_galaforces as gala
from openmm_galaforces import md
from openmm_galaforces.plugin import device

pytestmark = pytest.mark.filterwarnings(
    "ignore:the .* of this model are left out", "ignore:AniForce has patches for .* no particle"
)

KINDS = ["GayBerne shift", "Dipole none", "PatchyMie shift", "GBForce", "PBGBForce", "AniForce"]


@pytest.fixture(scope="module")
def info():
    return models.particles()


@pytest.fixture(scope="module")
def built(info, tmp_path_factory):
    """Each builder, with what `compute` gives."""
    builders = [models.create(case, info, tmp_path_factory.mktemp("shapes")) for case in CASES]
    return {case: (each, each.compute()) for case, each in zip(CASES, builders, strict=True)}


def simulation_of(builders, platform, backend=None, **properties):
    if platform == "CPU":
        properties["Threads"] = "2"
    app = application(builders[0].all_info, *builders)
    return app.createSimulation(openmm.VerletIntegrator(0.002), platform, properties, backend)


def assert_gives(context, results, tolerance, groups=-1):
    energy, forces, torques = on_bodies(context, groups)
    turns = np.array([context.getSystem().isVirtualSite(i) for i in range(len(forces))])
    assert_close(energy, sum(each.energy for each in results), tolerance)
    assert_close(forces, sum(each.forces for each in results), tolerance)
    assert_close(torques[turns], sum(each.torques for each in results)[turns], tolerance)


@pytest.mark.parametrize("case", CASES)
def test_compute_follows_the_formula(case, info, built):
    pairs = [(i, j) for i, j in itertools.combinations(range(64), 2) if i % 4 or j > i + 1]
    expected = models.expected(partial(models.pair_energy, case, info), info, np.array(pairs))
    builder, result = built[case]
    found = result.energy, result.forces, result.torques, result.virials.sum(axis=0)
    for ours, theirs in zip(found, expected, strict=True):
        assert_close(ours, theirs, 1e-11)
    assert builder.compute_energy(range(64), range(64)) == pytest.approx(result.energy)


def test_the_plugins_forces_and_torques(plugin_target, request, tmp_path):
    """A GPU compiles long, and anew for each set of groups. So there it takes one small sum."""
    if plugin_target.platform in GPUS:
        info = models.particles("AC")
        builders = [models.create(case, info, tmp_path) for case in KINDS[3:]]
        context = simulation_of(builders, plugin_target.platform).context
        assert_gives(context, [each.compute() for each in builders], plugin_target.tolerance)
        return
    builders, results = zip(*request.getfixturevalue("built").values(), strict=True)
    simulation = simulation_of(builders, plugin_target.platform)
    for group, result in enumerate(results, 1):
        assert_gives(simulation.context, [result], 1e-11, {group})
    # The virial between the centres is not symmetric, but its trace is that of the whole.
    virial, expected = virial_now(simulation), sum(each.virials.sum(axis=0) for each in results)
    assert_close(virial[[0, 3, 5]].sum(), expected[[0, 3, 5]].sum(), 1e-6)


def test_the_whole_virial_is_the_slope_of_the_energy(plugin_target):
    """Without constraints, so that the carriers follow the strain too."""

    info = models.particles()
    start = simulation_of([models.create("Dipole none", info, None)], "Reference")
    system, x = copy.deepcopy(start.system), positions_of(start.context)
    while system.getNumConstraints():
        system.removeConstraint(0)
    simulation = plain_simulation(system, x, plugin_target.platform)
    assert_close(virial_now(simulation), slope_of(system, x), 2e-5)
    assert not device.unmeasured_groups(simulation.context)


@pytest.mark.parametrize(
    "types, chosen, platform",
    [
        ("AB", ["Dipole none"], "Reference"),
        ("B", ["PatchyLJ none"], "CPU"),
        ("BC", ["GayBerne shift", "PBGBForce", "AniForce"], "CPU"),
        ("A", ["Dipole none"], "CUDA"),
    ],
    ids=str,
)
def test_the_second_opinion(types, chosen, platform, tmp_path, monkeypatch):
    monkeypatch.setitem(cases.MU, "B", (0.3, 0.2, 1))
    info = models.particles(types, box=[11.0] * 3)
    builders = [models.create(case, info, tmp_path) for case in chosen]
    simulation = simulation_of(builders, platform, "custom")
    assert not any(map(gala.plugin.GalaOrientedForce.isinstance, simulation.system.getForces()))
    results = [each.compute() for each in builders]
    assert_gives(simulation.context, results, 1e-3 if platform == "CUDA" else 1e-10)


@pytest.mark.parametrize(
    "types, case, side, cause",
    [
        ("AD", "GBForce", 11.0, r"particle \d+ has no inertia"),
        ("AC", "PatchyLJ none", 11.0, r"particle \d+ is a point or a line"),
        ("A", "GBForce", 7.2, "over half the box"),
        ("AB", "PBGBForce", 11.0, "minutes"),
    ],
)
def test_where_there_is_no_second_opinion(types, case, side, cause, tmp_path, monkeypatch):
    monkeypatch.setitem(models.SHAPES, "B", models.SHAPES["C"])
    builder = models.create(case, models.particles(types, box=[side] * 3), tmp_path)
    with pytest.raises(gala.InputError, match=f'cannot take backend="custom".*{cause}'):
        application(builder.all_info, builder).createSystem("custom")


def test_lists_stay_exact_while_the_particles_move(tmp_path, monkeypatch):
    """With cutoffs so unlike that the types get grids of their own, and with three threads."""
    monkeypatch.setattr(cases, "r_cut", lambda pair: {"AA": 3.0, "BB": 1.1}.get("".join(pair), 2.0))
    random, side = np.random.default_rng(0), 8
    x = np.indices((side,) * 3).reshape(3, -1).T * 1.6
    info = gala.AllInfo(
        types=random.choice(list("ABBBC"), len(x)).tolist(),
        positions=x,
        box=[1.6 * side] * 3,
        velocities=random.normal(0, 1.5, x.shape),
    )
    builder = models.create("PBGBForce", info, tmp_path)
    simulation = application(info, builder).createSimulation(None, "CPU", {"Threads": "3"})
    for _ in range(3):
        simulation.step(150)
        assert_gives(simulation.context, [builder.compute(simulation.context)], 1e-4)


@pytest.mark.parametrize("platform", ["CPU", "OpenCL"])
def test_an_update(platform):
    info = models.particles("AB")
    builder = models.create("PatchyLJ none", info, None)
    context = simulation_of([builder], platform).context
    builder.params["A", "B"] = {"envelope_params": {"alpha": 1.0, "omega": 90.0}}
    builder.directors["B"] = [(0, 0, 1)]
    for directors in ([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)], [(0, 1, 1)]):
        builder.directors["A"] = directors
        builder.updateParametersInContext(context)
        assert_gives(context, [builder.compute()], 1e-11 if platform == "CPU" else 1e-4)
    builder.directors["A"] = []
    with pytest.raises(gala.InputError, match="only parameters can be updated"):
        builder.updateParametersInContext(context)


@pytest.mark.parametrize("case", CASES[1:])
def test_copies_and_stored_systems(case, built):
    builder, result = built[case]
    simulation = simulation_of([builder], "Reference")
    text = openmm.XmlSerializer.serialize(simulation.system)
    for other in (pickle.loads(pickle.dumps(builder)), copy.deepcopy(builder)):
        assert openmm.XmlSerializer.serialize(simulation_of([other], "Reference").system) == text
    context = context_of(openmm.XmlSerializer.deserialize(text), positions_of(simulation.context))
    assert_gives(context, [result], 1e-11)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('energy="', 'energy="x+', "'x' is not defined"),
        ('energy="', 'energy="(', "Cannot read the energy"),
        ('function="0"', 'function="7"', "'function' of <TypePair>"),
        ('parameters="', 'parameters="1 ', "'parameters' of <TypePair>"),
        ('centers="0 ', 'centers="999 ', "centre particle index 999"),
        ('centers="0 ', 'centers="1 ', "a centre twice"),
        ('numAxes="1"', 'numAxes="2"', "'weights' of <Particles>"),
    ],
)
def test_a_damaged_system_is_refused(old, new, message, built):
    builder = built["GBForce"][0]
    text = openmm.XmlSerializer.serialize(application(builder.all_info, builder).createSystem())
    assert old in text
    with pytest.raises(openmm.OpenMMException, match=message):
        context_of(openmm.XmlSerializer.deserialize(text.replace(old, new, 1)), [])


def test_repr_and_plot(built):
    builder = built["GayBerne none"][0]
    assert "(A, A), side by side: Gay-Berne(epsilon=1, lperp=0.4, lpar=0.75, r_cut=3)" in repr(
        builder
    )
    r, energy = builder.plot().axes[0].lines[0].get_data()
    assert r[energy.argmin()] == pytest.approx(0.8 * 2 ** (1 / 6), abs=0.01)
    assert "face to face: patchy Mie(epsilon=2, sigma=1," in repr(built["PatchyMie shift"][0])
    assert all(len(built[case][0].plot().axes[0].lines) >= 3 for case in KINDS)


def patchy_pair(**fields):
    info = gala.AllInfo(types=["A", "A"], positions=[[0, 0, 0], [1.2, 0, 0]], **fields)
    force = cases.create(md, "PatchyLJ none", "A")
    return force, application(info, force)


def test_a_change_inside_the_default_is_for_one_pair():
    force = md.pair.aniso.PatchyLJ(md.nlist.Cell(), 3.0)
    force.params.default = cases.params("PatchyLJ", ("A", "A"))
    force.params["A", "B"]["pair_params"]["epsilon"] = 7
    assert force.params["B", "A"]["pair_params"] == {"epsilon": 7, "sigma": 1}
    assert force.params["A", "A"]["pair_params"] == {"epsilon": 2, "sigma": 1}


@pytest.mark.parametrize("backend", ["plugin", "custom"])
def test_members_of_larger_bodies(backend):
    """Each body is two particles, with orientations of their own."""
    bodies = np.arange(64) // 2
    info = models.particles("AB", bodies=bodies, bonds=[], box=[16.0] * 3)
    force = cases.create(md, "GayBerne shift", "AB")
    force.nlist.exclusions = ["body"]
    context = application(info, force).createSimulation(None, "CPU", None, backend).context
    result, x, (energy, forces, torques) = (
        force.compute(),
        info.positions._value,
        on_bodies(context),
    )
    moments = result.torques + np.cross(x - x[2 * bodies], result.forces)
    assert_close(energy, result.energy, 1e-10)
    assert_close(forces[::2], result.forces.reshape(32, 2, 3).sum(axis=1), 1e-10)
    assert_close(torques[::2], moments.reshape(32, 2, 3).sum(axis=1), 1e-10)


def test_what_is_missing_or_unfit_is_named():
    force, app = patchy_pair(inertia=[[1, 1, 0]] * 2)
    with pytest.raises(gala.InputError, match="direction of particle 0 that does not lie along"):
        app.createSystem()
    del force.directors["A"]
    with pytest.raises(gala.InputError, match="missing directors for the types A"):
        force.compute()
    for value in ((1, 0, 0), [(0, 0, 0)], [(1, 0)]):
        with pytest.raises(gala.InputError, match="directors of the type A must be a list"):
            force.directors["A"] = value
    with pytest.raises(gala.InputError, match="alpha of envelope_params of the pair .* 0 to pi"):
        force.params["A", "A"] = {"envelope_params": {"alpha": 45, "omega": 1}}
    with pytest.raises(gala.InputError, match=r"pair_params of .* must be dict\(epsilon"):
        force.params["A", "A"] = {"pair_params": {"epsilon": 1}}
    force.directors["A"] = [(1, 0, 0)]
    force.params["A", "A"] = {"envelope_params": {"alpha": 1, "omega": 0}}
    with pytest.raises(gala.InputError, match=r"pair \(A, A\) has no finite energy"):
        force.compute()
    with pytest.raises(gala.InputError, match="mode must be one of none, shift"):
        force.mode = "xplor"
    dipoles = cases.create(md, "Dipole none", "A")
    del dipoles.mu["A"]
    app.add(dipoles)
    with pytest.raises(gala.InputError, match="missing mu for the types A"):
        dipoles.compute()


@pytest.mark.parametrize(
    "platform, backend", [("Reference", None), ("CPU", None), ("CPU", "custom"), ("OpenCL", None)]
)
def test_a_force_with_nothing_to_do(platform, backend):
    force, app = patchy_pair(box=[12] * 3, inertia=[[1, 1, 1]] * 2)
    force.directors["A"] = []
    app.add(off := cases.create(md, "GayBerne none", "A"))
    off.r_cut["A", "A"] = 0
    energy, forces, _ = on_bodies(app.createSimulation(platform=platform, backend=backend).context)
    assert energy == force.compute().energy == off.compute().energy == 0 and not forces.any()


def test_overlapping_ellipsoids_are_named():
    info = gala.AllInfo(types=["A", "A"], positions=[[0, 0, 0], [0, 0, 0.9]])
    with pytest.warns(gala.GalaWarning, match="GayBerne: particles 0 and 1 .* overlap"):
        application(info, cases.create(md, "GayBerne none", "A")).createSimulation()
