"""DPD's friction and noise, with exclusions, frozen particles and either integrator."""

import csv
import io
import os
import subprocess

import hoomd_dpd
import numpy as np
import openmm
import pytest
from molecules import velocities_of
from support import GPUS, application, assert_close, context_of, need, need_platform, positions_of

import openmm_galaforces as gala
from openmm_galaforces import md

PLATFORMS = ("Reference", "CPU", *GPUS)
GAMMA = {"AA": 1.0, "AB": 7.0, "AC": 20.0, "BB": 0.0, "BC": 3.0, "CC": 12.0}


def lone_pairs(box):
    """Some are excluded, and some hold a frozen particle, which may have a velocity."""
    random = np.random.default_rng(1)
    x = np.repeat(3.0 * np.indices((4, 4, 4)).reshape(3, -1).T, 2, axis=0)
    info = gala.AllInfo(
        types=["B", "C", "A", *random.choice(list("ABC"), 125)],
        positions=x + random.uniform(-0.4, 0.4, x.shape),
        velocities=random.normal(0, 0.5, x.shape),
        box=box,
        masses=random.choice([0, 1, 2.5], 128),
        bonds=[("b", i, i + 1) for i in range(0, 128, 6)],
    )
    dpd, springs = md.pair.DPD(md.nlist.Cell(), kT=0.0, default_r_cut=1.0), md.bond.Harmonic()
    for pair, gamma in GAMMA.items():
        dpd.params[tuple(pair)] = {"A": 0.0, "gamma": gamma}
    springs.params["b"] = {"k": 0.0, "r0": 1.0}
    return info, dpd, application(info, dpd, springs)


def after_one_step(info, step, excludes=True):
    """Over the step, the speed at which a pair parts decays at the rate gamma w^2 / mu."""
    mobility = np.divide(1, info.masses, out=np.zeros(128), where=info.masses > 0)
    v = info.velocities._value
    x = info.positions._value + step / 2 * v * (mobility > 0)[:, None]
    for i in (i for i in range(0, 128, 2) if (i % 6 or not excludes) and mobility[i : i + 2].any()):
        distance, both = np.linalg.norm(x[i + 1] - x[i]), mobility[i] + mobility[i + 1]
        along, gamma = (x[i + 1] - x[i]) / distance, GAMMA["".join(sorted(info.types[i : i + 2]))]
        lost = 1 - np.exp(-gamma * max(1 - distance, 0) ** 2 * both * step)
        impulse = lost * (v[i + 1] - v[i]) @ along * along / both
        v[i : i + 2] += np.outer(mobility[i : i + 2] * [1, -1], impulse)
    return v


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize(
    "kind, backend, box",
    [
        ("DPD", None, [12] * 3),
        ("Verlet", "plugin", [[12, 0, 0], [3, 12, 0], [-6, 3, 12]]),
        ("Verlet", None, None),
    ],
)
def test_each_pair_has_its_own_friction(platform, kind, backend, box):
    info, dpd, model = lone_pairs(box)
    system = openmm.XmlSerializer.clone(model.createSystem(backend))
    integrator = dpd.createIntegrator(0.05) if kind == "DPD" else openmm.VerletIntegrator(0.05)
    context = context_of(system, info.positions, platform, integrator)
    context.setVelocities(info.velocities)
    integrator.step(1)
    assert_close(velocities_of(context), after_one_step(info, 0.05), 1e-5)
    frozen = info.masses == 0
    assert_close(positions_of(context)[frozen], info.positions._value[frozen], 1e-7)


def test_particles_that_are_frozen_in_the_system_have_the_same_friction():
    info, dpd, _ = lone_pairs([12] * 3)
    names = "types positions box".split()
    bonds = [("b", i, i + 1) for i in range(0, 128, 6)]
    moving = gala.AllInfo(**{name: getattr(info, name) for name in names}, bonds=bonds)
    system = application(moving, dpd).createSystem()
    for index, mass in enumerate(info.masses):
        system.setParticleMass(index, mass)
    context = context_of(system, info.positions, "CPU", dpd.createIntegrator(0.05))
    context.setVelocities(info.velocities)
    context.getIntegrator().step(1)
    assert_close(velocities_of(context), after_one_step(info, 0.05), 1e-5)


def test_openmms_own_kernel_gets_the_friction_of_each_pair_of_types():
    """It would mix up types that are not numbered in the order of their first particles."""
    info, dpd, _ = lone_pairs([12] * 3)
    plain = gala.AllInfo(
        types=info.types, positions=info.positions, velocities=info.velocities, box=info.box
    )
    simulation = application(plain, dpd).createSimulation(None, "Reference", backend="custom")
    simulation.step(1)
    assert_close(
        velocities_of(simulation.context), after_one_step(plain, 0.002, excludes=False), 1e-9
    )


def fluid_on_wall(side, **fields):
    random = np.random.default_rng(0)
    x = random.uniform(0, side, (3 * side**3, 3))
    x[1::2] = x[::2] + random.uniform(-0.3, 0.3, x[::2].shape)
    masses = np.where(np.repeat(x[::2, 2], 2) < 1, 0.0, np.resize([1.0, 3.0], len(x)))
    pairs = [("b", i, i + 1) for i in range(0, len(x), 2) if masses[i]]
    fields = dict.fromkeys(fields or ["bonds"], pairs)
    info = gala.AllInfo(types=["A"] * len(x), positions=x, box=[side] * 3, masses=masses, **fields)
    nlist = gala.NeighborList(info, 1.0)
    nlist.exclusion(["bond", "constraint"])
    dpd = gala.DPDForce(info, nlist, 1.0, 7)
    dpd.setParams("A", "A", 25, 6)
    if "bonds" in fields:
        links = gala.BondForceHarmonic(info)
        links.setParams("b", 50, 0.4)
    else:
        links = gala.BondConstraint(info)
        links.setParams("b", 0.4)
    return info, dpd, application(info, dpd, links)


def mean_kT(simulation, freedom, steps):
    energies = []
    for _ in range(steps // 5):
        simulation.step(5)
        energies.append(simulation.context.getState(energy=True).getKineticEnergy()._value)
    return 2 * np.mean(energies) / freedom


@pytest.mark.slow
@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_fluid_on_a_frozen_wall_has_its_temperature(platform):
    """The friction is four times the usual one, so that an error of the scheme shows."""
    info, _, model = fluid_on_wall(4)
    simulation = model.createSimulation(openmm.VerletIntegrator(0.02), need_platform(platform))
    simulation.step(400)
    assert mean_kT(simulation, 3 * np.count_nonzero(info.masses), 2500) == pytest.approx(
        1, abs=0.025
    )


@pytest.mark.parametrize("platform", PLATFORMS)
def test_constraints_hold_and_the_temperature_can_be_changed(platform):
    info, dpd, model = fluid_on_wall(4, constraints=True)
    simulation = model.createSimulation(openmm.VerletIntegrator(0.02), need_platform(platform))
    dpd.setT(2.0)
    dpd.updateParametersInContext(simulation.context)
    simulation.context.applyConstraints(1e-6)
    simulation.step(400)
    moving = info.masses > 0
    assert mean_kT(simulation, 2.5 * moving.sum(), 300) == pytest.approx(2, rel=0.08)
    x = positions_of(simulation.context)[moving]
    assert_close(np.linalg.norm(x[::2] - x[1::2], axis=1), 0.4, 1e-4)


def test_the_momentum_is_kept(gpu):
    x = np.random.default_rng(0).uniform(0, 2.2, (32, 3))
    info = gala.AllInfo(types=["A"] * 32, positions=x, box=[2.2] * 3, masses=[1, 2] * 16)
    dpd = gala.DPDForce(info, gala.NeighborList(info, 1.0), 1.0, 3)
    dpd.setParams("A", "A", 25, 3)
    simulation = application(info, dpd).createSimulation(dpd.createIntegrator(0.02), gpu)
    simulation.step(30)
    momenta = info.masses[:, None] * velocities_of(simulation.context)
    assert np.abs(momenta.sum(axis=0)).max() < 1e-4 < np.abs(momenta).min()


def test_what_cannot_apply_the_friction_is_refused():
    info, dpd, model = lone_pairs([12] * 3)
    with pytest.raises(gala.InputError, match="a LangevinMiddleIntegrator cannot apply its frict"):
        model.createSimulation(openmm.LangevinMiddleIntegrator(120, 1, 0.01), "CPU")
    with pytest.raises(gala.InputError, match='with excluded pairs, and backend="custom"'):
        model.createSimulation(platform="CPU", backend="custom")
    system, message = model.createSystem("custom"), "own kernel cannot apply the friction"
    with pytest.raises(openmm.OpenMMException, match=message):
        context_of(system, info.positions, "Reference", dpd.createIntegrator(0.01))
    context = context_of(system, info.positions, "Reference")
    with pytest.raises(openmm.OpenMMException, match=message):
        context.getIntegrator().step(1)
    dpd.nlist.exclusions = ()
    with pytest.raises(gala.InputError, match='with particles without mass, and backend="custom"'):
        model.createSimulation(platform="CPU", backend="custom")


def spread(frames):
    """The growth of the squared displacement along the walls, from one frame to three.

    It differs by under 1% from run to run. Over longer times that nears the tolerance.
    """
    x = np.array(frames)[:, :, :2]
    return ((x[3:] - x[:-3]) ** 2).mean() - ((x[1:] - x[:-1]) ** 2).mean()


@pytest.mark.peer
def test_dimers_between_frozen_walls_behave_as_in_hoomd(tmp_path):
    python = os.environ.get("HOOMD_PYTHON")
    need(python, "HOOMD_PYTHON, a Python that has HOOMD-blue")
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([python, hoomd_dpd.__file__, tmp_path / "run.npz"], check=True, env=plain)
    theirs = np.load(tmp_path / "run.npz")

    x, count = hoomd_dpd.particles()
    info = gala.AllInfo(
        types=["A"] * count + ["W"] * (len(x) - count),
        positions=x,
        box=hoomd_dpd.BOX,
        masses=1.0 * (np.arange(len(x)) < count),
        bonds=[("b", i, i + 1) for i in range(0, count, 2)],
    )
    model, table, frames = application(info, *hoomd_dpd.forces(gala)), io.StringIO(), []
    integrator = openmm.VerletIntegrator(hoomd_dpd.STEP)
    simulation = model.createSimulation(integrator, "CPU", {"Threads": 1})
    simulation.step(hoomd_dpd.WARM_UP)
    simulation.reporters.append(gala.ThermoReporter(table, hoomd_dpd.INTERVAL, reduced=True))
    for _ in range(hoomd_dpd.FRAMES):
        simulation.step(hoomd_dpd.INTERVAL)
        frames.append(positions_of(simulation.context)[:count])
    rows = list(csv.DictReader(io.StringIO(table.getvalue())))
    kT, pressure = (
        np.mean([float(row[name]) for row in rows])
        for name in ("Temperature (kJ/mol)", "P (kJ/mol/nm^3)")
    )
    assert kT == pytest.approx(theirs["kT"], abs=0.01)
    assert pressure == pytest.approx(theirs["pressure"], rel=0.003)
    assert spread(frames) == pytest.approx(spread(theirs["frames"]), rel=0.03)
