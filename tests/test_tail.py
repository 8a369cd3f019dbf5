import numpy as np
import oracle
import pytest
from cases import TABLE, fill_lennard_jones
from support import REFERENCE, assert_close, measure, mixture, start

import openmm_galaforces as gala


def textbook(info):
    """Allen and Tildesley's tail energy and pressure, summed over ordered pairs of types."""
    volume, energy, pressure = 216.0, 0.0, 0.0
    for (a, b), (epsilon, sigma, alpha, r_cut) in TABLE.items():
        pairs = info.types.count(a) * info.types.count(b) * (1 if a == b else 2)
        scale, x = np.pi * pairs * epsilon * sigma**3 / volume, sigma / r_cut
        energy += 8 / 3 * scale * (x**9 / 3 - alpha * x**3)
        pressure += 16 / 3 * scale / volume * (2 / 3 * x**9 - alpha * x**3)
    return energy, pressure


def lennard_jones(shift, tail):
    info, nlist, _ = mixture(charges=0.0)
    builder = gala.LJForce(info, nlist, 2.3)
    fill_lennard_jones(builder, shift, own_cutoffs=True)
    builder.setDispVirialCorr(tail)
    return builder


def test_unshifted_it_is_the_tail_energy(target):
    with_tail, without = (
        measure(start(target, lennard_jones(False, tail)))[0] for tail in (True, False)
    )
    assert_close(with_tail - without, textbook(mixture()[0])[0], target.tolerance)


def test_shifted_a_barostat_feels_the_tail_pressure():
    builder = lennard_jones(shift=True, tail=True)
    context, info = start(REFERENCE, builder), builder.all_info

    def energy(x, box):
        context.setPeriodicBoxVectors(*box)
        context.setPositions(x)
        return measure(context)[0]

    felt = oracle.strain_derivative(energy, info.positions._value, oracle.box_of(info), 1e-7)
    tail = textbook(info)[1] * 216 * np.array([1, 0, 0, 1, 0, 1])
    assert_close(felt, builder.compute().virials.sum(axis=0) + tail, 1e-6)


@pytest.mark.parametrize("shift", [False, True])
def test_compute_reports_the_textbook_pressure(shift):
    builder = lennard_jones(shift, tail=True)
    result = builder.compute()
    assert_close(
        result.additional_virial / 216,
        textbook(builder.all_info)[1] * np.array([1, 0, 0, 1, 0, 1]),
        1e-12,
    )
    assert_close(result.energy, measure(start(REFERENCE, builder))[0], 1e-12)
