"""Puts a builder's terms into a System, and keeps them in step with it later."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import openmm

from ..errors import InputError, warn
from ..particles import AllInfo, geometry
from ..particles.carriers import Carriers
from ..particles.neighbor_list import unique_pairs
from ..plugin.base import PluginForce
from ..plugin.forces import NeighborForce
from ..terms.base import NonbondedTerm, Term
from ..terms.carried import carriers_of
from ..terms.volume import VolumeTerm
from ..units import Ints

_FORCE_GROUPS = 32


class Setting(NamedTuple):
    """What a builder's terms may depend on besides the builder."""

    box: geometry.Box
    peers: Sequence[Any] = ()
    carriers: Carriers | None = None
    """Those of the System, if an Application made it."""


class Source(NamedTuple):
    """A builder, as a System knows it."""

    builder: Any
    name: str
    terms: Callable[[Setting], list[Term]]
    all_info: AllInfo


class _KeepAlive:
    """Ties a System's life to a force of it, which would otherwise dangle. Copies need no tie."""

    def __init__(self, system: openmm.System) -> None:
        self.system = system

    def __deepcopy__(self, memo: Any) -> None:
        return None


def check_backend(backend: str | None) -> None:
    if backend not in (None, "custom", "plugin"):
        raise InputError(f"backend must be None, 'custom' or 'plugin', not {backend!r}")


def _address(wrapped: Any) -> int:
    return int(wrapped.this)


def _exclusions_of(force: openmm.Force, count: int) -> Ints | None:
    """The pairs that a force in OpenMM's shared neighbour list leaves out; None for others."""
    if NeighborForce.isinstance(force):
        force = NeighborForce.cast(force)
    if isinstance(force, openmm.NonbondedForce):
        pairs = [force.getExceptionParameters(i)[:2] for i in range(force.getNumExceptions())]
    elif isinstance(force, openmm.CustomNonbondedForce | NeighborForce):
        pairs = [force.getExclusionParticles(i) for i in range(force.getNumExclusions())]
    else:
        return None
    return unique_pairs(np.array(pairs, dtype=np.int64).reshape(-1, 2), count)


def _require_shared_exclusions(system: openmm.System, term: NonbondedTerm) -> None:
    ours = {_address(force): other for other, force in live_terms(system)}
    for force in system.getForces():
        known = ours.get(_address(force))
        if known is None:
            theirs = _exclusions_of(force, system.getNumParticles())
        else:
            theirs = known.exclusions if isinstance(known, NonbondedTerm) else None
        if theirs is not None and not np.array_equal(theirs, term.exclusions):
            differing = {*map(tuple, theirs.tolist())} ^ {*map(tuple, term.exclusions.tolist())}
            raise InputError(
                f"{term.name} and {force.getName()} have different exclusions, such as the pair "
                f"{min(differing)}. OpenMM needs the same on all nonbonded forces of a System: "
                "give them one NeighborList."
            )


def free_force_group(system: openmm.System) -> int:
    """Group 0 is left to the forces that users add themselves."""
    used = {force.getForceGroup() for force in system.getForces()}
    group = next((group for group in range(1, _FORCE_GROUPS) if group not in used), 0)
    if group == 0:
        warn(f"all {_FORCE_GROUPS} force groups are taken, so this force shares group 0")
    return group


@dataclass
class Attachment:
    """The forces that one builder has in one System, and the terms that they hold now."""

    source: Source
    backend: str | None
    box: geometry.Box
    group: int = 0
    terms: dict[str, Term] = field(default_factory=dict)
    forces: dict[str, openmm.Force] = field(default_factory=dict)
    # Several Contexts may share the System, and each must be rebuilt after a change of structure.
    revision: int = 0
    followed: weakref.WeakKeyDictionary[openmm.Context, int] = field(
        default_factory=weakref.WeakKeyDictionary
    )

    def setting(self, system: openmm.System) -> Setting:
        peers = [record.source.builder for record in attachments(system)]
        return Setting(self.box, peers, carriers_of(system))

    def live_terms(self, system: openmm.System) -> list[tuple[Term, openmm.Force]]:
        """Leaves out forces that the user has removed, whose address another may have taken."""
        present = {_address(force): force for force in system.getForces()}

        def is_live(force: openmm.Force) -> bool:
            found = present.get(_address(force))
            return (
                force.isinstance(found)
                if isinstance(force, PluginForce)
                else type(found) is type(force)
            )

        return [(self.terms[name], force) for name, force in self.forces.items() if is_live(force)]

    def is_in(self, system: openmm.System) -> bool:
        """Whether a System holds one of these forces, and not just another at its address."""
        return any(
            force.getName() == term.name or force.getForceGroup() == self.group
            for term, force in self.live_terms(system)
        )

    def add(self, system: openmm.System, terms: Sequence[Term]) -> None:
        created = [term.create(self.backend) for term in terms]  # may fail, so before any change
        for term, force in zip(terms, created, strict=True):
            force.setName(term.name)
            force.setForceGroup(self.group)
            system.addForce(force)
            self.terms[term.name], self.forces[term.name] = term, force

    def refresh(self, system: openmm.System, box: geometry.Box) -> None:
        """Write the builder's present parameters into its forces."""
        if len(self.live_terms(system)) < len(self.terms):
            raise InputError(f"a force of {self.source.name} has been removed from the System")
        terms = {term.name: term for term in self.source.terms(self.setting(system))}
        for name, old in self.terms.items():
            if isinstance(old, VolumeTerm):
                terms.setdefault(name, VolumeTerm(name))
            if name not in terms or not old.can_become(terms[name]):
                raise InputError(
                    f"{name}: only parameters can be updated, not exclusions, axes (as when a type "
                    "gains or loses its dipole or patches) or the choice of a long-range part. "
                    "Create a new System."
                )
        for term in terms.values():
            term.check_box(box)

        added = [term for name, term in terms.items() if name not in self.terms]
        in_place = not added
        for name, old in self.terms.items():
            self.group = self.forces[name].getForceGroup()  # the user may have chosen another
            in_place &= terms[name].rewrite(self.forces[name])
            in_place &= getattr(old, "reach", 0) == getattr(terms[name], "reach", 0)
        self.add(system, added)
        self.terms = terms
        self.revision += not in_place

    def update(self, system: openmm.System, context: openmm.Context) -> None:
        vectors = context.getState().getPeriodicBoxVectors(asNumpy=True)
        self.refresh(system, geometry.box_vectors(vectors))
        if self.followed.get(context, 0) != self.revision:
            context.reinitialize(preserveState=True)
            self.followed[context] = self.revision
            return
        for name, force in self.forces.items():
            if not isinstance(self.terms[name], VolumeTerm):
                force.updateParametersInContext(context)


_ATTACHMENTS: weakref.WeakKeyDictionary[openmm.System, list[Attachment]] = (
    weakref.WeakKeyDictionary()
)
# `Context.getSystem` lends a wrapper that does not live as long as its System. Until the owning
# wrapper is seen, such a System is known by its address, which another may take after it.
_LENT: dict[int, list[Attachment]] = {}


def _owner(system: openmm.System) -> openmm.System:
    """The wrapper that lives as long as the System, if it is known."""
    if system.thisown:
        return system
    return next((known for known in _ATTACHMENTS if _address(known) == _address(system)), system)


def _store(system: openmm.System, records: list[Attachment]) -> None:
    if system.thisown:
        _ATTACHMENTS[system] = records
    else:
        _LENT[_address(system)] = records


def attachments(system: openmm.System) -> list[Attachment]:
    system = _owner(system)
    if lent := [each for each in _LENT.pop(_address(system), []) if each.is_in(system)]:
        _store(system, lent)
        return lent
    return _ATTACHMENTS.get(system, [])


def live_terms(system: openmm.System) -> list[tuple[Term, openmm.Force]]:
    """Every term that builders have in a System, with its force."""
    return [pair for record in attachments(system) for pair in record.live_terms(system)]


def find(builder: Any, system: openmm.System) -> Attachment | None:
    return next(
        (record for record in attachments(system) if record.source.builder is builder), None
    )


def attach(
    source: Source, system: openmm.System, backend: str | None, setting: Setting
) -> list[openmm.Force]:
    """Add a builder's forces. If anything is wrong, the System is left as it was."""
    check_backend(backend)
    if find(source.builder, system) is not None:
        raise InputError(f"this {source.name} is in the System already, and would count twice")
    terms = source.terms(setting)
    for term in terms:
        term.check_box(setting.box)
        if isinstance(term, NonbondedTerm):
            _require_shared_exclusions(system, term)

    system = _owner(system)
    record = Attachment(source, backend, setting.box, free_force_group(system))
    record.add(system, terms)
    _store(system, [*attachments(system), record])
    views = []
    for force in record.forces.values():
        view: Any = object.__new__(force.__class__)
        view.this = force.this
        view.__dict__["_system"] = _KeepAlive(system)
        views.append(view)
    return views
