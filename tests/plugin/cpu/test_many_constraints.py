"""A Context of many constraints is made without OpenMM's solver, and the System stays as it was."""

import numpy as np
import openmm
import pytest
from support import context_of

import openmm_galaforces as gala
from openmm_galaforces.plugin import cpu

COUNT = 2400


def dimers():
    system, x = openmm.System(), np.random.default_rng(0).uniform(0, 3, (COUNT, 3))
    for index in range(COUNT):
        system.addParticle(10 + index % 7)
    for index in range(0, COUNT, 2):
        system.addConstraint(index, index + 1, np.linalg.norm(x[index] - x[index + 1]))
    system.addForce(openmm.HarmonicBondForce())
    return gala.accelerate(system), x


@pytest.mark.parametrize("is_dense", [False, True])
def test_the_steps_are_those_of_reference(is_dense):
    system, x = dimers()
    system.setParticleMass(0, 1e4)  # or OpenMM's iteration does not converge
    for end in range(2, 120 * is_dense, 2):
        system.addConstraint(0, end, np.linalg.norm(x[0] - x[end]))
    before, ends = openmm.XmlSerializer.serialize(system), []
    for platform in ("CPU", "Reference"):
        integrator = openmm.VerletIntegrator(0.01)
        integrator.setConstraintTolerance(1e-10)
        context = context_of(system, x, platform, integrator)
        context.setVelocities(np.random.default_rng(1).normal(size=x.shape))
        integrator.step(3)
        context.reinitialize(preserveState=True)
        integrator.step(3)
        ends.append(context.getState(positions=True).getPositions(asNumpy=True)._value)
        if platform == "CPU":
            assert ("constraints" in cpu.coverage(context).parts) == is_dense
    np.testing.assert_allclose(*ends, atol=1e-6)
    assert openmm.XmlSerializer.serialize(system) == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda system: system.addConstraint(1, 0, 1.0), "two constraints between the same"),
        (lambda system: system.addConstraint(1, COUNT, 1.0), "Illegal particle index"),
        (lambda system: system.setParticleMass(COUNT - 1, 0), "massless particle"),
        (
            lambda system: system.setVirtualSite(5, openmm.TwoParticleAverageSite(0, 1, 0.5, 0.5)),
            "nonzero mass",
        ),
    ],
)
def test_openmm_still_refuses_a_faulty_system_and_it_keeps_its_masses(spoil, message):
    system, x = dimers()
    spoil(system)
    before = openmm.XmlSerializer.serialize(system)
    with pytest.raises(openmm.OpenMMException, match=message):
        context_of(system, x, "CPU")
    assert openmm.XmlSerializer.serialize(system) == before
