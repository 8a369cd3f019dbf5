"""What all of HOOMD's forces share: `params`, whose keys follow from the formula."""

import inspect
import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from openmm import unit
from sympy import Symbol

from ... import units
from ...errors import InputError
from ...potentials.formulas import Potential, checked_parameter
from .type_parameter import Check, TypeParameter

_RESULTS = "energy energies forces torques virials additional_energy additional_virial".split()
_ARGUMENT = re.compile(r"^ {4}(\w+): .*(?:\n {8}.*)*", re.MULTILINE)


class Key(NamedTuple):
    """One entry of `params`."""

    check: Check
    description: str
    """Its unit, or what else it is, for the docstring."""
    default: Any = None


def number_key(symbol: Symbol, expected: unit.Unit | None, default: float | None = None) -> Key:
    def check(value: Any, name: str) -> float:
        return checked_parameter(symbol, value, expected, name)

    return Key(check, units.describe(expected), default)


def triple_key(expected: unit.Unit) -> Key:
    def check(value: Any, name: str) -> tuple[float, ...]:
        return tuple(units.array(value, expected, name, (3,)).tolist())

    return Key(check, f"three numbers, {units.describe(expected)}")


def integer_key(least: int, most: int | None = None) -> Key:
    allowed = f"an integer from {least}" + ("" if most is None else f" to {most}")

    def check(value: Any, name: str) -> int:
        number = units.number(value, units.NUMBER, name)
        if not number.is_integer() or number < least or (most is not None and number > most):
            raise InputError(f"{name} must be {allowed}, not {number:g}")
        return int(number)

    return Key(check, allowed)


def keys_in_words(keys: Mapping[str, Key]) -> str:
    words = []
    for name, key in keys.items():
        default = "" if key.default is None else f"; {key.default} by default"
        words.append(f"`{name}` ({key.description}{default})")
    return ", ".join(words)


def checked_keys(keys: Mapping[str, Key], value: Any, owner: str, part: str = "") -> dict[str, Any]:
    defaults = {name: key.default for name, key in keys.items() if key.default is not None}
    if not isinstance(value, Mapping) or {*defaults, *value} != set(keys):
        wanted = ", ".join(f"{name}={defaults.get(name, '...')}" for name in keys)
        raise InputError(f"{part}{owner} must be dict({wanted}), not {value!r}")
    given = {**defaults, **value}
    return {name: key.check(given[name], f"{name} of {owner}") for name, key in keys.items()}


def _checked_length(name: str, value: Any, owner: str) -> float:
    return units.non_negative(value, units.LENGTH, f"{name} of {owner}")


def length_check(name: str) -> Check:
    return partial(_checked_length, name)


def by_type(name: str, doc: str) -> Any:
    """A property whose assignment sets keys, and so cannot replace the checks."""
    return property(
        lambda self: self._by_type[name],
        lambda self, values: self._by_type[name].update(values),
        doc=doc,
    )


class HoomdForce:
    """A subclass declares `_potential`. Each of its parameters becomes a key of `params`."""

    _potential: Potential
    _fixed: ClassVar[Mapping[str, float]] = {}
    """The parameters of the potential that HOOMD does not have."""
    _spelling: ClassVar[Mapping[str, str]] = {}
    """HOOMD's names for the parameters, where they differ."""
    _own_keys: ClassVar[Mapping[str, Key]] = {}
    """Keys that are not plain numbers, that have a default, or that are no parameter."""
    _keys_follow_formula = True
    """If not, `_own_keys` has them all."""
    _keys: ClassVar[dict[str, Key]]
    _by_type: dict[str, TypeParameter]
    _joins_late = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not hasattr(cls, "_potential"):
            return
        cls._keys = cls._all_keys()
        if cls.__doc__:
            text, prompt, example = inspect.cleandoc(cls.__doc__).partition(">>>")
            summary, _, prose = text.partition("Args:")[0].partition("\n\n")
            keys = f"`params` takes {keys_in_words(cls._keys)}." if cls._keys else ""
            parts = summary, keys, prose, cls._arguments_in_words()
            cls.__doc__ = "\n\n".join(p.strip() for p in (*parts, prompt + example) if p.strip())

    @classmethod
    def _all_keys(cls) -> dict[str, Key]:
        return {
            cls._spelling.get(str(symbol), str(symbol)): number_key(symbol, expected)
            for symbol, expected in cls._potential.parameters.items()
            if str(symbol) not in cls._fixed and cls._keys_follow_formula
        } | dict(cls._own_keys)

    @classmethod
    def _arguments_in_words(cls) -> str:
        """Each argument is described once, in the class that brought it."""
        rows: dict[str, str] = {}
        for base in reversed(cls.__mro__):
            section = inspect.cleandoc(base.__doc__ or "").partition("Args:")[2]
            rows |= {row[1]: row[0] for row in _ARGUMENT.finditer(section)}
        own = [rows[name] for name in inspect.signature(cls.__init__).parameters if name in rows]
        return "\n".join(["Args:", *own]) if own else ""

    def _checked(self, value: Any, owner: str) -> dict[str, Any]:
        return checked_keys(self._keys, value, owner, "params of ")

    def _params_of(self, key: Any, owner: str) -> dict[str, Any] | None:
        """Checked again, because the dict that `params` hands out can be changed in place."""
        params = self._by_type["params"].get(key)
        return None if params is None else self._checked(params, owner)

    def _parameters(self, params: Mapping[str, Any]) -> tuple[float, ...]:
        """The values of the potential's parameters, in its order."""
        return tuple(
            float(
                self._fixed[name] if name in self._fixed else params[self._spelling.get(name, name)]
            )
            for name in map(str, self._potential.parameters)
        )

    if not TYPE_CHECKING:  # which would take any name for valid

        def __getattr__(self, name: str) -> Any:
            advice = f". In its place use compute(context).{name}." * (name in _RESULTS)
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}{advice}")
