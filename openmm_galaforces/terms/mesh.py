"""The reciprocal part of an Ewald sum, by smooth PME of order 5 as in OpenMM, with its virial."""

import math
from typing import NamedTuple

import numpy as np

from ..units import COULOMB, Floats
from .result import TENSOR

_ORDER = 5


class MeshSum(NamedTuple):
    energy: float
    """With the self energy, and that of a background that cancels any net charge."""
    virial: Floats
    forces: Floats


def _splines(fraction: Floats) -> tuple[Floats, Floats]:
    """The weights of the mesh points from a particle's own on, and their slopes, in a last axis."""
    weights, t = np.ones((*fraction.shape, 1)), fraction[..., None]
    for order in range(2, _ORDER + 1):
        padded = np.pad(weights, [(0, 0)] * fraction.ndim + [(1, 1)])
        before, here, k = padded[..., :-1], padded[..., 1:], np.arange(order)
        weights = ((t + order - 1 - k) * before + (k + 1 - t) * here) / (order - 1)
    return weights, before - here


def _moduli(size: int) -> Floats:
    values = np.zeros(size)
    np.add.at(values, np.arange(_ORDER) % size, _splines(np.zeros(1))[0][0])
    moduli = np.abs(np.fft.fft(values)) ** 2
    return np.where(moduli < 1e-7, (np.roll(moduli, 1) + np.roll(moduli, -1)) / 2, moduli)


def mesh_sum(
    charges: Floats, positions: Floats, box: Floats, kappa: float, size: tuple[int, ...]
) -> MeshSum:
    charged, inverse, volume = np.flatnonzero(charges), np.linalg.inv(box), box.diagonal().prod()
    q, places = charges[charged], positions[charged] @ inverse % 1 * size
    weights, slopes = _splines(places % 1)
    x, y, z = np.moveaxis(places.astype(np.int64)[..., None] + np.arange(_ORDER), 1, 0)
    points = np.ravel_multi_index(
        (x[:, :, None, None], y[:, None, :, None], z[:, None, None, :]), size, mode="wrap"
    )
    spread = np.einsum("p,pa,pb,pc->pabc", q, *np.moveaxis(weights, 1, 0), optimize=True)
    grid = np.bincount(points.ravel(), spread.ravel(), math.prod(size)).reshape(size)
    structure = np.fft.fftn(grid)

    orders = np.ix_(*(np.fft.fftfreq(n, 1 / n) for n in size))
    waves = [sum(inverse[a, b] * orders[b] for b in range(a + 1)) for a in range(3)]
    squares = np.square(waves[0]) + np.square(waves[1]) + np.square(waves[2])
    squares[0, 0, 0] = np.inf
    width = (np.pi / kappa) ** 2
    moduli = math.prod(np.ix_(*map(_moduli, size)))
    kernel = COULOMB / (np.pi * volume) * np.exp(-width * squares) / (squares * moduli)
    energies = kernel * np.abs(structure) ** 2 / 2
    stiffness = 2 * energies * (width + 1 / squares)
    scaling = energies.sum() - COULOMB * np.pi * q.sum() ** 2 / (2 * volume * kappa**2)
    virial = [scaling * (a == b) - (stiffness * waves[a] * waves[b]).sum() for a, b in TENSOR]

    potential = np.fft.ifftn(kernel * structure).real.ravel()[points] * grid.size
    forces = np.zeros_like(positions)
    for axis in range(3):
        factors = [(slopes if k == axis else weights)[:, k] for k in range(3)]
        along = np.einsum("pabc,pa,pb,pc->p", potential, *factors, optimize=True)
        forces[charged] -= (q * along * size[axis])[:, None] * inverse[:, axis]
    energy = scaling - COULOMB * kappa / math.sqrt(np.pi) * (q @ q)
    return MeshSum(float(energy), np.array(virial), forces)
