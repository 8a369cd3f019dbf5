"""Rigid bodies of members, as GALAMOST has them, and what all bodies share."""

import copy
import itertools

import cases
import numpy as np
import openmm
import oracle
import pytest
from openmm import app
from rigid_models import created, masses_in, resultants, simulation_of, turn_between, turned
from support import application, assert_close, context_of, measure, mixture, positions_of

import openmm_galaforces as gala
from openmm_galaforces import md

CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
DUMBBELL = np.array([[0, 0, -0.5], [0, 0, 0.5]])
TRIANGLE = np.array([[0, 0, 0], [1, 0, 0], [0, 0.8, 0]])
LUMP = np.random.default_rng(0).uniform(-0.7, 0.7, (7, 3))


def members(*shapes, **fields):
    """In a row along x, with unequal masses, and across the edge of the box."""
    positions = np.concatenate(
        [shape + np.array([2.4 * k, 0, 0]) for k, shape in enumerate(shapes)]
    )
    random, count = np.random.default_rng(1), len(positions)
    defaults = {
        "types": ["A"] * count,
        "positions": positions % 12,
        "box": [12] * 3,
        "bodies": np.repeat(np.arange(len(shapes)) + 3, list(map(len, shapes))),
        "masses": random.uniform(1, 2, count),
        "velocities": random.normal(size=(count, 3)),
    }
    return gala.AllInfo(**defaults | fields)


def attraction(info, r_cut=3.0, sigma=0.9):
    nlist = gala.NeighborList(info, r_cut)
    nlist.addExclusionsFromBodies()
    force = gala.LJForce(info, nlist, r_cut)
    for a, b in itertools.combinations_with_replacement(sorted(set(info.types)), 2):
        force.setParams(a, b, 1, sigma, 1)
    return force


def started(model, system, platform):
    context = context_of(system, np.zeros((system.getNumParticles(), 3)), platform)
    model.setState(context)
    return context


def moments(masses, positions, velocities):
    """The mass, centre, inertia tensor, momentum and angular momentum."""
    centre = masses @ positions / masses.sum()
    arms, momenta = positions - centre, velocities * masses[:, None]
    second = arms.T * masses @ arms
    inertia = np.trace(second) * np.eye(3) - second
    return np.hstack(
        [masses.sum(), centre, *inertia, momenta.sum(0), np.cross(arms, momenta).sum(0)]
    )


@pytest.mark.parametrize(("shape", "freedom"), [(DUMBBELL, 5), (TRIANGLE, 6), (LUMP, 6), (CUBE, 6)])
def test_a_body_has_the_inertia_and_the_motion_of_its_members(shape, freedom):
    info = members(shape)
    simulation, count = application(info).createSimulation(platform="Reference"), len(info)
    system, state = simulation.system, simulation.context.getState(positions=True, velocities=True)
    x, v = state.getPositions(asNumpy=True)._value, state.getVelocities(asNumpy=True)._value
    assert_close(x[:count] - x[0], shape - shape[0], 1e-12)
    expected = moments(info.masses, x[:count], info.velocities._value)
    assert_close(moments(masses_in(system), x, v), expected, 1e-12)
    assert 3 * (system.getNumParticles() - count) - system.getNumConstraints() == freedom

    simulation.step(500)
    arms = (positions_of(simulation.context) - positions_of(simulation.context)[0])[:count]
    turns = gala.orientations(simulation.context)
    assert turn_between(turns, info.orientations) > 0.1
    assert_close(arms, turned(turns, shape - shape[0]), 1e-4)


def test_every_back_end_moves_and_turns_a_body_by_the_forces_on_its_members(target):
    """Equal carriers would lie on the very spots of a dumbbell's or a cube's members."""
    info = members(DUMBBELL, CUBE, TRIANGLE, LUMP, masses=1)
    force = attraction(info)
    model = application(info, force)
    context = started(model, system := model.createSystem(target.backend), target.platform)
    x, expected = positions_of(context)[: len(info)], np.zeros((len(info), 3))
    labels, energy = np.repeat(range(4), [2, 8, 3, 7]), 0
    for i, j in itertools.permutations(range(len(info)), 2):
        delta = (x[i] - x[j] + 6) % 12 - 6
        if labels[i] != labels[j] and (r := np.linalg.norm(delta)) < 3:
            energy += 2 * ((0.9 / r) ** 12 - (0.9 / r) ** 6)
            expected[i] += 24 * (2 * (0.9 / r) ** 12 - (0.9 / r) ** 6) * delta / r**2
    assert measure(context)[0] == pytest.approx(energy, rel=target.tolerance)
    assert_close(force.compute(context).forces, expected, target.tolerance)
    for first in np.unique(labels, return_index=True)[1].tolist():
        own = labels == labels[first]
        torque = np.cross(x[own] - x[first], expected[own]).sum(axis=0)
        assert_close(
            resultants(context, first), [expected[own].sum(0), torque], 10 * target.tolerance
        )
    assert system.getForce(0).getName() == "LJForce"


@pytest.mark.filterwarnings("ignore:the .* of this model are left out")
@pytest.mark.parametrize("name", ["SLJ", "short Ewald", "Martini", "all six", "device function"])
def test_other_pair_forces_pass_over_the_carriers(name):
    bodies = np.where(np.arange(216) % 6 < 3, np.arange(216) // 12, -1)
    info, nlist, excluded = mixture(bodies=bodies, box="cube")
    builder, potential = cases.CASES[name](info, nlist)
    energy = oracle.pair_sum(info, potential, excluded)[0]
    for backend in ("custom", "plugin"):
        model = application(info, builder)
        context = started(model, model.createSystem(backend), "CPU")
        assert measure(context)[0] == pytest.approx(energy, rel=1e-4)


def test_loose_and_floppy_bodies_serve_only_for_exclusions():
    for info, options in ((members(CUBE), {"rigidBodies": False}), (members(CUBE, bodies=-2), {})):
        model = application(info, attraction(info))
        simulation = model.createSimulation(platform="Reference", **options)
        assert simulation.system.getNumParticles() == 8 and measure(simulation.context)[0] == 0
        assert model.createSystem(**options).getNumConstraints() == 0
        assert turn_between(gala.orientations(simulation.context), info.orientations) == 0


def test_a_copy_of_the_system_knows_its_bodies():
    simulation = simulation_of(created(side=2, spacing=5), "CPU")
    simulation.step(20)
    twin = context_of(copy.deepcopy(simulation.system), positions_of(simulation.context))
    assert np.array_equal(gala.orientations(twin), gala.orientations(simulation.context))
    assert "Rigid bodies" in gala.explain(simulation.context)


def test_openmms_reporters_see_no_carriers(tmp_path):
    info, seen = members(DUMBBELL, LUMP), []

    class Probe:
        def describeNextReport(self, simulation):
            return {"steps": 1, "periodic": None, "include": ["velocities", "forces"]}

        def report(self, simulation, state):
            seen.append((state.getVelocities(asNumpy=True)._value, len(state.getForces())))

    simulation = application(info).createSimulation(openmm.VerletIntegrator(1e-4), "Reference")
    simulation.reporters += [Probe(), app.DCDReporter(str(tmp_path / "a.dcd"), 1)]
    before = positions_of(simulation.context)
    simulation.step(1)
    assert seen[0][1] == simulation.topology.getNumAtoms() == len(info)
    assert_close(seen[0][0], (positions_of(simulation.context) - before)[: len(info)] / 1e-4, 1e-3)
    state = simulation.context.getState(positions=True, velocities=True)
    gala.write(tmp_path / "a.gro", simulation.topology, state)
    rows = (tmp_path / "a.gro").read_text().splitlines()[2:-1]
    assert_close([list(map(float, row.split()[-3:])) for row in rows], seen[0][0], 1e-3)


def test_minimize_parts_bodies_and_keeps_their_shapes():
    info = members(CUBE, LUMP - [1.0, 0.1, 0])
    with pytest.warns(gala.GalaWarning, match="overlap"):
        simulation = application(info, attraction(info)).createSimulation(platform="CPU")
    gala.minimize(simulation)
    x = positions_of(simulation.context)
    assert measure(simulation.context)[0] < 0
    assert_close(np.linalg.norm(x[:8] - x[0], axis=1), np.linalg.norm(CUBE - CUBE[0], axis=1), 1e-5)


def shells(count, side=25, **fields):
    """Two spheres, whose members are 0.4 apart."""
    ranks = np.arange(count) + 0.5
    z, angle = 1 - 2 * ranks / count, np.pi * (1 + 5**0.5) * ranks
    unit = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )
    radius = 0.4 * np.sqrt(count / 4 / np.pi)
    positions = np.concatenate([radius * unit, radius * unit + [2 * radius + 0.9, 0, 0]])
    types, bodies = ["A"] * 2 * count, np.repeat([0, 1], count)
    return gala.AllInfo(types=types, positions=positions, box=[side] * 3, bodies=bodies, **fields)


@pytest.mark.parametrize("backend", [None, "plugin"])
def test_a_large_body_lists_only_the_exclusions_in_range(backend):
    info = shells(2000)
    force = attraction(info, 1.5)
    model = application(info, force)
    system = model.createSystem(backend)
    first = system.getForce(0)
    listed = (gala.plugin.GalaPairForce.cast(first) if backend else first).getNumExclusions()
    assert listed < 30 * len(info)  # of the 1,000 for each that there are

    x = info.positions._value
    near = np.linalg.norm(x[:2000, None] - x[2000:], axis=2)
    ratios = (0.9 / near[near < 1.5]) ** 6
    context = started(model, system, "CPU")
    for energy in (measure(context)[0], force.compute().energy, force.compute(context).energy):
        assert energy == pytest.approx(4 * (ratios**2 - ratios).sum(), rel=1e-5)

    force.setParams("A", "A", 2, 0.9, 1, 1.2)
    force.updateParametersInContext(context)
    assert measure(context)[0] == pytest.approx(force.compute(context).energy, rel=1e-5)
    force.setParams("A", "A", 2, 0.9, 1, 2.0)
    with pytest.raises(gala.InputError, match="reaches farther within a large rigid body"):
        force.updateParametersInContext(context)


@pytest.mark.parametrize("rigid", [True, False])
def test_the_ewald_sum_leaves_out_all_the_charges_of_a_large_body(rigid):
    charges = np.tile([0.1, 0, -0.1], 80)

    def energy(info, exclude):
        exclude(nlist := gala.NeighborList(info, 1.5))
        short = gala.EwaldForce(info, nlist, gala.ParticleSet(info, "charge"), 1.5)
        mesh = gala.PPPMForce(info, nlist, gala.ParticleSet(info, "charge"))
        mesh.setParams(32, 32, 32, 5, 1.5)
        short.setParams(1.0)
        lj = gala.LJForce(info, nlist, 1.0)
        lj.setParams("A", "A", 1, 0.9, 1)
        model = application(info, lj, short, mesh)
        return measure(model.createSimulation(platform="CPU", rigidBodies=rigid).context)[0]

    def one_by_one(nlist):
        for (i, j), first in itertools.product(itertools.combinations(range(120), 2), (0, 120)):
            nlist.addExclusion(first + i, first + j)

    info = shells(120, 8, charges=charges)
    by_body = energy(info, gala.NeighborList.addExclusionsFromBodies)
    assert by_body == pytest.approx(energy(info, one_by_one), rel=1e-5)


def centred(inertia, arm=(0, 0, 1), **fields):
    defaults = {"types": ["R", "A"], "positions": [[0, 0, 0], arm], "bodies": [0, 0]}
    return gala.AllInfo(**defaults | fields, inertia=inertia, box=[10] * 3)


@pytest.mark.parametrize(
    ("create", "message"),
    [
        (lambda: centred([1, 1, 3]), r"body 0 .* inertia 1, 1, 3, which no body has"),
        (lambda: centred([0, 0, 1]), "which no body has"),
        (lambda: centred([0, 0, 0]), "body 0 .* has no moment of inertia"),
        (lambda: centred([1, -1, 1]), "a moment of particle 0 is negative"),
        (lambda: centred([1, 1, 0], (1, 0, 0)), "inertia of a line, but particle 1 lies 1 nm off"),
        (lambda: centred([1, 1, 1], masses=[0, 1]), "body 0 .* has no mass"),
        (lambda: centred([1, 1, 1], orientations=[[1, 0, 0, 0], [1, 1, 0, 0]]), "particle 1 must"),
        (lambda: centred([1, 1, 1], orientations=np.zeros((2, 4))), "be of unit length"),
        (lambda: members(CUBE, constraints=[("c", 2, 3)]), "particle 2 .* body 3 .* a constraint"),
        (lambda: members(CUBE, vsites=[("v", 5, 0, 1)]), "particle 5 .* is a virtual site"),
        (lambda: members(CUBE * [1, 1, 5.9]), "body 3 .* wider than half the box"),
        (lambda: members(np.outer(range(9), [1, 0, 0])), "wider than half the box"),
    ],
)
def test_an_impossible_body_is_named(create, message):
    with pytest.raises(gala.InputError, match=message):
        gala.Application(create()).createSystem()


def test_a_rod_with_rounded_positions_is_linear():
    rod = np.outer(range(5), [0.4131, 0.5772, 0.7043]).round(3)
    assert application(members(rod)).createSystem().getNumConstraints() == 1


def test_a_gpu_does_not_take_mirror_images_for_each_other(gpu):
    """OpenMM sorts molecules that look alike to it, and it does not look at these sites."""
    hands = np.random.default_rng(0).choice([-1, 1], 64)
    arms = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.6, 0], [0, 0, 0.7]])
    places = np.random.default_rng(1).permutation(3.0 * np.indices((4, 4, 4)).reshape(3, -1).T)
    info = gala.AllInfo(
        types=["A"] * 256,
        positions=(places[:, None] + hands[:, None, None] * arms).reshape(-1, 3),
        bodies=np.arange(256) // 4 * 4,
        inertia=[1, 1.5, 2],
        box=[12] * 3,
    )
    simulation = application(info, attraction(info)).createSimulation(None, gpu, backend="custom")
    simulation.step(2)
    x = positions_of(simulation.context)[:256].reshape(64, 4, 3)
    assert_close(np.linalg.det(x[:, 1:] - x[:, :1]), hands * 0.21, 1e-3)


def test_a_member_far_above_a_thin_body_keeps_its_place():
    info = centred([10, 10, 19.99], (0.6, 0, 0.8), angularMomenta=[[30, 50, 20], [0, 0, 0]])
    simulation = application(info).createSimulation(platform="Reference", backend="custom")
    simulation.step(300)
    centre, member = positions_of(simulation.context)[:2]
    assert_close(
        member - centre, turned(gala.orientations(simulation.context), [0.6, 0, 0.8])[0], 2e-5
    )


def rigid_dimer(**changes):
    rigid = md.constrain.Rigid()
    body = {"constituent_types": ["A"], "positions": [(0, 0, 1)], "orientations": [(1, 0, 0, 0)]}
    rigid.body["R"] = body | changes
    return rigid


def test_a_definition_puts_the_constituents_in_place():
    info, rigid = centred([1, 1, 1], (0, 0.5, 0)), rigid_dimer()
    context = application(info, rigid).createSimulation(platform="Reference").context
    assert_close(positions_of(context)[1], [0, 0, 1], 1e-12)
    again = rigid.create_bodies(rigid.create_bodies(info), {"R": [0.5]}, masses={"R": [3]})
    assert again.types == ("R", "A") and again.masses[1] == 3
    assert 138.935457644 * again.charges**2 == pytest.approx([0, 0.25])  # HOOMD's law is q q / r
    in_e = rigid.create_bodies(info, {"R": [0.5] * openmm.unit.elementary_charge})
    assert in_e.charges == pytest.approx([0, 0.5])
    assert rigid.body["A"] is None and rigid.body["R"]["positions"] == [(0, 0, 1)]
    rigid.body["R"] = None
    assert len(rigid.create_bodies(info)) == 1


@pytest.mark.parametrize(
    ("fields", "changes", "message"),
    [
        ({"bodies": -1}, {}, "create_bodies"),
        ({"types": ["Q", "A"]}, {}, "no body for the type Q"),
        ({"types": ["R", "B"]}, {}, "particle 1 has the type B"),
        ({"bodies": [0, -1]}, {}, "has 0 constituents"),
        ({"bodies": [7, 7]}, {}, "needs central particles"),
        ({}, {"positions": [(0, 0, 6)]}, "wider than half the box"),
        ({}, {"positions": [(0, 0, 1)] * 2}, "positions of the type R must have the shape"),
        ({}, {"orientations": [(2, 0, 0, 0)]}, "unit length"),
        ({}, {"constituent_types": ["R"]}, "R is a central type"),
        ({}, {"charges": [1]}, "must be None or dict"),
    ],
)
def test_a_definition_that_does_not_fit_is_refused(fields, changes, message):
    with pytest.raises(gala.InputError, match=message):
        application(centred([1, 1, 1], **fields), rigid_dimer(**changes)).createSystem()


def test_a_definition_needs_carriers():
    with pytest.raises(gala.InputError, match="without rigidBodies=False"):
        application(centred([1, 1, 1]), rigid_dimer()).createSystem(rigidBodies=False)
    model = application(members(CUBE))
    with pytest.raises(gala.InputError, match="other particles or bodies"):
        started(model, application(members(CUBE * 2)).createSystem(), "Reference")


@pytest.mark.parametrize(
    ("name", "counterpart"),
    [
        ("NVERigid", "VerletIntegrator"),
        ("NVTRigid", "NoseHooverIntegrator"),
        ("LangevinNVTRigid", "LangevinMiddleIntegrator"),
        ("BdNvtRigid", "LangevinMiddleIntegrator"),
        ("NPTRigid", "Barostat.*LangevinMiddleIntegrator"),
        ("BerendsenNPTRigid", "Barostat.*LangevinMiddleIntegrator"),
    ],
)
def test_galamosts_integrators_for_bodies_name_openmms(name, counterpart):
    with pytest.raises(AttributeError, match=f"{counterpart}.*moves the rigid bodies"):
        getattr(gala, name)
