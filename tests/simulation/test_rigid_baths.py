"""Rigid bodies under each thermostat, each barostat, and DPD."""

import csv
import io

import hoomd_bodies
import numpy as np
import openmm
import pytest
from openmm import app
from rigid_models import created, masses_in, thermometer
from support import GPUS, application, assert_close, need_platform, positions_of

import openmm_galaforces as gala
from openmm_galaforces import md

KT, STEP, BAR = 1.3, 0.01, 16.6054
HOT = gala.reducedTemperature(KT)


def soft(kind=md.pair.DPDConservative, strength=8.0, **options):
    force = kind(md.nlist.Cell(exclusions=["body"]), default_r_cut=1.0, **options)
    force.params.default = {"A": strength} | ({"gamma": 9.0} if options else {})
    return force


def fluid(force, integrator, platform="CPU", *extras, side=4, spacing=1.4):
    """Crowded enough that translation and rotation share their energy."""
    info = created(side=side, spacing=spacing, tilts=(0, 0, 0), bonded=False)
    model = application(info, force, hoomd_bodies.rigid_of(gala))
    simulation = model.createSimulation(integrator, platform)
    for extra in extras:
        simulation.system.addForce(extra(info))
        simulation.context.reinitialize(preserveState=True)
    return simulation


def temperatures(simulation, samples, steps=20):
    read, found = thermometer(simulation.system), []
    simulation.step(20 * steps)
    for _ in range(samples):
        simulation.step(steps)
        found.append(read(simulation.context.getState(positions=True, velocities=True)))
    return np.mean(found, axis=0)


def rescaling(word):
    return lambda info: gala.VRescaleThermostat(HOT, 0.2, particles=gala.ParticleSet(info, word))


BATHS = {
    "Langevin": (lambda: openmm.LangevinMiddleIntegrator(HOT, 2, STEP),),
    "Nose-Hoover": (lambda: openmm.NoseHooverIntegrator(HOT, 2, STEP),),
    "Andersen": (
        lambda: openmm.VerletIntegrator(STEP),
        lambda _: openmm.AndersenThermostat(HOT, 2),
    ),
    "rescaling": (lambda: openmm.VerletIntegrator(STEP), rescaling("body"), rescaling("non_body")),
}


@pytest.mark.parametrize("bath", BATHS)
def test_translation_and_rotation_each_have_the_temperature(bath):
    integrator, *extras = BATHS[bath]
    simulation = fluid(soft(), integrator(), "CPU", *extras)
    assert temperatures(simulation, 300) == pytest.approx([KT, KT], rel=0.035)


def test_the_reported_temperature_holds_under_a_strong_friction():
    """OpenMM's kinetic energy is 7% too high here, by what lies along the constraints."""
    simulation = fluid(soft(), openmm.LangevinMiddleIntegrator(HOT, 20, STEP))
    simulation.step(100)
    ours, openmms = io.StringIO(), io.StringIO()
    simulation.reporters.append(gala.ThermoReporter(ours, 10))
    simulation.reporters.append(app.StateDataReporter(openmms, 10, temperature=True))
    simulation.step(1500)
    rows = csv.DictReader(io.StringIO(ours.getvalue()))
    found = [float(row["Temperature (K)"]) for row in rows]
    assert np.mean(found) == pytest.approx(HOT._value, rel=0.02)
    assert_close(np.loadtxt(io.StringIO(openmms.getvalue())), found, 1e-5)


def test_dpd_gives_both_the_temperature_and_keeps_the_momentum():
    simulation = fluid(soft(md.pair.DPD, kT=KT), openmm.VerletIntegrator(STEP))

    def momentum():
        velocities = simulation.context.getState(velocities=True).getVelocities(asNumpy=True)
        return masses_in(simulation.system) @ velocities._value

    before = momentum()
    assert temperatures(simulation, 400, 10) == pytest.approx([KT, KT], rel=0.03)
    assert_close(momentum(), before, 1e-4)


@pytest.mark.parametrize("platform", ["Reference", "CPU", *GPUS])
def test_dpds_friction_and_noise_act_at_the_members(platform):
    """Each body has one member off its centre, beside one free particle that passes by."""
    if platform in GPUS:
        need_platform(platform)
    count, mass, inertia, gamma, time = 343, 3.0, 2.0, 4.5, 0.002
    places = 4.0 * np.indices((7, 7, 7)).reshape(3, -1).T
    info = gala.AllInfo(
        types=["R"] * count + ["A"] * count + ["W"] * count,
        positions=np.concatenate([places + arm for arm in ([0, 0, 0], [0, 0, 1.5], [0.5, 0, 1.5])]),
        velocities=np.repeat([[0, 0, 0], [0, 0, 0], [1, 0, 0]], count, axis=0),
        bodies=[*range(count), *range(count), *[-1] * count],
        masses=np.repeat([mass, 7, 1], count),
        inertia=np.resize(
            [[inertia] * 3, [inertia, inertia, 0], [inertia, inertia, 4]], (3 * count, 3)
        )
        * (np.arange(3 * count) < count)[:, None],
        box=[28] * 3,
    )
    force = md.pair.DPD(md.nlist.Cell(), kT=0, default_r_cut=1.0)
    force.params.default = {"A": 0, "gamma": gamma}
    model = application(info, force)
    simulation = model.createSimulation(openmm.VerletIntegrator(time), platform)
    context, masses = simulation.context, masses_in(simulation.system)[3 * count :, None]

    def impulses():
        """On each free particle, and the bodies' momentum and angular momentum in all."""
        model.setState(context)
        simulation.step(1)
        velocities = context.getState(velocities=True).getVelocities(asNumpy=True)._value
        momenta, x = masses * velocities[3 * count :], positions_of(context)[3 * count :]
        turning = np.cross((x + 2) % 4 - 2, momenta).sum(axis=0)
        return velocities[2 * count : 3 * count, 0] - 1, momenta.sum(axis=0), turning

    mobility = 1 + 1 / mass + 1.5**2 / inertia
    impulse = -np.expm1(-gamma * 0.499**2 * mobility * time) / mobility
    on_free, moving, turning = impulses()
    assert_close(on_free, np.full(count, -impulse), 2e-3)
    assert_close([moving, turning], count * impulse * np.array([[1, 0, 0], [0, 1.5, 0]]), 3e-3)

    force.kT = KT
    force.updateParametersInContext(context)
    noise = np.concatenate([impulses()[0] + impulse for _ in range(4)])
    assert np.mean(noise**2) == pytest.approx(2 * KT * impulse, rel=0.12)


@pytest.mark.parametrize("kind", ["c-rescale", "Monte Carlo"])
def test_bodies_at_constant_pressure_are_as_many_particles_of_an_ideal_gas(kind):
    count, pressure = 27, 0.01

    def barostat(_):
        if kind == "c-rescale":
            return gala.CRescaleBarostat(
                pressure * BAR, HOT, 1.0, 1 / (pressure * BAR), frequency=2
            )
        return openmm.MonteCarloBarostat(pressure * BAR, HOT, 2)

    integrator = openmm.LangevinMiddleIntegrator(HOT, 5, STEP)
    simulation = fluid(soft(strength=0), integrator, "CPU", barostat, side=3, spacing=5)
    volumes = []
    for _ in range(600):
        simulation.step(40)
        volumes.append(simulation.context.getState().getPeriodicBoxVolume()._value)
    assert np.mean(volumes) == pytest.approx((count + 1) * KT / pressure, rel=0.06)
