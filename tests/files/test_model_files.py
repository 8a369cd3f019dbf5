"""GSD, XML and MST files that we write, and the orientations in those that we read."""

import io
import pickle
import resource
import signal

import hoomd_bodies
import numpy as np
import openmm
import pytest
from openmm import app
from rigid_models import created, simulation_of, turn_between, turned
from support import application, assert_close, need_module, positions_of

import openmm_galaforces as gala

FORMATS = {"gsd": 3e-6, "xml": 1e-12, "mst": 1e-12}


@pytest.fixture(autouse=True)
def gsd():
    return need_module("gsd.hoomd")


def save(path, simulation):
    state = simulation.context.getState(positions=True, velocities=True)
    gala.write(path, simulation.topology, state)
    return path


def last_frame(gsd, path):
    with gsd.open(path) as file:
        return file[-1]


@pytest.mark.parametrize("defined", [True, False])
@pytest.mark.parametrize("suffix", FORMATS)
def test_bodies_go_on_from_each_format(suffix, defined, tmp_path):
    first = simulation_of(created(side=3, spacing=2.625))
    first.step(30)
    info = gala.read(save(tmp_path / f"half.{suffix}", first))
    second = simulation_of(info, rigid=defined)
    for simulation in (first, second):
        simulation.step(60)
    ends = [positions_of(each.context)[: len(info)] for each in (first, second)]
    assert np.abs(ends[0] - info.positions._value).max() > 0.1
    assert_close(*ends, max(FORMATS[suffix], 1e-9))
    turns = [gala.orientations(each.context) for each in (first, second)]
    whole = np.isin(info.types, ["lump", "disc", "tack"])
    assert turn_between(turns[0][whole], turns[1][whole]) < max(FORMATS[suffix], 1e-8)


def rich(**fields):
    random = np.random.default_rng(0)
    rows = {"bonds": 2, "angles": 3, "dihedrals": 4, "impropers": 4, "pairs": 2}
    defaults = {
        "types": ["mass", "a<b&c", "mass", "1", "Z", "Z"],
        "positions": random.uniform(0, 1, (6, 3)) + np.array([20, -11, 0]),
        "box": [[8, 0, 0], [6, 9, 0], [-1, 2, 10]],
        "velocities": random.normal(size=(6, 3)),
        **{name: random.uniform(0.5, 2, 6) for name in ("masses", "charges", "diameters")},
        "orientations": hoomd_bodies.random_turns(random, 6),
        "inertia": random.uniform(1, 2, (6, 3)),
        "angularMomenta": random.normal(size=(6, 3)),
        "bodies": [-1, -1, -1, -2, -2, -1],
        **{kind: [(kind, *range(n)), ("x", *range(1, n + 1))] for kind, n in rows.items()},
    }
    return gala.AllInfo(**defaults | fields)


@pytest.mark.filterwarnings("ignore:the .* of this model are left out")
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_holds_all_that_is_read_from_it(suffix, tmp_path, gsd):
    given = rich()
    path = save(tmp_path / f"a.{suffix}", application(given).createSimulation(platform="Reference"))
    info = gala.read(path)
    assert info.types == given.types
    for name in "positions velocities box masses charges diameters inertia angularMomenta".split():
        found, expected = (
            getattr(x, "_value", x) for x in (getattr(i, name) for i in (info, given))
        )
        assert_close(found, expected, FORMATS[suffix])
    assert turn_between(info.orientations, given.orientations) < FORMATS[suffix]

    gala.write(tmp_path / "b.gsd", pickle.loads(pickle.dumps(info.topology)), info.positions)
    frame = last_frame(gsd, tmp_path / "b.gsd")
    assert_close(frame.configuration.box, [8, 9, 10, 6 / 9, -0.1, 0.2], 1e-6)
    assert_close(frame.particles.charge, given.charges * 138.935457644**0.5, 1e-6)
    fractions = frame.particles.position @ np.linalg.inv([[8, 0, 0], [6, 9, 0], [-1, 2, 10]])
    assert np.abs(fractions).max() <= 0.5 and frame.particles.body.tolist() == [
        -1,
        -1,
        -1,
        -2,
        -2,
        -1,
    ]
    for kind in ("bonds", "angles", "dihedrals", "impropers", "pairs"):
        data = getattr(frame, kind)
        assert [data.types[k] for k in data.typeid] == [kind, "x"]
        assert data.group.tolist() == [list(range(k, data.M + k)) for k in (0, 1)]


GALAMOST = """<galamost_xml><configuration natoms="4"><box lx="9" ly="9" lz="9"/>
<position>0 0 0\n1 0 0\n0 1 0\n3 3 3</position><velocity>0 0 0\n0 1 0\n-1 0 0\n0 0 0</velocity>
<body>0\n0\n0\n1</body><molecule>0\n0\n0\n1</molecule><charge>2\n0\n0\n-2</charge>
<quaternion>0 0 0 0\n0 0 0 0\n0.707 0 0.707 0\n0 0 0 0</quaternion>
<orientation>0 0 1\n0 0 0\n1 0 0\n0 2 0</orientation>
<inert>0 0 0\n0 0 0\n0 0 0\n2 2 1</inert><rotation>0 0 0\n0 0 0\n0 0 0\n3 5 0</rotation>
</configuration></galamost_xml>"""


def test_galamosts_orientations_are_read_and_survive_each_format(tmp_path):
    (path := tmp_path / "start.xml").write_text(GALAMOST)
    for suffix in ("gsd", "mst", "xml"):
        info = gala.read(path, charge_unit=2)
        assert_close(info.charges, [1, 0, 0, -1], 1e-6)
        assert_close(turned(info.orientations, [0, 0, 1]), np.eye(3)[[2, 2, 0, 1]], 1e-6)
        assert_close(info.angularMomenta._value[3], [6, 5, 0], 1e-6)
        with pytest.warns(gala.GalaWarning, match="charges"):
            simulation = application(info).createSimulation(openmm.LangevinIntegrator(0, 0, 1e-3))
        kinetic = simulation.context.getState(energy=True).getKineticEnergy()._value
        assert kinetic == pytest.approx(1 + (2 * 3**2 + 5**2) / 2, rel=1e-5)
        path = save(tmp_path / f"next.{suffix}", simulation)
    text = path.read_text()
    assert '<molecule num="4">\n0\n0\n0\n1\n' in text
    assert not np.loadtxt(io.StringIO(text.split("orientation")[1][9:-2]))[1].any()


def test_constraints_keep_their_lengths_or_are_refused(tmp_path, gsd):
    info = gala.AllInfo(
        types=["A"] * 3,
        positions=[[0, 0, 0], [1, 0, 0], [1, 1.5, 0]],
        box=[9] * 3,
        constraints=[("short", 0, 1), ("long", 1, 2)],
    )
    with pytest.raises(gala.InputError, match="needs the length of each constraint"):
        gala.write(tmp_path / "a.gsd", info.topology, info.positions)
    for _ in range(2):
        held = gala.BondConstraint(info)
        held.setParams("short", 1)
        held.setParams("long", 1.5)
        info = gala.read(save(tmp_path / "a.gsd", application(info, held).createSimulation()))
        assert last_frame(gsd, tmp_path / "a.gsd").constraints.value.tolist() == [1, 1.5]
    with pytest.raises(gala.InputError, match="cannot hold the lengths of the constraints"):
        gala.write(tmp_path / "a.xml", info.topology, info.positions)


@pytest.mark.parametrize(
    ("suffix", "fields", "message"),
    [
        ("gsd", {"box": None}, "without a box"),
        ("gsd", {"vsites": [("v", 5, 0, 1)]}, "virtual sites"),
        ("gsd", {"types": ["α"] * 6}, "not plain ASCII"),
        ("xml", {"types": ["a b"] * 6}, "'a b'"),
        ("mst", {"bonds": [("a#b", 0, 1)]}, "'a#b'"),
    ],
)
def test_what_a_format_cannot_hold_is_an_error(suffix, fields, message, tmp_path):
    info, path = rich(**fields), tmp_path / f"old.{suffix}"
    path.write_text("old")
    with pytest.raises(gala.InputError, match=message):
        gala.write(path, info.topology, info.positions)
    assert path.read_text() == "old"


def test_positions_alone_cannot_say_how_bodies_have_turned(tmp_path):
    simulation = simulation_of(info := created(side=2, spacing=5))
    simulation.step(5)
    with pytest.raises(gala.InputError, match="give a State"):
        gala.write(tmp_path / "a.gsd", info.topology, positions_of(simulation.context)[: len(info)])


@pytest.fixture
def limit_files():
    """As a full disk does."""
    before = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )

    def attempt(size, write):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[0][1]))
        try:
            with pytest.raises(OSError, match="a\\."):
                write()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before[0])

    yield attempt
    signal.signal(signal.SIGXFSZ, before[1])


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_write_that_fails_leaves_the_old_file_whole(suffix, tmp_path, limit_files):
    simulation = simulation_of(created())
    path = save(tmp_path / f"a.{suffix}", simulation)
    old = path.read_bytes()
    simulation.step(1)
    limit_files(len(old) - 5000, lambda: save(path, simulation))
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


def test_the_reporter_replaces_appends_and_keeps_its_frames(tmp_path, gsd, limit_files):
    simulation, path = simulation_of(info := created(), "CPU"), tmp_path / "a.gsd"

    def steps_after(count, **options):
        simulation.reporters[:] = [gala.GSDReporter(path, 2, **options)]
        simulation.step(count)
        with gsd.open(path) as file:
            return [frame.configuration.step for frame in file]

    path.write_text("old")
    assert steps_after(4) == [2, 4]
    assert steps_after(2, append=True) == [2, 4, 6]
    frame, now = last_frame(gsd, path), positions_of(simulation.context)[: len(info)]
    assert frame.particles.types == hoomd_bodies.TYPES and frame.bonds.types == ["unused", "tie"]
    limit_files(path.stat().st_size + 3000, lambda: simulation.step(2))
    assert_close(gala.read(path).positions._value, now, 1e-6)
    assert steps_after(2, append=True) == [2, 4, 6, 10]
    assert steps_after(2) == [12]

    simulation = simulation_of(created(side=2, spacing=5))
    with pytest.raises(gala.InputError, match="has other particles"):
        steps_after(2, append=True)


def test_a_frame_needs_only_what_hoomd_needs(gsd):
    frame = gsd.Frame()
    frame.particles.N, frame.particles.position = 2, [[0, 0, 0], [1, 0, 0]]
    with pytest.raises(gala.InputError, match="the Frame .* needs configuration.box"):
        gala.read(frame)
    frame.configuration.box = [5, 6, 7, 0, 0, 0]
    frame.bonds.N, frame.bonds.types, frame.bonds.group = 1, ["b"], [[0, 1]]
    info = gala.read(frame)
    assert info.types == ("A", "A") and info.topology.getNumBonds() == 1
    assert info.masses.tolist() == [1, 1] and frame.particles.mass is None
    for part, name, value, message in (
        (frame.particles, "body", [1, 0], "not the index of a central particle"),
        (frame.particles, "orientation", [[1, 0, 0, 0], [0] * 4], "particle 1 must be of unit"),
        (frame.bonds, "N", 2, "bonds.N is 2"),
        (frame.particles, "typeid", [0, 3], "typeid has 3"),
        (frame.configuration, "dimensions", 2, "2D"),
    ):
        setattr(part, name, value)
        with pytest.raises(gala.InputError, match=message):
            gala.Application(gala.read(frame)).createSystem()


def test_any_topology_can_be_written(tmp_path):
    topology = app.Topology()
    residue = topology.addResidue("CO", topology.addChain())
    topology.addBond(*(topology.addAtom(e, app.Element.getBySymbol(e), residue) for e in "CO"))
    gala.write(tmp_path / "a.xml", topology, [[0, 0, 0], [0.1, 0, 0]])
    info = gala.read(tmp_path / "a.xml")
    assert info.types == ("C", "O") and info.masses == pytest.approx([12, 16], rel=1e-2)
    assert info.box is None and info.topology.getNumBonds() == 1
