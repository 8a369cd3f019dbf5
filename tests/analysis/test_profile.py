"""pressureProfile, against the pressure, the balance of forces, sums over pairs and LAMMPS."""

import itertools

import numpy as np
import openmm
import pytest
import solution
from following import pulling, simulation_of, top_of, write_index
from molecules import molecules, started
from random_folders import Folder
from support import (
    application,
    assert_close,
    context_of,
    measure,
    mixture,
    new_lammps,
    positions_of,
    start,
)

import openmm_galaforces as gala
from openmm_galaforces.analysis.thermo import BAR, Thermo

UPPER = np.triu_indices(3)


def pressure_of(context):
    reading = Thermo(context).read()
    return (reading.motion + reading.virial) / reading.box.diagonal().prod() * BAR


def assert_mean_is_the_pressure(context):
    assert_close(gala.pressureProfile(context, 37).mean(axis=0), pressure_of(context), 1e-4)


@pytest.mark.filterwarnings("ignore::openmm_galaforces.GalaWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_mean_is_the_pressure_in_random_folders(seed, tmp_path):
    """They have every bonded function and site, with restraints, walls, tails and decoupling."""
    folder = Folder(seed)
    settings = folder.write(tmp_path)[0].replace("=pme", "=reaction-field")
    if folder.is_perturbed:
        settings += f" {' '.join(folder.free_energy())} sc-coul=yes"
    solution.write_mdp(
        tmp_path / "grompp.mdp", f"{solution.SETTINGS} {settings} {solution.ONE_BATH} epsilon-rf=0"
    )
    write_index(tmp_path, folder.groups)
    simulation = simulation_of(tmp_path, ["CPU", "Reference"][seed % 4 == 3])
    simulation.step(3)
    assert_mean_is_the_pressure(simulation.context)


def test_on_every_back_end(target):
    info, nlist, _ = mixture(charges=np.zeros(216), velocities=np.full((216, 3), 0.3))
    pairs = gala.SLJForce(info, nlist, 2.0)
    for first, second in itertools.combinations_with_replacement("ABC", 2):
        pairs.setParams(first, second, 1.0, 0.9, 1)
    assert_mean_is_the_pressure(start(target, pairs))


def without_outside_forces():
    """The compound force and the last depend on where a molecule is."""
    system, x = molecules(12)
    system.removeForce(8)
    system.getForce(6).setEnergyFunction("k*sin(angle(p1,p2,p3))*cos(dihedral(p1,p2,p3,p4))")
    return system, x


@pytest.mark.parametrize("platform", ["CPU", "Reference"])
def test_each_slab_balances_the_forces_beyond_it(platform):
    """At rest, a slab's xz, yz and zz are the work of a strain that only this slab feels."""
    system, x = without_outside_forces()
    system.setDefaultPeriodicBoxVectors([30, 0, 0], [0, 30, 0], [0, 0, 9])
    context = started(system, x + [0, 0, 2], platform, openmm.LangevinMiddleIntegrator(0, 1, 0.01))
    context.setVelocities(0 * x)
    x, forces = positions_of(context), measure(context)[1]
    masses = np.array([system.getParticleMass(i)._value for i in range(len(x))])
    forces[[system.isVirtualSite(i) for i in range(len(x))]] = 0
    rows = np.zeros((system.getNumConstraints(), len(x), 3))
    for k, row in enumerate(rows):
        i, j, _ = system.getConstraintParameters(k)
        row[i], row[j] = x[i] - x[j], x[j] - x[i]
    rows = rows.reshape(len(rows), -1)
    weighted = rows * np.repeat(np.divide(1, masses, where=masses > 0, out=0 * masses), 3)
    forces -= (np.linalg.solve(weighted @ rows.T, weighted @ forces.ravel()) @ rows).reshape(-1, 3)
    within = np.clip(x[:, 2] - 0.1 * np.arange(90)[:, None], 0, 0.1)
    found = gala.pressureProfile(context, 90)[:, [2, 4, 5]]
    assert_close(found, within @ forces / (30 * 30 * 0.1) * BAR, 1e-6)


def along_lines(lines, bins, height):
    """Each is a start, an arm and a force on its end, and is cut into many short pieces."""
    profile, pieces = np.zeros((bins, 6)), (np.arange(20_000) + 0.5) / 20_000
    for begin, arm, force in lines:
        slabs = np.floor((begin[2] + pieces * arm[2]) / height * bins).astype(int) % bins
        profile += np.outer(
            np.bincount(slabs, minlength=bins) / 20_000, np.outer(arm, force)[UPPER]
        )
    return profile


@pytest.mark.parametrize("count, height", [(2, 5), (2, 0.15), (3, 5), (4, 5)])
def test_a_term_is_a_function_of_its_distances(count, height):
    """In the lowest box, the bond winds through it more than once."""
    x = np.array([[0, 0, -0.3], [0.3, 0.1, 0.1], [0.2, 0.5, 0.25], [0.6, 0.6, -0.1]])[:count]
    system = openmm.System()
    system.setDefaultPeriodicBoxVectors([5, 0, 0], [0, 5, 0], [0, 0, height])
    for _ in x:
        system.addParticle(1)
    kind, add, values = {
        2: (openmm.HarmonicBondForce, "addBond", (0.3, 100)),
        3: (openmm.HarmonicAngleForce, "addAngle", (2.5, 30)),
        4: (openmm.PeriodicTorsionForce, "addTorsion", (2, 0.7, 5)),
    }[count]
    getattr(force := kind(), add)(*range(count), *values)
    system.addForce(force)
    system.addForce(periodic := openmm.HarmonicBondForce())
    periodic.setUsesPeriodicBoundaryConditions(True)
    context = context_of(system, x, integrator=openmm.LangevinMiddleIntegrator(0, 1, 0.01))
    pairs = list(itertools.combinations(range(count), 2))
    rows = np.zeros((len(pairs), count, 3))
    for row, (i, j) in zip(rows, pairs, strict=True):
        row[i], row[j] = x[i] - x[j], x[j] - x[i]
    scales = np.linalg.lstsq(rows.reshape(len(pairs), -1).T, measure(context)[1].ravel())[0]
    lines = [
        (x[j], x[i] - x[j], s * (x[i] - x[j])) for s, (i, j) in zip(scales, pairs, strict=True)
    ]
    expected = along_lines(lines, 50, height) / (25 * height / 50) * BAR
    assert_close(gala.pressureProfile(context, 50), expected, 5e-3 if height < 1 else 1e-3)


def test_a_flat_dihedral_and_a_straight_angle_keep_their_virial():
    x = np.array([[0, 0, 1], [0.3, 0, 1.2], [0.6, 0, 1.4], [0.6, 0, 1.8], [0.9, 0, 1.9]])
    system = openmm.System()
    for _ in x:
        system.addParticle(1)
    angle, dihedral = openmm.CustomAngleForce("(cos(theta)+0.5)^2"), openmm.PeriodicTorsionForce()
    angle.addAngle(0, 1, 2)
    dihedral.addTorsion(1, 2, 3, 4, 1, 1.0, 5)
    for force in (angle, dihedral):
        force.setUsesPeriodicBoundaryConditions(True)
        system.addForce(force)
    context = context_of(system, x, integrator=openmm.LangevinMiddleIntegrator(0, 1, 0.01))
    profile = gala.pressureProfile(context, 20)
    assert 1 < np.abs(profile).max() < 1000
    assert profile.mean(axis=0) == pytest.approx(0, abs=1e-6)


def test_pairs_without_curves_and_a_tail():
    random, system = np.random.default_rng(0), openmm.System()
    system.setDefaultPeriodicBoxVectors([6, 0, 0], [1, 6, 0], [2, -1, 6])
    few, all_ = (openmm.CustomNonbondedForce("(a1+a2)/r^6") for _ in range(2))
    few.addInteractionGroup([0, 1], range(2, 216))
    all_.setUseLongRangeCorrection(True)
    for force in (few, all_):
        force.addPerParticleParameter("a")
        force.setNonbondedMethod(force.CutoffPeriodic)
        force.setCutoffDistance(2)
        for i in range(216):
            force.addParticle([1 + i % 3])
        system.addForce(force)
    for _ in range(216):
        system.addParticle(1)
    x = np.indices((6, 6, 6)).reshape(3, -1).T + random.uniform(-0.1, 0.1, (216, 3))
    assert_mean_is_the_pressure(context_of(gala.accelerate(system), x, "CPU"))


@pytest.mark.peer
def test_a_slab_agrees_with_lammps():
    random, box = np.random.default_rng(0), np.array([7.7, 7.7, 16.0])
    x = 1.1 * np.indices((7, 7, 8)).reshape(3, -1).T + random.uniform(-0.12, 0.12, (392, 3))
    x, v = (x + [0.5, 0.5, 12.3]) % box, random.normal(0, 0.8, x.shape)
    peer = new_lammps()
    peer.commands_string(
        f"units lj\natom_modify map array\nregion box block 0 {box[0]} 0 {box[1]} 0 {box[2]}\n"
        "create_box 1 box\nmass 1 1.5\npair_style lj/cut 2.5\npair_coeff * * 1 1"
    )
    peer.create_atoms(len(x), None, [1] * len(x), x.ravel().tolist(), v.ravel().tolist())
    peer.commands_string(
        "compute stress all stress/cartesian z 0.25 NULL 0\n"
        "fix mean all ave/time 1 1 1 c_stress[*] mode vector\nrun 0"
    )
    columns = np.array(
        [[peer.extract_fix("mean", 0, 2, i, k) for k in range(8)] for i in range(64)]
    )
    info = gala.AllInfo(types=["A"] * len(x), positions=x, velocities=v, box=box, masses=1.5)
    pairs = gala.LJForce(info, gala.NeighborList(info, 2.5), 2.5)
    pairs.setParams("A", "A", 1, 1, 1)
    integrator = openmm.LangevinMiddleIntegrator(0, 1, 0.005)
    context = application(info, pairs).createSimulation(integrator, "CPU").context
    found = gala.pressureProfile(context, 64)[:, [0, 3, 5]] / BAR
    assert_close(found, columns[:, 2:5] + columns[:, 5:], 1e-8)


def test_a_twin_follows_an_update():
    info, nlist, _ = mixture(types=["A"] * 216, charges=np.zeros(216))
    pairs, profiles = gala.LJForce(info, nlist, 2.5), []
    pairs.setParams("A", "A", 1, 0.9, 1)
    context = context_of(application(info, pairs).createSystem("custom"), info.positions)
    context.getIntegrator().setStepSize(0)
    for epsilon in (1, 2):
        pairs.setParams("A", "A", epsilon, 0.9, 1)
        pairs.updateParametersInContext(context)
        profiles.append(gala.pressureProfile(context, 10))
    assert_close(profiles[1], 2 * profiles[0], 1e-9)


@pytest.mark.parametrize(
    "settings, bins, message",
    [
        ("coulombtype=pme", 10, "not provided with PME"),
        (pulling("c0 c2", "groups=1,2 k=10"), 10, "Pulling: a pressure profile is not provided"),
        *(("", bins, "bins must be a number of slabs") for bins in (0, -1, 0.1, 10**9, "9", True)),
    ],
)
def test_what_is_refused(settings, bins, message, tmp_path):
    write_index(solution.write(tmp_path, settings))
    top = top_of(tmp_path)
    with pytest.raises(gala.InputError, match=message):
        gala.pressureProfile(context_of(top.createSystem(), top.positions, "CPU"), bins)
