"""Ways to end a potential at its cutoff. Each fits any formula."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr

from .algebra import Ramp, Select, Step, r, r_cut, r_shift

Treatment = Callable[[Expr], Expr]


def _at_cutoff(energy: Expr, derivative: int = 0) -> Expr:
    return energy.diff(r, derivative).subs(r, r_cut)


def _term_by_term(treat: Treatment, energy: Expr) -> Expr:
    """Keep each amplitude outside its shift, so that pairs with one cutoff share the shift."""
    terms = sympy.Add.make_args(sympy.expand_mul(energy, deep=False))
    factored = (term.as_independent(r, as_Add=False) for term in terms)
    return sympy.Add(*(amplitude * treat(shape) for amplitude, shape in factored))


def truncated(energy: Expr) -> Expr:
    return _term_by_term(lambda shape: shape, energy)


def zero_beyond(energy: Expr) -> Expr:
    """For a bond, where no neighbour search applies the cutoff."""
    return Select(Step(r - r_cut), 0, energy)


def energy_shift(energy: Expr) -> Expr:
    return _term_by_term(lambda shape: shape - _at_cutoff(shape), energy)


def force_shift(energy: Expr) -> Expr:
    """The force reaches zero at the cutoff. The energy there stays what it was."""
    return _term_by_term(lambda shape: shape - (r - r_cut) * _at_cutoff(shape, 1), energy)


def force_and_energy_shift(energy: Expr) -> Expr:
    return energy_shift(force_shift(energy))


def xplor(energy: Expr) -> Expr:
    """XPLOR's switch of the energy, from r_shift on."""
    outer, inner = r_cut**2, r_shift**2
    switch = (outer - r**2) ** 2 * (outer + 2 * r**2 - 3 * inner) / (outer - inner) ** 3
    return energy * Select(Step(r - r_shift), switch, 1)


def force_shift_xplor(energy: Expr) -> Expr:
    return xplor(force_shift(energy))


def potential_switch(energy: Expr) -> Expr:
    """GROMACS's and OpenMM's switch of the energy, from r_shift on."""
    t = Ramp(r - r_shift) / (r_cut - r_shift)
    return energy * (1 - t**3 * (10 - 15 * t + 6 * t**2))


def shift_coefficients(slope: Any, curvature: Any, width: Any) -> tuple[Any, Any]:
    """Of the cube and the fourth power in `gromacs_shift`, from the derivatives at the cutoff."""
    return (curvature * width / 3 - slope) / width**2, (2 * slope - curvature * width) / (
        4 * width**3
    )


def gromacs_shift(energy: Expr) -> Expr:
    """A polynomial from r_shift on, with which energy, force and its slope all reach zero."""
    width, beyond = r_cut - r_shift, Ramp(r - r_shift)

    def shifted(shape: Expr) -> Expr:
        a, b = shift_coefficients(_at_cutoff(shape, 1), _at_cutoff(shape, 2), width)
        return (
            shape + beyond**3 * (a + b * beyond) - (_at_cutoff(shape) + a * width**3 + b * width**4)
        )

    return _term_by_term(shifted, energy)


def wall(energy: Expr) -> Expr:
    """HOOMD's wall, shifted. It is straight below r_shift, or without one zero behind the wall."""
    shifted, start = energy_shift(energy), Select(r_shift, r_shift, r_cut)
    line = shifted.subs(r, start) + shifted.diff(r).subs(r, start) * (r - start)
    return Select(Step(r_shift - r), Select(r_shift, line, 0), zero_beyond(shifted))


def force_shifted_wall(energy: Expr) -> Expr:
    return wall(force_shift(energy))
