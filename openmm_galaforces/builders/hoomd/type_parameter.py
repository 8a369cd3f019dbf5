"""HOOMD's mapping from types, or from pairs of types, to values."""

import itertools
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from functools import partial
from typing import Any

from ...errors import InputError
from ..base import type_name
from ..pair_base import pair_key

Check = Callable[[Any, str], Any]
"""From a value and the words that name it in an error, to the value as it is kept."""

_MANY = list | tuple | set


class _CopyOfDefault(dict[str, Any]):
    """A change to it sets the key that it was looked up by, and leaves the default alone."""

    def __init__(self, values: Mapping[str, Any], store: Callable[[Any], None]) -> None:
        super().__init__(values)
        self._store = store
        for name, inner in values.items():
            if isinstance(inner, dict):
                super().__setitem__(name, _CopyOfDefault(inner, partial(self._store_inner, name)))

    def _store_inner(self, name: str, changes: Mapping[str, Any]) -> None:
        self._store({name: {**self[name], **changes}})

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def update(self, *mappings: Any, **named: Any) -> None:
        changes = dict(*mappings, **named)
        self._store(changes)
        super().update(changes)


class TypeParameter(MutableMapping[Any, Any]):
    """Values by type. A list of names stands for each of them."""

    def __init__(self, check: Check, default: Any = None) -> None:
        self._check = check
        self._values: dict[Any, Any] = {}
        self.default = default

    @property
    def default(self) -> Any:
        """The value of every key that has none of its own."""
        return self._default

    @default.setter
    def default(self, value: Any) -> None:
        self._default = None if value is None else self._check(value, "the default")

    def _keys(self, key: Any) -> list[Any]:
        return list(map(type_name, key if isinstance(key, _MANY) else [key]))

    def _is_single(self, key: Any) -> bool:
        return isinstance(key, str)

    def _label(self, key: Any) -> str:
        return f"the type {key}"

    def __setitem__(self, key: Any, value: Any) -> None:
        checked = {}
        for each in self._keys(key):
            known = self._values.get(each, self._default)
            merged = value
            if isinstance(known, dict) and isinstance(value, Mapping):
                merged = {**known, **value}
            checked[each] = self._check(merged, self._label(each))
        self._values |= checked

    def _value(self, key: Any) -> Any:
        if key not in self._values and isinstance(self._default, dict):
            return _CopyOfDefault(self._default, lambda changes: self.update({key: changes}))
        return self._values.get(key, self._default)

    def __getitem__(self, key: Any) -> Any:
        found = {each: self._value(each) for each in self._keys(key)}
        if any(value is None for value in found.values()):
            raise KeyError(key)
        return found.popitem()[1] if self._is_single(key) else found

    def __delitem__(self, key: Any) -> None:
        for each in set(self._keys(key)):
            del self._values[each]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class PairParameter(TypeParameter):
    """Values by pair of types. (A, B) is (B, A), and either half of a key may be a list."""

    def _keys(self, key: Any) -> list[Any]:
        if isinstance(key, list):
            return [pair for each in key for pair in self._keys(each)]
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"a key must be a pair of type names, such as ('A', 'B'), not {key!r}")
        halves = (half if isinstance(half, _MANY) else [half] for half in key)
        return [pair_key(a, b) for a, b in itertools.product(*halves)]

    def _is_single(self, key: Any) -> bool:
        return isinstance(key, tuple) and all(isinstance(half, str) for half in key)

    def _label(self, key: Any) -> str:
        return f"the pair ({key[0]}, {key[1]})"
