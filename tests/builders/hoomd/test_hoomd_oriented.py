"""The forces of `md.pair.aniso` beside HOOMD's."""

import os
import subprocess

import numpy as np
import openmm
import oriented_cases as cases
import oriented_models as models
import pytest
from rigid_models import take_back_half_a_kick
from support import GPUS, application, assert_close, need, need_platform, positions_of

import openmm_galaforces as gala

pytestmark = [
    pytest.mark.peer,
    pytest.mark.filterwarnings("ignore:the .* of this model are left out"),
]


@pytest.fixture(scope="module")
def hoomds(tmp_path_factory):
    python = os.environ.get("HOOMD_PYTHON")
    need(python, "HOOMD_PYTHON, a Python that has HOOMD-blue")
    output = tmp_path_factory.mktemp("oriented") / "hoomd.npz"
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([python, cases.__file__, output], check=True, env=plain)
    with np.load(output) as results:
        return dict(results)


@pytest.mark.parametrize("case", cases.CASES)
def test_forces_and_torques(case, hoomds):
    info, force = models.particles(), cases.create(gala.md, case)
    context = application(info, force).createSimulation(platform="Reference").context
    result, turns = force.compute(context), info.inertia.any(axis=1)
    for name in ("energies", "forces", "torques", "virials"):
        assert_close(getattr(result, name), hoomds[f"{case} {name}"], 1e-10)
    energy, forces, torques = models.on_bodies(context)
    assert_close(energy, hoomds[f"{case} energies"].sum(), 1e-10)
    assert_close(forces, hoomds[f"{case} forces"], 1e-10)
    assert_close(torques[turns], hoomds[f"{case} torques"][turns], 1e-10)


@pytest.mark.parametrize("platform", ["Reference", "CPU", *GPUS])
def test_a_trajectory_follows_hoomds(platform, hoomds):
    """The two programs turn a body by different schemes, which differ as the step squared."""
    info, integrator = models.particles(), openmm.VerletIntegrator(cases.DT)
    app = application(info, *(cases.create(gala.md, case) for case in cases.MOVING))
    integrator.setConstraintTolerance(1e-7)
    context = app.createSimulation(integrator, need_platform(platform)).context
    start = positions_of(context)[:64]
    take_back_half_a_kick(context)
    integrator.step(cases.STEPS)
    moves = hoomds["positions"] - cases.model()["positions"]
    before, ours, theirs = (
        models.matrices(each)[:, :, 2]
        for each in (info.orientations, gala.orientations(context), hoomds["orientations"])
    )
    assert np.abs(moves).max() > 0.1 and np.abs(theirs - before).max() > 0.1
    tolerance = 2e-4 if platform in GPUS else 2e-6
    assert_close(positions_of(context)[:64] - start, moves, tolerance)
    assert_close(ours - before, theirs - before, tolerance)
