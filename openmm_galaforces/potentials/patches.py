"""Particles with patches: HOOMD's smooth ones, and GALAMOST's soft ones.

The direction of a patch is given along its particle's axes, of which there are as few as span all
its patches.
"""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy
from openmm import unit
from sympy import Expr, Symbol, atan2, cos, pi, sqrt, tanh

from ..units import ENERGY, FORCE, NUMBER, Floats
from .algebra import Select, Step, qi, qj, r, r_cut
from .cutoffs import Treatment
from .formulas import Potential, beta
from .oriented import FACE_TO_FACE, A, B, OrientedPotential, Steps, numbered

omega, alphaR, alphaA, mu, nu = sympy.symbols("omega alphaR alphaA mu nu")
half_angle = Symbol("half_angle")


class Layout(NamedTuple):
    """What the formula needs to know of a particle."""

    num_axes: int
    counts: tuple[int, ...]
    """Of its patches of each kind."""


def spanning_axes(directions: Floats) -> Floats:
    """Orthogonal unit vectors that span these unit vectors. The first is the first of them."""
    axes = np.zeros((0, 3))
    for direction in directions:
        rest = direction - axes @ direction @ axes
        rest -= axes @ rest @ axes  # what rounding has left
        if (size := np.linalg.norm(rest)) > 1e-10:
            axes = np.vstack([axes, rest / size])
    return axes


def components(directions: Floats) -> tuple[float, ...]:
    """The parameters that give these patches."""
    along = directions @ spanning_axes(directions).T
    return tuple(np.where(np.abs(along) < 1e-15, 0.0, along).ravel().tolist())


def _cosines(steps: Steps, layouts: Sequence[Layout]) -> tuple[list[list[Expr]], list[Symbol]]:
    """For each particle those between its patches and the way to the other, and the parameters."""
    found = []
    parameters: list[Symbol] = []
    for end, layout, cosines in zip("ij", layouts, (A, [-each for each in B]), strict=True):
        rows = [numbered(f"d_{end}{m}_", layout.num_axes) for m in range(sum(layout.counts))]
        sums = (sum(d * x for d, x in zip(row, cosines, strict=False)) for row in rows)
        found.append([steps.let("cosine", each) for each in sums])
        parameters += itertools.chain(*rows)
    return found, parameters


def _envelope(cosine: Expr) -> Expr:
    """HOOMD's logistic step, as a tanh that cannot overflow."""
    step, low, high = (tanh(omega / 2 * (x - cos(half_angle))) for x in (cosine, -1, 1))
    return (step - low) / (high - low)


@cache
def patchy(radial: Potential, treatment: Treatment, *layouts: Layout) -> OrientedPotential:
    """After the radial parameters come the half angle, omega and each particle's `components`."""
    steps = Steps()
    cosines, directions = _cosines(steps, layouts)
    first, second = (steps.let("f", sympy.Add(*map(_envelope, each))) for each in cosines)
    return OrientedPotential(
        f"patchy {radial.name}",
        first * second * steps.let("radial", treatment(radial.energy)),
        radial.parameters | {half_angle: unit.radian, omega: NUMBER} | dict.fromkeys(directions),
        steps=steps,
        pose=FACE_TO_FACE,
    )


def _cap(steps: Steps, cosine: Expr, angle: Expr) -> Expr:
    """cos(pi theta / 2 angle) within the angle, and zero beyond it."""
    k, gap = pi / (2 * angle), 1 - cosine
    series = 1 - k**2 * gap + k**2 * (k**2 - 1) / 6 * gap**2  # where theta has no slope
    exact = cos(k * atan2(sqrt(1 - cosine**2), cosine))
    within = Select(Step(gap - 1e-6), exact, series)
    return steps.let("cap", Select(Step(cos(angle) - cosine), 0, within))


def _power_above(base: Expr, exponent: Expr, least: float) -> Expr:
    return Select(Step(least - base), 0, base**exponent)


def _janus(attracts: bool) -> OrientedPotential:
    steps, energy = Steps(), alphaR / 2 * (1 - r) ** 2
    if attracts:
        f = steps.let("f", _cap(steps, A[0], beta) * _cap(steps, -B[0], beta))
        energy -= mu * alphaA / 2 * _power_above(f, nu, 1e-4) * (r - r**2)
    parameters = {alphaR: ENERGY, mu: NUMBER, nu: NUMBER, alphaA: ENERGY, beta: unit.radian}
    return OrientedPotential("Janus", energy, parameters, steps=steps, pose=FACE_TO_FACE)


JANUS, JANUS_SOLVENT = _janus(True), _janus(False)


def soft_energy(x: Expr, d: Expr, attraction: Expr) -> Expr:
    return d / mu * (alphaR * (1 - x) ** mu - attraction * (x - x**mu))


@cache
def soft_patches(has_sizes: bool, *layouts: Layout) -> OrientedPotential:
    """Li, Zhu, Lu and Sun, Soft Matter 12, 741 (2016). With sizes, qi and qj are the diameters.

    After alphaR and mu come each particle's `components`, the half angles of all their patches,
    and alphaA and nu for each kind of the first particle's with each kind of the second's.
    """
    steps, d = Steps(), (qi + qj) / 2 if has_sizes else r_cut
    x = steps.let("x", r / d)
    cosines, shape = _cosines(steps, layouts)
    kinds = []
    for end, layout, own in zip("ij", layouts, cosines, strict=True):
        angles = numbered(f"beta_{end}", len(own))
        caps = iter([_cap(steps, *each) for each in zip(own, angles, strict=True)])
        kinds.append([list(itertools.islice(caps, count)) for count in layout.counts])
        shape += angles
    attraction = sympy.S.Zero
    for number, pair in enumerate(itertools.product(*kinds)):
        strength, power = sympy.symbols(f"alphaA{number} nu{number}")
        sums = (sympy.Add(*(_power_above(cap, power, 0) for cap in caps)) for caps in pair)
        attraction = steps.let("attraction", attraction + strength * sympy.prod(sums))
        shape += [strength, power]
    energy = soft_energy(x, d, attraction)
    return OrientedPotential(
        "soft patches",
        Select(1 - Step(x - 1), energy, 0) if has_sizes else energy,
        {alphaR: FORCE, mu: NUMBER} | dict.fromkeys(shape),
        steps=steps,
        pose=FACE_TO_FACE,
    )


SOFT_SPHERES = soft_patches(False, Layout(0, ()), Layout(0, ()))
