"""Potentials between particles that have axes, in the shapes that each back end needs.

With e the unit vector from the first particle to the second, and u and v their axes, an energy may
depend on r, on the cosines A[k] = u_k.e, B[l] = v_l.e and C[k][l] = u_k.v_l, and on one number of
each particle, qi and qj.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from ..units import Floats
from .algebra import qi, qj, r, r_cut, r_shift, split_constants, to_numpy, to_openmm
from .forms import Interaction
from .formulas import Potential


def numbered(name: str, count: int) -> list[Symbol]:
    return [Symbol(f"{name}{k}") for k in range(count)]


A, B, C = numbered("a_", 3), numbered("b_", 3), [numbered(f"c_{k}", 3) for k in range(3)]
INPUTS = (r, *A, *B, *C[0], *C[1], *C[2], qi, qj)

SIDE_BY_SIDE, FACE_TO_FACE = "side by side", "face to face"
_POSES = {
    SIDE_BY_SIDE: {C[0][0]: 1, C[1][1]: 1, C[2][2]: 1},
    FACE_TO_FACE: {A[0]: 1, B[0]: -1, C[0][0]: -1, C[1][1]: -1, C[2][2]: 1},
}


class Steps(dict[Symbol, Expr]):
    """The parts of a formula that it uses several times, each after those that it needs."""

    def let(self, name: str, value: Expr) -> Expr:
        if not value.has(*INPUTS, *self):
            return value
        symbol = Symbol(f"{name}{len(self)}" if Symbol(name) in self else name)
        self[symbol] = value
        return symbol


@dataclass(frozen=True, eq=False)
class OrientedPotential(Potential):
    """Parameters whose unit is None describe the particles' shapes, and no `repr` shows them."""

    steps: Mapping[Symbol, Expr] = field(default_factory=dict)
    reach: Expr = r_cut
    """Where the energy ends for every orientation."""
    pose: str = SIDE_BY_SIDE
    """In which `plot` shows it."""


class OrientedForm:
    """`values` are always the potential's parameters followed by r_cut and r_shift."""

    def __init__(self, potential: OrientedPotential) -> None:
        self._defined = list(potential.steps)
        formulas = sympy.Tuple(*potential.steps.values(), potential.energy)
        self._formulas, constants = split_constants(formulas, (*INPUTS, *self._defined))
        self._constants = list(constants)
        self._numbers = to_numpy(
            [potential.reach, *constants.values()], (*potential.parameters, r_cut, r_shift)
        )
        self.num_axes = tuple(
            max((k + 1 for k in range(3) if formulas.has(own[k], *joint[k])), default=0)
            for own, joint in ((A, C), (B, list(zip(*C, strict=True))))
        )

    def numbers(self, values: tuple[float, ...]) -> Floats:
        """The reach, and then the coefficients that `expression` and `evaluate` take."""
        return np.array(self._numbers(*values))

    def expression(
        self,
        coefficient: Callable[[int], str],
        prefix: str = "t",
        spell: Callable[[str], str] = str,
    ) -> str:
        """With its definitions, whose names start with the prefix. `spell` names the inputs."""
        names = {symbol: spell(symbol.name.replace("_", "")) for symbol in INPUTS}
        names |= {symbol: coefficient(k) for k, symbol in enumerate(self._constants)}
        names |= {symbol: f"{prefix}{k}" for k, symbol in enumerate(self._defined)}
        *texts, energy = (to_openmm(formula, names) for formula in self._formulas)
        rows = [f"{names[name]}={text}" for name, text in zip(self._defined, texts, strict=True)]
        return "; ".join([energy, *reversed(rows)])

    @cached_property
    def _compiled(self) -> list[tuple[list[Symbol], list[Symbol], Callable[..., list[Floats]]]]:
        """For each step: its operands, those of them that move, and its value with its slopes."""
        compiled = []
        for formula in self._formulas:
            operands = sorted(formula.free_symbols, key=str)
            moving = [each for each in operands if each not in (qi, qj, *self._constants)]
            function = to_numpy([formula, *map(formula.diff, moving)], operands)
            compiled.append((operands, moving, function))
        return compiled

    def evaluate(
        self, inputs: Mapping[Symbol, Any], coefficients: Any
    ) -> tuple[Floats, dict[Symbol, Floats]]:
        """The energy, and its slope by each input, from one sweep forwards and one backwards."""
        values = dict(inputs) | dict(zip(self._constants, coefficients, strict=True))
        energy, tape = sympy.Dummy(), []
        for name, (operands, moving, function) in zip(
            [*self._defined, energy], self._compiled, strict=True
        ):
            values[name], *partials = function(*(values[each] for each in operands))
            tape.append((name, moving, partials))
        slopes = {name: np.zeros_like(values[r]) for name in values}
        slopes[energy] += 1
        with np.errstate(all="ignore"):  # a branch that is not taken may well be NaN
            for name, moving, partials in reversed(tape):
                for operand, partial in zip(moving, partials, strict=True):
                    slopes[operand] += np.where(slopes[name] != 0, slopes[name] * partial, 0)
        return values[energy] + np.zeros_like(values[r]), slopes


_form_of = cache(OrientedForm)


@lru_cache(maxsize=4096)
def _numbers(potential: Potential, values: tuple[float, ...]) -> Floats:
    return _form_of(potential).numbers(values)


class OrientedInteraction(Interaction):
    """An `OrientedPotential` with numbers for everything. It has its treatment built in."""

    @property
    def oriented_form(self) -> OrientedForm:
        return _form_of(self.potential)

    @property
    def reach(self) -> float:
        return float(_numbers(self.potential, self.values)[0])

    @property
    def coefficients(self) -> Floats:
        return _numbers(self.potential, self.values)[1:]

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(_numbers(self.potential, self.values)).all())

    @property
    def pose(self) -> str:
        return str(getattr(self.potential, "pose"))  # noqa: B009

    def evaluate(self, variable: Any) -> list[Floats]:
        """The energy and its derivative in the potential's pose. Any qi and qj are 1."""
        inputs: dict[Symbol, Any] = dict.fromkeys(INPUTS, 0) | _POSES[self.pose] | {qi: 1, qj: 1}
        inputs[r] = np.asarray(variable, dtype=float)
        energy, slopes = self.oriented_form.evaluate(inputs, self.coefficients)
        return [energy, slopes[r]]

    def __str__(self) -> str:
        rows = zip(self.potential.parameters.items(), self.parameters, strict=True)
        shown = {symbol: value for (symbol, unit), value in rows if unit is not None}
        potential = Potential(self.potential.name, sympy.S.Zero, dict.fromkeys(shown))
        return str(Interaction(potential, tuple(shown.values()), self.r_cut, self.treatment))
