"""What a HOOMD script does besides choosing a formula: its habits, its mistakes and its runs."""

import math

import numpy as np
import openmm
import oracle
import pytest
from support import (
    application,
    assert_agrees,
    assert_close,
    context_of,
    dimer,
    measure,
    mixture,
    start,
)

import openmm_galaforces as gala
from openmm_galaforces import md

CHAIN = {"types": ["A"] * 4, "positions": [[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1]]}


def joined(force, info, **params):
    if params:
        force.params.default = params
    gala.Application(info).add(force)
    return force


def pair(kind, distance=1.2, r_cut=2.5, **params):
    return joined(kind(md.nlist.Cell(), default_r_cut=r_cut), dimer(distance)[0], **params)


def bond(force, length=1.0, **params):
    return joined(force, dimer(length, bonds=[("b", 0, 1)])[0], **params)


def floor(position, height=-5.0, **params):
    info = gala.AllInfo(types=["A"], positions=[position], box=[10] * 3)
    force = md.external.wall.LJ([gala.wall.Plane((0, 0, height), (0, 0, 1))])
    return joined(force, info, **{"epsilon": 1, "sigma": 1, "r_cut": 2.5} | params)


def table(**changes):
    return {"r_min": 0.5, "U": [4, 3, 2, 1], "F": [2] * 4} | changes


BAD_CALLS = {
    r"pair \(A, A\) has no finite energy with .*'n': 6.0, 'm': 6.0": lambda: pair(
        md.pair.Mie, epsilon=1, sigma=1, n=6, m=6
    ).compute(),
    r"must be dict\(kappa=..., alpha=0.0\)": lambda: pair(md.pair.Ewald, alpha=1),
    "DLVO: mode must be one of none, shift, not": lambda: md.pair.DLVO(
        md.nlist.Cell(), 2, 1, "xplor"
    ),
    "mu of the default must be an integer from 1, not 1.5": lambda: pair(
        md.pair.WangFrenkel, epsilon=1, sigma=1, R=2, mu=1.5, nu=1
    ),
    r"a of the default must have the shape \(3,\)": lambda: pair(md.pair.Fourier, a=[1], b=[1] * 3),
    "tail_correction needs the mode 'none'": lambda: joined(
        md.pair.LJ(md.nlist.Cell(), 2.5, 0, "shift", True), dimer(1)[0], epsilon=1, sigma=1
    ).compute(),
    "kT must be a number": lambda: md.pair.DPD(md.nlist.Cell(), kT=lambda step: 1),
    "F of the default must have 4 points, not 1": lambda: pair(md.pair.Table, **table(F=[1])),
    "r_min of .* less than its r_cut": lambda: pair(md.pair.Table, **table(r_min=3)).compute(),
    "U of the default must have 5 points": lambda: bond(md.bond.Table(5), **table(r_max=2)),
    "bond between particles 0 and 1 is overstretched": lambda: bond(
        md.bond.FENEWCA(), 1.7, k=30, r0=1.5, epsilon=1, sigma=1, delta=0.1
    ).compute(),
    "too short. It is 0.4 long, but must stay between 0.5 and 2": lambda: bond(
        md.bond.Table(4), 0.4, **table(r_max=2)
    ).compute(),
    "in rising order": lambda: bond(md.bond.Tether(), k_b=1, l_min=1, l_c1=3, l_c0=2, l_max=4),
    "missing parameters for the bond types b": lambda: bond(md.bond.Harmonic()).compute(),
    "type p needs r_cut as well": lambda: joined(
        md.special_pair.LJ(), dimer(1, pairs=[("p", 0, 1)])[0], epsilon=1, sigma=1
    ).compute(),
    "add it to an Application$": lambda: md.bond.Harmonic().addTo(openmm.System()),
    "missing parameters for the particle types A": lambda: joined(
        md.external.field.Electric(), dimer(1)[0]
    ).compute(),
    "Periodic needs a periodic box": lambda: joined(
        md.external.field.Periodic(), gala.AllInfo(**CHAIN), A=1, i=0, w=0.1, p=1
    ).compute(),
    "r_extrap of LJ type A must be less": lambda: floor([0, 0, 0], r_extrap=3).compute(),
    "normal of a Plane must not be zero": lambda: gala.wall.Plane((0, 0, 0), (0, 0, 0)),
    "a wall must be a Plane": lambda: md.external.wall.LJ([(0, 0, 1)]),
    "mesh must be None": lambda: md.nlist.Cell(0.4, mesh=object()),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_the_cause_is_named(message):
    with pytest.raises(gala.InputError, match=message):
        BAD_CALLS[message]()


def test_the_habits_of_params():
    force = md.bond.Harmonic()
    force.params[["a", "b"]] = {"k": 1, "r0": 2}
    force.params["b"] = {"k": 3}
    force.params.default = {"k": 5, "r0": 6}
    force.params["c"]["k"] = 7
    assert force.params[("a", "b", "c", "d")] == {
        "a": {"k": 1, "r0": 2},
        "b": {"k": 3, "r0": 2},
        "c": {"k": 7, "r0": 6},
        "d": {"k": 5, "r0": 6},
    }
    assert list(force.params) == ["a", "b", "c"] and "c: harmonic(k=7, r0=6)" in repr(force)
    assert gala.pair.LJ is md.pair.LJ and gala.nlist.Cell is md.nlist.Cell
    assert md.nlist.Tree(buffer=0.4, default_r_cut=3.0).default_r_cut == 3


@pytest.mark.parametrize(
    "kind, params",
    [
        (md.pair.Buckingham, {"A": 0, "rho": 0, "C": 1}),
        (md.pair.DLVO, {"kappa": 0, "Z": 1, "A": 1, "a1": 0.1, "a2": 0.1}),
        (md.pair.ZBL, {"qi": 1, "qj": 1, "aF": 0}),
        (md.pair.Mie, {"epsilon": 0, "sigma": 0, "n": 0, "m": 0}),
    ],
)
def test_the_zeros_that_turn_a_pair_off_in_hoomd(kind, params):
    assert pair(kind, **params).compute().energy == 0


def test_the_zeros_that_do_not():
    zetterling = pair(md.pair.Zetterling, A=2, alpha=0, kf=0, B=1, sigma=0, n=12)
    assert zetterling.compute().energy == pytest.approx(2 / 1.2**3)
    core = bond(md.bond.FENEWCA(), 0.9, k=0, r0=0, epsilon=1, sigma=1, delta=0)
    assert core.compute().energy == pytest.approx(oracle.lj(1, 1)(0.9) + 1)


def test_the_tail_correction():
    info = mixture(types=["A"] * 216)[0]
    force = md.pair.LJ(md.nlist.Cell(), default_r_cut=2.5, tail_correction=True)
    result = joined(force, info, epsilon=1.5, sigma=1.0).compute()
    assert result.additional_energy == pytest.approx(
        8 * np.pi * 216 * 1.5 * (2.5**-9 / 9 - 2.5**-3 / 3)
    )
    pressure = 16 / 3 * np.pi * 1.5 * (2 / 3 * 2.5**-9 - 2.5**-3)
    assert result.additional_virial[[0, 3, 5]] == pytest.approx(216 * pressure)


def test_a_short_table_is_joined_by_lines():
    force = pair(md.pair.Table, 2.0, r_min=0.5, U=[6, 3], F=[3, 3])
    assert force.compute().energy == pytest.approx(1.5)


def test_degrees_are_warned_of():
    info = gala.AllInfo(**CHAIN, angles=[("a", 0, 1, 2)])
    with pytest.warns(gala.GalaWarning, match="t0 of Harmonic type a is 120, which looks like deg"):
        joined(md.angle.Harmonic(), info, k=1, t0=120).compute()
    assert joined(md.angle.Harmonic(), info, k=2, t0=3.1416).compute().energy == pytest.approx(
        (3.1416 - math.pi / 2) ** 2
    )


@pytest.mark.parametrize(
    "force, params",
    [
        (md.bond.FENEWCA, {"k": 30, "r0": 1.5, "epsilon": 1, "sigma": 1, "delta": 0}),
        (md.bond.Tether, {"k_b": 1, "l_min": 0.5, "l_c1": 0.8, "l_c0": 1.2, "l_max": 1.5}),
    ],
)
def test_a_bond_that_breaks_in_a_run_has_no_finite_force(force, params, simd_target):
    context = start(simd_target, bond(force(), **params))
    context.setPositions([[0, 0, 0], [1.6, 0, 0]])
    assert np.isnan(measure(context)[1][:, 0]).all()


@pytest.mark.filterwarnings("ignore:the .* of this model are left out")
def test_the_impropers_of_an_xml_file_get_their_force(tmp_path):
    rows = "\n".join(" ".join(map(str, row)) for row in CHAIN["positions"])
    (tmp_path / "model.xml").write_text(
        f"<galamost_xml><configuration><position>{rows}</position>"
        "<improper>i 0 1 2 3</improper></configuration></galamost_xml>"
    )
    force = joined(md.improper.Harmonic(), gala.read(tmp_path / "model.xml"), k=2, chi0=0)
    assert force.compute().energy == pytest.approx((math.pi / 2) ** 2)


def test_a_wall_acts_in_the_present_box(target):
    """A particle has crossed the box twice, and the box has grown."""
    force = floor([0, 0, 0])
    context = start(target, force)
    context.setPeriodicBoxVectors(*np.diag([7, 15, 11]))
    context.setPositions([[0, 0, -3.5 + 2 * 11]])
    v = oracle.shifted(oracle.lj(1, 1), 2.5)
    expected = v(1.5), [[0, 0, -oracle.derivative(oracle.lj(1, 1), 1.5)]]
    assert_agrees(measure(context), expected, target.tolerances)
    assert_agrees((force.compute(context).energy, force.compute(context).forces), expected, 1e-9)


@pytest.mark.parametrize("side", [5, 5.6, 17.5, 30])
def test_a_wall_without_the_plugin_gives_no_number_in_a_box_that_it_cannot_measure(side):
    force = floor([0, 0, 1])
    system = application(force.all_info, force).createSystem()
    unknown = openmm.XmlSerializer.serialize(system).replace("galaforces_box", "unknown_box")
    context = context_of(openmm.XmlSerializer.deserialize(unknown), force.all_info.positions)
    assert np.isfinite(measure(context)[0])
    context.setPeriodicBoxVectors(*np.diag([10, 10, side]))
    assert not np.isfinite(measure(context)[0])


def test_a_particle_on_the_lower_face_stays_there(target):
    info = gala.AllInfo(types=["A"], positions=[[-3.65, 0, 0]], box=[7.3] * 3, charges=[1])
    field = md.external.field.Electric()
    field.E["A"] = (1, 0, 0)
    expected = 3.65 * math.sqrt(oracle.F), [[math.sqrt(oracle.F), 0, 0]]
    assert_agrees(measure(start(target, joined(field, info))), expected, target.tolerances)


def test_a_wall_beyond_the_centred_box_is_warned_of():
    with pytest.warns(gala.GalaWarning, match="too far from the box .* centred on the origin"):
        floor([0, 0, 0], height=-8).compute()


def test_walls_follow_their_parameters(target):
    info = gala.AllInfo(types=list("AB"), positions=[[0, 0, 1], [0, 0, 1.5]])
    force = md.external.wall.Yukawa([gala.wall.Plane((0, 0, 0), (0, 0, 1))])
    force.params["A"] = {"epsilon": 1, "kappa": 0, "r_cut": 2}
    force.params["B"] = {"epsilon": 0, "kappa": 0, "r_cut": 0}
    context = start(target, joined(force, info))
    energies = [measure(context)[0]]
    for change in (
        lambda: force.params.update({"A": {"epsilon": 0}, "B": {"epsilon": 6, "r_cut": 2}}),
        lambda: force.walls.append(gala.wall.Sphere(2.0)),
    ):
        change()
        force.updateParametersInContext(context)
        energies.append(measure(context)[0])
    assert_close(energies, [0.5, 1, 10], target.tolerance)


def test_tables_follow_their_parameters(simd_target):
    force = bond(md.bond.Table(4), **table(r_max=2))
    context = start(simd_target, force)
    force.params["b"] = {"U": [8, 6, 4, 2], "F": [4] * 4}
    force.updateParametersInContext(context)
    assert measure(context)[0] == pytest.approx(6)


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
@pytest.mark.parametrize("r_cut", [1.0, 2.0, 0.0])
def test_dpd_has_hoomds_friction(platform, r_cut):
    """Two beads that part lose speed at the rate gamma w^2 / (their reduced mass)."""
    info = gala.AllInfo(
        types=list("AB"),
        positions=[[0, 0, 0], [0.5, 0, 0]],
        velocities=[[0, 0, 0], [1, 0, 0]],
        masses=[1, 3],
        box=[9] * 3,
    )
    force = md.pair.DPD(md.nlist.Cell(), kT=0, default_r_cut=1.5)
    force.params.default = {"A": 0, "gamma": 4.5}
    force.r_cut["A", "B"] = r_cut
    app = gala.Application(info, 1e-4)
    app.add(force)
    simulation = app.createSimulation(platform=platform)
    simulation.step(10)
    speeds = simulation.context.getState(velocities=True).getVelocities(asNumpy=True)._value[:, 0]
    rate = 4.5 * (1 - 0.5 / r_cut) ** 2 / 0.75 if r_cut else 0
    assert -math.log(speeds[1] - speeds[0]) / 1e-3 == pytest.approx(rate, rel=0.01, abs=1e-9)


LEFT_OUT = {
    "Anisotropic": "BondForceAni BondForceHarmonicEllipsoid md.external.field.Magnetic force.dpk",
    "ALJ. Rounded polyhedra": "md.pair.aniso.ALJ pair.aniso.ALJ",
    "YLZ. The membrane particles": "md.pair.aniso.YLZ",
    "Many-body": "md.many_body MDPDForce",
    "Reactions": "Polymerization DePolymerization ChangeType",
    "Density fields": "MDSCFForce PFMEForce",
}


def absence(name):
    with pytest.raises(AttributeError) as caught:
        found = gala
        for part in name.split("."):
            found = getattr(found, part)
    return str(caught.value)


@pytest.mark.parametrize("subject", LEFT_OUT)
def test_what_stays_out_says_so(subject):
    for message in map(absence, LEFT_OUT[subject].split()):
        assert subject in message and "are not provided" in message
        assert "Integrator" not in message and "Barostat" not in message


def test_hoomds_other_parts_name_their_counterparts():
    assert "createSimulation" in absence("Simulation") and "createSimulation" in absence(
        "md.Integrator"
    )
    assert "LangevinMiddleIntegrator" in absence("md.methods")
    assert "NoseHooverIntegrator" in absence("NoseHooverAniNVT") and "Barostat" in absence("AniNPT")
    with pytest.raises(AttributeError, match=r"compute\(context\).energy"):
        md.bond.Harmonic().energy  # noqa: B018
