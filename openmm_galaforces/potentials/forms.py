"""A potential with its cutoff treatment, in the shapes that each back end needs."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from ..errors import InputError
from ..units import Floats
from .algebra import COORDINATES, Ramp, r, r_cut, r_shift, split_constants, to_numpy, to_openmm
from .cutoffs import Treatment, truncated
from .formulas import Potential, sigma


class Form:
    """`values` are always the potential's parameters followed by r_cut and r_shift."""

    def __init__(self, potential: Potential, treatment: Treatment) -> None:
        self.potential, self.treatment = potential, treatment
        self.symbols = (*potential.parameters, r_cut, r_shift)
        self._vanishes: dict[tuple[bool, ...], bool] = {}

    @cached_property
    def energy(self) -> Expr:
        potential = self.potential
        return potential.energy if potential.user_written else self.treatment(potential.energy)

    @cached_property
    def variables(self) -> tuple[Symbol, ...]:
        own = self.potential.variable
        others = (s for s in COORDINATES if s != own and s not in self.symbols)
        return own, *filter(self.energy.has, others)

    @cached_property
    def evaluate(self) -> Callable[..., list[Floats]]:
        """From the variables and the values to the energy and its derivative by each variable."""
        slopes = map(self.energy.diff, self.variables)
        return to_numpy(
            [self.energy, *slopes], [*self.variables, *self.symbols], self.potential.table
        )

    @cached_property
    def _split(self) -> tuple[Expr, dict[Symbol, Expr]]:
        if self.potential.user_written:  # a part of a branch may be undefined where it is not taken
            return self.energy, {s: s for s in self.symbols if self.energy.has(s)}
        if self.potential.keeps_parameters:
            return self.energy, {s: s for s in self.potential.parameters}
        return split_constants(self.energy, self.variables)

    @property
    def coefficient_names(self) -> list[str]:
        if self.potential.keeps_parameters:
            return list(map(str, self._split[1]))
        return [f"c{i}" for i in range(len(self._split[1]))]

    def expression(self, variables: str | Mapping[Symbol, str], coefficients: list[str]) -> str:
        """The OpenMM expression, given the text of each variable and of each coefficient."""
        shape, constants = self._split
        names = {self.potential.variable: variables} if isinstance(variables, str) else variables
        return to_openmm(shape, {**dict(zip(constants, coefficients, strict=True)), **names})

    @cached_property
    def _coefficients(self) -> Callable[..., list[Floats]]:
        return to_numpy(list(self._split[1].values()), self.symbols)

    def coefficients(self, values: Floats) -> Floats:
        """For each row of values, the numbers that `expression` takes."""
        return self._rows(self._coefficients, values)

    @cached_property
    def _series(self) -> Callable[..., list[Floats]] | None:
        if self.potential.user_written:
            return None
        shape, constants = self._split
        beyond = Symbol("beyond")
        basis = dict.fromkeys([r**-12, r**-6, sympy.S.One, r, beyond**3, beyond**4], sympy.S.Zero)
        for term in sympy.Add.make_args(shape.replace(Ramp, lambda _: beyond).expand()):
            factor, power = term.as_independent(r, beyond, as_Add=False)
            if power not in basis:
                return None
            basis[power] += factor.xreplace(constants)
        return to_numpy([*basis.values(), r_shift], self.symbols)

    def series(self, values: Floats) -> Floats | None:
        """The coefficients of the plugin's Lennard-Jones series, if this form is one."""
        return None if self._series is None else self._rows(self._series, values)

    def _rows(self, function: Callable[..., list[Floats]], values: Floats) -> Floats:
        result = np.array(function(*values.T)).T.reshape(len(values), -1)
        if not np.isfinite(result).all():
            worst = values[np.isfinite(result).all(axis=1).argmin()].tolist()
            raise InputError(f"{self.potential.name} overflows with the parameters {worst}")
        return result

    def vanishes(self, values: tuple[float, ...]) -> bool:
        """Whether these values switch the pair off, as a zero epsilon, sigma or cutoff does."""
        key = tuple(value == 0 for value in values)
        if key not in self._vanishes:
            zeros = {
                s: sympy.S.Zero for s, is_zero in zip(self.symbols, key, strict=True) if is_zero
            }
            self._vanishes[key] = (
                r_cut in zeros or sigma in zeros or self.potential.energy.xreplace(zeros) == 0
            )
        return self._vanishes[key]


@lru_cache(maxsize=256)
def form_of(potential: Potential, treatment: Treatment) -> Form:
    return Form(potential, treatment)


@cache
def tail_integral(potential: Potential) -> Callable[..., list[Floats]]:
    """From the parameters and r_cut to the integral of r^2 V beyond it, and to V(r_cut)."""
    integral = -sympy.integrate(sympy.expand(r**2 * potential.energy), r)  # zero at infinity
    return to_numpy([integral, potential.energy], [*potential.parameters, r])


class Interaction(NamedTuple):
    """One potential with numbers for everything."""

    potential: Potential
    parameters: tuple[float, ...]
    r_cut: float = 0.0
    treatment: Treatment = truncated
    r_shift: float = 0.0

    @property
    def form(self) -> Form:
        return form_of(self.potential, self.treatment)

    @property
    def values(self) -> tuple[float, ...]:
        return (*self.parameters, self.r_cut, self.r_shift)

    @property
    def acts(self) -> bool:
        return not self.form.vanishes(self.values)

    @property
    def is_defined(self) -> bool:
        """Whether the formula means anything with these values, which may divide by zero."""
        try:
            self.form.coefficients(np.array([self.values]))
        except InputError:
            return False
        return True

    def parameter(self, symbol: Symbol) -> float:
        return self.values[self.form.symbols.index(symbol)]

    def evaluate(self, variable: Any) -> list[Floats]:
        """The energy and its derivative, with no regard to the cutoff. Any charges are 1."""
        charges = [1.0] * (len(self.form.variables) - 1)
        return self.form.evaluate(variable, *charges, *self.values)[:2]

    def __str__(self) -> str:
        shown = dict(zip(map(str, self.potential.parameters), self.parameters, strict=True))
        shown |= {name: getattr(self, name) for name in ("r_cut", "r_shift") if getattr(self, name)}
        words = [f"{name}={value:g}" for name, value in shown.items()]
        if self.treatment is not truncated:
            words.append(self.treatment.__name__.replace("_", " "))
        return f"{self.potential.name}({', '.join(words)})"
