"""Rigid bodies beside HOOMD's."""

import csv
import io

import hoomd_bodies
import numpy as np
import openmm
import pytest
from hoomd_bodies import STEPS
from rigid_models import (
    created,
    resultants,
    run_hoomd,
    simulation_of,
    take_back_half_a_kick,
    turn_between,
    turned,
)
from support import GPUS, assert_close, need_module, need_platform, positions_of

import openmm_galaforces as gala

pytestmark = pytest.mark.peer


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bodies")


@pytest.fixture(scope="module")
def hoomds(folder):
    with need_module("gsd.hoomd").open(folder / "centres.gsd", "w") as file:
        file.append(hoomd_bodies.centres())
    return run_hoomd(folder / "centres.gsd", folder, "create")


def assert_follows(context, run, tolerance):
    count, start, end = len(run["end"]), run["start"], run["end"]
    assert (
        np.abs(end - start).max() > 0.5
        and turn_between(run["first_turns"], run["last_turns"]) > 0.1
    )
    cell = context.getState().getPeriodicBoxVectors(asNumpy=True)._value
    missed = positions_of(context)[:count] - end
    assert np.abs(missed - np.rint(missed @ np.linalg.inv(cell)) @ cell).max() < tolerance
    # Nothing says how far a rod has turned about its axis.
    turns, kinds = gala.orientations(context), run["types"][run["bodies"]]
    whole = (kinds != "rod") | (run["bodies"] < 0)
    assert turn_between(turns[whole], run["last_turns"][whole]) < tolerance
    axes = [turned(each[run["types"] == "rod"], [0, 0, 1]) for each in (turns, run["last_turns"])]
    assert_close(*axes, tolerance)


def test_bodies_are_created_in_hoomds_order(hoomds):
    info = created()
    assert list(info.types) == hoomds["types"].tolist()
    assert list(gala.ParticleSet(info, "body")) == np.flatnonzero(hoomds["bodies"] >= 0).tolist()
    assert list(gala.ParticleSet(info, "non_body")) == np.flatnonzero(hoomds["bodies"] < 0).tolist()
    assert turn_between(info.orientations, hoomds["first_turns"]) < 1e-12


@pytest.mark.parametrize("backend", ["plugin", "custom"])
def test_forces_and_torques_are_hoomds(hoomds, backend):
    context = simulation_of(created(), backend=backend).context
    centres = np.flatnonzero(hoomds["bodies"] == np.arange(len(hoomds["bodies"])))
    forces, torques = np.array([resultants(context, i) for i in centres]).transpose(1, 0, 2)
    assert_close(forces, hoomds["forces"][centres], 1e-10)
    assert_close(torques, hoomds["torques"][centres], 1e-10)
    energy = context.getState(energy=True).getPotentialEnergy()._value
    assert energy == pytest.approx(hoomds["energy"], rel=1e-10)


@pytest.mark.parametrize("platform", ["Reference", "CPU", *GPUS])
def test_the_pressure_and_a_trajectory_are_hoomds(hoomds, platform):
    if platform in GPUS:
        need_platform(platform)
    # Langevin's integrator without friction reports at the velocities that it is given.
    simulation = simulation_of(created(), platform, openmm.LangevinMiddleIntegrator(0, 0, 0.002))
    gala.ThermoReporter(text := io.StringIO(), 1, reduced=True).report(simulation, None)
    (row,) = csv.DictReader(io.StringIO(text.getvalue()))
    assert not any("Rigid" in heading for heading in row)
    assert float(row["P (kJ/mol/nm^3)"]) == pytest.approx(hoomds["pressure"], rel=2e-5)
    assert float(row["Kinetic (kJ/mol)"]) == pytest.approx(hoomds["kinetic"], rel=2e-6)
    # HOOMD takes off the three of the total momentum.
    kT = 2 * hoomds["kinetic"] / (hoomds["freedom"] + 3)
    assert float(row["Temperature (kJ/mol)"]) == pytest.approx(kT, rel=2e-6)

    take_back_half_a_kick(simulation.context)
    simulation.step(STEPS)
    assert_follows(simulation.context, hoomds, 1e-3 if platform in GPUS else 3e-5)


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
def test_hoomds_file_needs_no_definitions(hoomds, folder, platform):
    info = gala.read(folder / "hoomds.gsd")
    simulation = simulation_of(info, platform, rigid=False, backend="custom")
    take_back_half_a_kick(simulation.context)
    simulation.step(STEPS)
    assert_follows(simulation.context, hoomds, 3e-5)


def test_hoomd_goes_on_from_our_trajectory(tmp_path):
    simulation = simulation_of(created(), "CPU")
    simulation.reporters.append(gala.GSDReporter(tmp_path / "ours.gsd", 20))
    simulation.step(40)
    run = run_hoomd(tmp_path / "ours.gsd", tmp_path)
    assert run["step"] == 40
    assert_close(run["start"], positions_of(simulation.context)[: len(run["start"])], 1e-6)
    take_back_half_a_kick(simulation.context)
    simulation.step(STEPS)
    assert_follows(simulation.context, run, 3e-5)
