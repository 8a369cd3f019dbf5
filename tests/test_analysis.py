import csv
import io

import numpy as np
import openmm
import oracle
import pytest
from cases import CASES
from support import REFERENCE, application, assert_close, dimer, measure, mixture, start
from test_updates import everything

import openmm_galaforces as gala


def test_a_pair_is_split_evenly():
    info = gala.AllInfo(types=["A"] * 3, positions=[[0, 0, 0], [0.6, 0, 0.8], [9, 9, 9]])
    builder = gala.LJForce(info, gala.NeighborList(info, 2.5), 2.5)
    builder.setParams("A", "A", 1, 1, 0)
    result = builder.compute()
    assert_close(result.energies, [2, 2, 0], 1e-12)
    assert_close(result.virials, np.outer([24, 24, 0], [0.36, 0, 0.48, 0, 0, 0.64]), 1e-12)
    assert result.torques.shape == (3, 3) and not result.torques.any()
    assert type(result.energy) is float and result.additional_energy == 0


def test_the_energy_between_two_sets():
    info, nlist, excluded = mixture()
    builder, potential = CASES["Martini"](info, nlist)
    first, second = gala.ParticleSet(info, "A"), range(50, 150)

    def between(i, j):
        counted = (info.types[i] == "A" and j in second) or (info.types[j] == "A" and i in second)
        return potential(i, j) if counted else lambda r: 0.0

    expected = oracle.pair_sum(info, between, excluded)[0]
    assert builder.compute_energy(first, second) == pytest.approx(expected, rel=1e-10)
    assert builder.compute_energy(
        np.array(second), first, start(REFERENCE, builder)
    ) == pytest.approx(expected)
    assert builder.compute_energy([], second) == 0


def report(simulation, **options):
    file = io.StringIO()
    simulation.reporters.append(gala.ThermoReporter(file, 2, **options))
    simulation.step(4)
    return [
        {k: float(v) for k, v in row.items()}
        for row in csv.DictReader(io.StringIO(file.getvalue()))
    ]


def test_the_reported_pressure_is_the_slope_of_the_energy():
    info, nlist, _ = mixture(masses=2.0)
    bonds, angles = gala.BondForceHarmonic(info), gala.AngleForceHarmonicCos(info)
    for kind in "xy":
        bonds.setParams(kind, 50, 0.9)
        angles.setParams(kind, 5, 120)
    pairs = [
        CASES[name](info, nlist)[0] for name in ("Martini", "SLJ shifted", "ForceShiftedLJ xplor")
    ]
    rods = gala.CenterForce(info, nlist, gala.ParticleSet(info, range(1, 216, 3)), 1.0, 2.0)
    simulation = application(info, *pairs, rods, bonds, angles).createSimulation(
        platform="Reference"
    )
    context = simulation.context
    context.setVelocitiesToTemperature(300, 1)
    _, row = report(simulation)
    assert row["Step"] == 4 and row["Time (ps)"] == pytest.approx(0.008)
    assert row["BondForceHarmonic (kJ/mol)"] == pytest.approx(bonds.compute(context).energy)
    assert sum(list(row.values())[2:8]) == pytest.approx(row["Potential (kJ/mol)"])

    state = context.getState(positions=True, velocities=True)
    x, v = state.getPositions(asNumpy=True)._value, state.getVelocities(asNumpy=True)._value

    def energy(x, box):
        context.setPeriodicBoxVectors(*box)
        context.setPositions(x)
        return measure(context)[0]

    virial = oracle.strain_derivative(energy, x, 6 * np.eye(3), 1e-7)
    expected = (virial + (2 * v.T @ v)[np.triu_indices(3)]) / 216 * 16.6053907
    assert_close(
        [row[f"P{axes} (bar)"] for axes in ("xx", "xy", "xz", "yy", "yz", "zz")], expected, 1e-6
    )
    assert row["P (bar)"] == pytest.approx(expected[[0, 3, 5]].mean(), rel=1e-6)


def test_the_reporter_says_what_it_cannot_count(tmp_path):
    info, _ = dimer(1.0)
    system = application(info).createSystem()
    system.addConstraint(0, 1, 1.0)
    system.addForce(openmm.CustomExternalForce("periodicdistance(x,y,z,0,0,0)"))
    system.addForce(openmm.CMMotionRemover())
    reference = openmm.Platform.getPlatformByName("Reference")
    simulation = openmm.app.Simulation(
        info.topology, system, openmm.VerletIntegrator(0.001), reference
    )
    simulation.context.setPositions(info.positions)
    simulation.reporters.append(gala.ThermoReporter(tmp_path / "thermo.csv", 1, reduced=True))
    with pytest.warns(gala.GalaWarning, match="virial of CustomExternalForce, constraints$"):
        simulation.step(2)
    header, *rows = (tmp_path / "thermo.csv").read_text().splitlines()
    assert "partial Pxx (kJ/mol/nm^3)" in header and len(rows) == 2


def test_the_reporter_notices_a_force_changed_behind_its_builder():
    info, _ = dimer(1.0, bonds=[("b", 0, 1)])
    bonds = gala.BondForceHarmonic(info)
    bonds.setParams("b", 10, 0.5)
    simulation = application(info, bonds).createSimulation(platform="Reference")
    simulation.system.getForce(0).setBondParameters(0, 0, 1, 0.5, 20)
    simulation.context.reinitialize(preserveState=True)
    with pytest.warns(gala.GalaWarning, match="the pressure is wrong"):
        report(simulation)


def test_every_builder_plots_and_shows_its_parameters():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    for builder in everything():
        energy, force = builder.plot().axes
        x, v = energy.lines[0].get_data()
        x = np.radians(x) if "Angle" in repr(builder) else x
        assert_close(force.lines[0].get_ydata()[200:-1], -np.gradient(v, x)[200:-1], 2e-2)
        assert "=" in repr(builder)
        pyplot.close()
    assert "(A, B): lj12_6(epsilon=0.7, sigma=0.85, alpha=0.5, r_cut=2.3)" in repr(everything()[0])
