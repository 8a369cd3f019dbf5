"""Builders survive pickle and deepcopy, and one of HOOMD's forces serves several Applications."""

import copy
import inspect
import pickle
import subprocess
import sys
from functools import partial

import bonded_cases as forms
import cases
import hoomd_bodies
import hoomd_cases
import hoomd_constraints
import numpy as np
import openmm
import oracle
import oriented_cases
import pytest
from rigid_models import created
from support import application, assert_agrees, context_of, dimer, measure, mixture, need_module

import openmm_galaforces as gala
from openmm_galaforces import force_field_gala, md
from openmm_galaforces.builders.base import Builder

pytestmark = pytest.mark.filterwarnings("ignore:the .* of this model are left out")

COPIERS = {"pickle": lambda value: pickle.loads(pickle.dumps(value)), "deepcopy": copy.deepcopy}
TYPE_PAIRS = [(a, b) for a in "ABC" for b in "ABC" if a <= b]
every_copier = pytest.mark.parametrize("copied", COPIERS.values(), ids=COPIERS)


def small():
    chains = [range(i, i + 4) for i in range(0, 48, 12)]
    return mixture(
        dihedrals=[("x", i, i + 1, i + 7, i + 43) for i in range(0, 24, 6)],
        pairs=[("x", chain[0], chain[3]) for chain in chains],
        constraints=[("x", 100, 101)],
        vsites=[("x", 110, 109, 111)],
    )[:2]


def filled(builder, keys, *values, method="setParams"):
    for key in keys:
        getattr(builder, method)(*key, *values)
    return builder


def by_pair(kind, arguments, *values, **settings):
    builder = filled(kind(*small(), *arguments), TYPE_PAIRS, *values)
    for method, value in settings.items():
        getattr(builder, method)(value)
    return [builder]


def by_name(kind, *values, **options):
    return [filled(kind(small()[0]), "xy", *values, **options)]


def table(kind, start, end):
    x = np.linspace(start, end, 41)
    return by_name(partial(kind, npoint=41), np.column_stack([x, np.cos(x)]), method="setPotential")


def pair_table():
    rows = np.column_stack([r := np.linspace(0.5, 2, 41), (2 - r) ** 3])
    return [filled(gala.PairForceTable(*small(), 41), TYPE_PAIRS, rows, method="setPotential")]


def ewald_sum(real, mesh, *values):
    info, nlist = small()
    group = gala.ParticleSet(info, "charge")
    return [
        filled(real(info, nlist, group, 2.0), [()], 1.5),
        filled(mesh(info, nlist, group), [()], *values),
    ]


def with_lennard_jones(create):
    (lj,) = by_pair(gala.LJForce, [2.0], 1, 0.8)
    return [create(lj.all_info), lj]


def shared_pairs(info):
    builder = filled(gala.DihedralForceRyckaertBellemans(info, "pygamd"), "x", 1, 2, 3, 4, 5, 6)
    builder.setDividedFactorVDWELEC(0.5, 0.5)
    return builder


def rods():
    info, nlist = small()
    builder = gala.CenterForce(info, nlist, gala.ParticleSet(info, [1, 7, 13]), 1.5, 2.0)
    builder.setPreNextShift(-1, 1)
    return [builder]


def surroundings():
    info = small()[0]
    group = gala.ParticleSet(info, "all")
    wall, push = gala.LJConstrainForce(info, group, 1.2), gala.ExternalForce(info, group)
    wall.addWall(0, 0, 0.5, 0, 0, 1)
    push.setForce(gala.VariantConst(2.0), "Z")
    return [filled(wall, "ABC", 1, 0.3, 1), push]


def of_engine(create, *values):
    return [filled(create(small()[0]), TYPE_PAIRS, *values)]


def from_case(name):
    return [cases.CASES[name](*small())[0]]


MODELS = {
    **{name: partial(from_case, name) for name in cases.CASES},
    **{f"bonded {name}": lambda name=name: [forms.built(name)[0]] for name in forms.FORMS},
    "AHDH": partial(by_pair, gala.AHDHForce, [2], 1, 0.8, 1, 0.5, setDebyeLength=0.8),
    "WFDH": partial(by_pair, gala.WFDHForce, [2], 1, 0.8, 1, 2, 1.9, setDebyeLength=0.8),
    "DPD with LJ": partial(by_pair, gala.DPDThermoLJForce, [2, 1], 1, 0.8, 1, setSigma=3),
    "bond": partial(by_name, gala.BondForceHarmonic, 10, 0.8),
    "angle": partial(by_name, gala.AngleForceHarmonic, 10, 100),
    "angle cosine": partial(by_name, gala.AngleForceHarmonicCos, 10, 100),
    "Urey-Bradley": partial(by_name, gala.AngleForceUreyBradley, 10, 100, 5, 1),
    "constraint": partial(by_name, gala.BondConstraint, 1.0),
    "site": partial(by_name, gala.Vsite, 0.5, 0, 0, gala.VST.v2),
    "pair table": pair_table,
    "bond table": partial(table, gala.BondForceTable, 0.5, 2),
    "angle table": partial(table, gala.AngleForceTable, 0, np.pi),
    "dihedral table": partial(table, gala.DihedralForceTable, -np.pi, np.pi),
    "Ewald": partial(ewald_sum, gala.EwaldForce, gala.PPPMForce, 0.3, 5, 2.0),
    "smeared": partial(ewald_sum, gala.DPDEwaldForce, gala.ENUFForce, 1.5, 2, 2, 10, 10, 10),
    "1-4": partial(
        with_lennard_jones,
        lambda info: filled(gala.LJCoulombPair(info), "x", 2, 2, method="setDividedFactorVDWELEC"),
    ),
    "RB with 1-4": partial(with_lennard_jones, shared_pairs),
    "rods": rods,
    "surroundings": surroundings,
    "force.bond": partial(by_name, partial(gala.force.bond, func="p0*r^3"), [2]),
    "force.slj": partial(of_engine, partial(gala.force.slj, rcut=2), [1, 0.7, 1]),
    "force.dpd": partial(of_engine, gala.force.dpd, 25, 3),
    "force.nonbonded_c": partial(
        of_engine, partial(gala.force.nonbonded_c, rcut=2, func="p0*qi*qj/r"), [3]
    ),
}


def outcome(builders, info):
    """The whole System as text, and what `compute` gives."""
    text = openmm.XmlSerializer.serialize(application(info, *builders).createSystem())
    results = [builder.compute() for builder in builders]
    return text, [(each.energy, each.forces.tolist()) for each in results]


@pytest.mark.slow
@every_copier
@pytest.mark.parametrize("name", MODELS)
def test_a_copy_makes_the_same_system(name, copied):
    builders = MODELS[name]()
    before = copied(builders)
    wanted = outcome(builders, builders[0].all_info)
    for each in (before, copied(builders)):
        assert outcome(each, each[0].all_info) == wanted
    assert copied(builders[0]).compute().energy == wanted[1][0][0]


@pytest.fixture(scope="module")
def particles(tmp_path_factory):
    """Two models with other boxes, and so other distances."""
    need_module("gsd")
    folder = tmp_path_factory.mktemp("models")
    for name, tilts in (("cube", (0, 0, 0)), ("tilted", (0.1, 0, -0.1))):
        hoomd_cases.write_model(folder / f"{name}.gsd", tilts)
    return gala.read(folder / "cube.gsd"), gala.read(folder / "tilted.gsd")


@pytest.mark.slow
@every_copier
@pytest.mark.parametrize("name", hoomd_cases.CREATORS)
def test_a_copy_of_hoomds_force_makes_the_same_system(name, copied, particles):
    force = hoomd_cases.CREATORS[name](gala)
    before = copied(force)
    wanted = outcome([force], particles[0])
    after = copied(force)
    assert after.compute().energy == wanted[1][0][0]
    for each in (before, after):
        assert outcome([each], particles[0]) == wanted


@every_copier
def test_a_copy_of_distance_and_of_its_application(copied, tmp_path):
    need_module("gsd")
    info = gala.read(hoomd_constraints.write_model(tmp_path / "model.gsd"))
    app = copied(application(info, copied(md.constrain.Distance(0.1))))
    assert (
        app.createSimulation(platform="Reference").system.getConstraintParameters(1)[2]._value
        == 1.5
    )
    assert not copied(app).all_info.masses.flags.writeable


@every_copier
def test_a_copy_of_rigid_and_of_its_application(copied):
    rigid = copied(hoomd_bodies.rigid_of(gala))
    springs = hoomd_bodies.forces_of(gala)[1]
    app = application(created(side=2, spacing=5), rigid, springs)
    wanted = openmm.XmlSerializer.serialize(app.createSystem())
    assert openmm.XmlSerializer.serialize(copied(app).createSystem()) == wanted


def public_builders(module, seen):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value) and value not in seen:
            yield from public_builders(value, {*seen, value})
        elif inspect.isclass(value) and issubclass(value, Builder):
            yield value


def test_every_builder_is_copied_here():
    tested = {type(builder) for create in MODELS.values() for builder in create()}
    tested |= {type(create(gala)) for create in hoomd_cases.CREATORS.values()}
    public = set(public_builders(gala, set()))
    bases = {base for kind in public for base in kind.__bases__ if ".hoomd." in base.__module__}
    assert md.external.wall.Mie in public and gala.force.slj in public
    tested |= {gala.GBForce, gala.PBGBForce, gala.AniForce, gala.LZWForce}  # beside their own tests
    tested |= {type(oriented_cases.create(md, case)) for case in oriented_cases.CASES}
    assert public - tested - bases == {md.constrain.Distance, md.constrain.Rigid}


@every_copier
@pytest.mark.parametrize("nlist", [md.nlist.Cell, md.nlist.Tree, md.nlist.Stencil])
def test_a_copy_takes_parameters_of_its_own(nlist, copied):
    info = dimer(1.5, bonds=[("b", 0, 1)])[0]
    force = md.pair.LJ(nlist(exclusions=()), 2.5)
    force.params.default = {"epsilon": 1, "sigma": 1}
    application(info, force)
    other = copied(force)
    context = context_of(application(info, other).createSystem(), info.positions)
    other.params["A", "A"]["epsilon"] = 3
    other.updateParametersInContext(context)
    with pytest.raises(gala.InputError, match="r_cut of the pair"):
        other.r_cut["A", "A"] = -1
    assert measure(context)[0] == pytest.approx(oracle.lj(3, 1)(1.5))
    assert force.compute().energy == pytest.approx(oracle.lj(1, 1)(1.5))


@every_copier
def test_a_copy_of_a_device_function_still_checks_its_parameters(copied):
    def local(rsq, param, fp):
        fp[0], fp[1] = -2 * param[0], param[1] * rsq

    info = dimer(1.5)[0]
    original = filled(gala.force.nonbonded(info, 2, local), ["AA"], [1, 1])
    builder = copied(original)
    context = context_of(application(builder.all_info, builder).createSystem(), info.positions)
    builder.setParams("A", "A", [4, 4])
    builder.updateParametersInContext(context)
    with pytest.raises(gala.InputError, match="disagree"):
        builder.setParams("A", "A", [1, 2])
    assert (measure(context)[0], original.compute().energy) == pytest.approx((9, 2.25))


def test_a_loaders_builder_opens_in_another_process(tmp_path):
    """There the factor must reach the proper dihedral, which is known by its potential."""
    (tmp_path / "ff").write_text("<dihedral_params>\ny 150 7 2\n</dihedral_params>")
    rows = [("xy"[i % 2], *range(4 * i, 4 * i + 4)) for i in range(12)]
    info = gala.AllInfo(types=["A"] * 48, positions=forms.X, dihedrals=rows)
    builder = force_field_gala.DihedralForceHarmonic(info, tmp_path / "ff")
    builder.setParams("x", 2, 0)
    script = "import pickle, sys; b = pickle.load(sys.stdin.buffer); b.setCosFactor(1); "
    command = [sys.executable, "-c", script + "print(b.compute().energy)"]
    printed = subprocess.run(command, input=pickle.dumps(builder), capture_output=True, check=True)
    wanted = forms.expected(
        "dihedral", lambda x: np.where(np.arange(12) % 2, forms.improper(x), 2 + 2 * np.cos(x))
    )
    assert float(printed.stdout) == pytest.approx(wanted[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", hoomd_cases.CREATORS)
def test_one_force_in_two_applications(name, particles):
    create = hoomd_cases.CREATORS[name]
    shared = create(gala)
    apps = [application(info, shared) for info in particles]
    contexts = [context_of(app.createSystem(), app.all_info.positions, "CPU") for app in apps]
    for info, context in zip(particles, contexts, strict=True):
        alone = create(gala)
        application(info, alone)
        wanted = alone.compute()
        shared.updateParametersInContext(context)
        result = shared.compute(context)
        assert_agrees((result.energy, result.forces), (wanted.energy, wanted.forces), 1e-6)
        assert_agrees(measure(context), (wanted.energy, wanted.forces), 1e-4)
    assert shared.all_info is particles[1]


def test_two_applications_with_other_types_and_sizes_follow_a_change():
    two = dimer(0.5)[0]
    three = gala.AllInfo(types=list("BAB"), positions=np.diag([0.25, 0, 5]), box=[20] * 3)
    force = md.pair.DPD(md.nlist.Cell(), kT=1.0, default_r_cut=1.0)
    force.params.default = {"A": 8, "gamma": 1}
    apps = [application(info, force) for info in (two, three)]
    first, second = (app.createSimulation(platform="Reference").context for app in apps)
    force.params["A", "A"] = {"A": 16}
    force.params["A", "B"] = {"A": 32}
    for context, energy in ((first, 8 * 0.5**2), (second, 16 * 0.75**2)):
        force.updateParametersInContext(context)
        assert measure(context)[0] == pytest.approx(energy)
        assert force.compute(context).energy == pytest.approx(energy)
        assert force.compute_energy([0], [1], context) == pytest.approx(energy)
        context.getIntegrator().step(1)
    assert force.compute().energy == pytest.approx(9)


def test_a_neighbor_list_ties_a_force_to_its_particles():
    info, nlist = dimer(1.0)
    force = md.pair.LJ(nlist, 2.5)
    with pytest.raises(gala.InputError, match="made for another AllInfo"):
        application(dimer(1.0)[0], force)
    assert force.all_info is info
