"""Anyone's expression on our CPU kernel, beside Reference."""

import numpy as np
import openmm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_agrees, assert_close, context_of, measure
from test_martini import stored
from test_step import python, without_us  # noqa: F401

import openmm_galaforces as gala
from openmm_galaforces.plugin import cpu

SIDE = 7
X = np.indices((SIDE,) * 3).reshape(3, -1).T + np.random.default_rng(0).uniform(
    -0.15, 0.15, (343, 3)
)
KINDS = np.random.default_rng(1).integers(0, 11, 343)
COLUMNS = {"s": 0.6 + 0.03 * KINDS, "e": KINDS % 4 / 3, "q": (KINDS % 3 - 1) * 0.7, "t": KINDS % 3}
MIXED = "; s=(s1+s2)/2; e=sqrt(e1*e2)"
LJ = "4*e*((s/r)^12-(s/r)^6)"


def pair_force(energy, cutoff=2.3, columns=COLUMNS):
    force = openmm.CustomNonbondedForce(energy + MIXED)
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(cutoff)
    force.addGlobalParameter("g", 0.8)
    force.addTabulatedFunction("grid", openmm.Discrete2DFunction(3, 3, [1, 2, 0, 2, 3, 1, 0, 1, 0]))
    force.addTabulatedFunction(
        "curve", openmm.Continuous1DFunction(np.cos(np.arange(30) / 3), 0, 2)
    )
    for name in columns:
        force.addPerParticleParameter(name)
    for row in np.column_stack(list(columns.values())).tolist():
        force.addParticle(row)
    force.createExclusionsFromBonds([(i, i + 1) for i in range(0, 340, 2)], 1)
    return force


def system_of(*forces):
    system = openmm.System()
    system.setDefaultPeriodicBoxVectors(*SIDE * np.eye(3))
    for _ in X:
        system.addParticle(1)
    for force in forces:
        system.addForce(force)
    return system


def both(*forces, stock=()):
    system = gala.accelerate(system_of(*forces))
    fast, plain = context_of(system, X, "CPU"), context_of(system, X)
    assert cpu.stock_forces(fast) == list(stock)
    return fast, plain


def check(fast, plain):
    (energy, forces), expected = measure(fast), measure(plain)
    assert_close(forces, expected[1], 2e-5)
    assert energy == pytest.approx(expected[0], rel=2e-5, abs=2e-6 * np.abs(expected[1]).sum())
    assert fast.getState(energy=True).getPotentialEnergy()._value == pytest.approx(
        energy, 1e-5, 1e-3
    )


EXPRESSIONS = {
    "Lennard-Jones": LJ,
    "own cutoffs": f"step(2^(1/6)*s-r)*({LJ}+e)",
    "smoothed": f"{LJ}-g*e*d^3+0.2*d^4; d=max(r-1.5,0)",
    "Ashbaugh-Hatch": f"select(step(r-2^(1/6)*s),l*{LJ},{LJ}+e*(1-l)); l=(t1+t2)/4",
    "with charges": f"{LJ}+g*q1*q2*exp(-r/1.3)/r",
    "masked charges": "select(grid(t1,t2),q1*q2/r,0)",
    "geometric": "e1*e2/r^9-s1*s2/r^4+q1*q2*r",
    "tables": "grid(t1,t2)*curve(r/s)",
    "steps": "floor(3*r)*e+abs(r-1.2)*min(r,s+1)+delta(t1-t2)*r",
    "constant": "g",
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_expressions_as_people_write_them(name, simd_target):
    check(*both(pair_force(EXPRESSIONS[name]), pair_force("q1*q2*exp(-r)/r", 3.4)))


LEAVES = st.sampled_from(
    ["r", "r/s", "s", "e", "g", "q1*q2", "grid(t1,t2)", "curve(r)", "0.7", "1/r"]
)
UNARY = [
    "exp(-abs({}))",
    "sin({})",
    "cos({})",
    "sqrt(1+({})^2)",
    "log(2+abs({}))",
    "tanh({})",
    "erfc({})",
]
UNARY += ["atan({})", "({})^3", "-({})", "step({}-0.9137)", "(1+abs({}))^-1.7", "ceil(1.137*({}))"]
BINARY = ["({})+({})", "({})-({})", "({})*({})", "({})/(1+({})^2)", "min({},{})", "max({},{})"]
BINARY += ["select(step(r-1.31*s),{},{})", "atan2({},2+abs({}))", "(1+abs({}))^tanh({})"]
FORMULAS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(str.format, st.sampled_from(UNARY), inner)
        | st.builds(str.format, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=60)
@given(FORMULAS, st.floats(1.2, 2.3), st.floats(0.2, 2), st.booleans(), st.booleans())
def test_random_expressions(formula, cutoff, g, switched, periodic):
    force = pair_force(f"w+0.1*r; w={formula}", cutoff)
    force.setUseSwitchingFunction(switched)
    force.setSwitchingDistance(0.8 * cutoff)
    force.setGlobalParameterDefaultValue(0, g)
    force.setNonbondedMethod(force.CutoffPeriodic if periodic else force.CutoffNonPeriodic)
    check(*both(force))


@pytest.mark.parametrize("switched", [False, True])
def test_a_live_context_follows_its_parameters(switched):
    force = pair_force(f"g*{LJ}+c1*c2/r^5")
    force.addComputedValue("c", "g*q+s")
    force.setUseLongRangeCorrection(True)
    force.setUseSwitchingFunction(switched)
    force.setSwitchingDistance(1.9)
    contexts = both(force)
    check(*contexts)
    for context in contexts:
        context.setParameter("g", 1.7)
    for _ in range(4):  # at first without tables, and then with new ones
        check(*contexts)
    force.setParticleParameters(5, [0.93, 2, 0.1, 1])
    for context in contexts:
        force.updateParametersInContext(context)
    check(*contexts)


def test_particles_may_all_come_to_differ():
    force = pair_force(EXPRESSIONS["Ashbaugh-Hatch"] + "; unused=1")
    contexts = both(force)
    for i in range(343):
        force.setParticleParameters(i, [0.6 + i / 1000, 1 + i / 500, 0, 1])
    for context in contexts:
        force.updateParametersInContext(context)
    check(*contexts)


def test_a_pair_exactly_at_a_step_is_decided_by_the_formula():
    fast, plain = both(pair_force("step(1-r)*r"))
    for context in (fast, plain):
        context.setPositions(np.rint(X))
    assert measure(fast)[0] == pytest.approx(measure(plain)[0]) and measure(plain)[0] > 800


def stubborn(reason):
    varied = COLUMNS | {"s": np.linspace(0.6, 0.9, 343)}
    force = pair_force("e*exp(-r/s)*g", columns=varied if "classes" in reason else COLUMNS)
    force.setName("Mine")
    if "groups" in reason:
        force.addInteractionGroup(range(9), range(343))
    if "cutoff" in reason:
        force.setNonbondedMethod(force.NoCutoff)
    if "derivatives" in reason:
        force.addEnergyParameterDerivative("g")
    return force


@pytest.mark.parametrize(
    "reason", ["343 classes", "interaction groups", "no cutoff", "derivatives"]
)
def test_what_stays_on_openmms_kernel_is_named_and_right(reason):
    with pytest.warns(gala.GalaWarning, match=rf"Mine \(force 0\) stays .*{reason}"):
        check(*both(stubborn(reason), pair_force(LJ), stock=[0]))


@pytest.mark.parametrize("method", ["CutoffNonPeriodic", "CutoffPeriodic", "PME"])
def test_nonbonded_force(method, simd_target):
    force = openmm.NonbondedForce()
    force.setNonbondedMethod(getattr(force, method))
    force.setCutoffDistance(2.2)
    force.setUseSwitchingFunction(method == "PME")
    force.setSwitchingDistance(1.8)
    force.setPMEParameters(1.4, 32, 32, 32)
    force.setReciprocalSpaceForceGroup(3)
    for row in zip(COLUMNS["q"] / 9, COLUMNS["s"], COLUMNS["e"], strict=True):
        force.addParticle(*row)
    force.createExceptionsFromBonds([(i, i + 1) for i in range(5)], 0.8, 0.5)
    fast, plain = both(force)
    check(fast, plain)
    force.setParticleParameters(int(np.flatnonzero(COLUMNS["q"] == 0)[9]), 0.3, 0.7, 0.2)
    for context in (fast, plain):
        force.updateParametersInContext(context)
    for group in (0, 3)[: 1 + (method == "PME")]:
        assert_agrees(measure(fast, {group}), measure(plain, {group}), 2e-5)


ENERGY = """
import sys, openmm
system, state = (openmm.XmlSerializer.deserialize(open(name).read()) for name in sys.argv[1:])
platform = openmm.Platform.getPlatformByName("CPU")
context = openmm.Context(system, openmm.VerletIntegrator(1), platform)
context.setState(state)
print(context.getState(energy=True).getPotentialEnergy()._value)
print(platform.supportsKernels(["CalcGalaPairForce"]))
"""


def test_a_default_system_is_fast_after_xml_and_opens_without_us(tmp_path, without_us):  # noqa: F811
    top, _, energy = stored("popc_m3")
    system = openmm.XmlSerializer.clone(top.create_system())
    context = context_of(system, top.positions, "CPU")
    assert cpu.stock_forces(context) == []
    assert_close(measure(context)[0], energy, 1e-6)
    paths = tmp_path / "system", tmp_path / "state"
    for path, content in zip(paths, (system, context.getState(positions=True)), strict=True):
        path.write_text(openmm.XmlSerializer.serialize(content))
    without_us()
    found, has_us = python(ENERGY, *paths)
    assert float(found) == pytest.approx(energy, rel=1e-5) and has_us == "False"


def test_marking_twice_changes_nothing():
    system = gala.accelerate(system_of(pair_force(LJ)))
    before = openmm.XmlSerializer.serialize(system)
    assert openmm.XmlSerializer.serialize(gala.accelerate(system)) == before
    with pytest.raises(gala.InputError, match="needs an openmm.System"):
        gala.accelerate(None)


def test_a_tolerance_that_is_passed_sets_the_martini_mesh():
    def mesh(**options):
        forces = stored("popc_m3")[0].createSystem(nonbonded="pme", **options).getForces()
        return next(f for f in forces if isinstance(f, openmm.NonbondedForce)).getPMEParameters()[1]

    assert mesh(ewaldErrorTolerance=1e-2) < mesh() < 0.6 * mesh(ewaldErrorTolerance=5e-5)
