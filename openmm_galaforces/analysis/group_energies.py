"""The nonbonded energies between groups of particles, split as GROMACS splits them."""

import math
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import openmm

from .. import units
from ..builders.attachment import live_terms
from ..errors import InputError, PluginError
from ..particles import geometry
from ..particles.numbering import numbered
from ..particles.systems import array_in
from ..plugin import GalaPairForce, cpu, defined
from ..plugin.bulk import bare_system
from ..plugin.forces import NeighborForce
from ..terms.base import COULOMB_SR, LJ_SR, PAIR_KINDS, NonbondedTerm, Term
from ..terms.bonded import BondedTerm
from ..terms.ewald import EwaldTerm
from ..terms.pair import PairTerm, charges_alone
from ..terms.volume import VolumeTerm
from ..units import Floats, Ints
from .biases import require_context
from .twin import Twin

MOST_GROUPS = 1000
_NONBONDED = openmm.NonbondedForce | openmm.CustomNonbondedForce | openmm.GayBerneForce
_Batch = tuple[str, Ints, Ints, Floats]
"""A kind of energy, and pairs with that energy."""


def _is_compiled(term: Term) -> bool:
    """Whether our kernels tell its Coulomb from its other energy."""
    is_pair = isinstance(term, PairTerm) and not term.table.needs_expression
    return cpu.takes_over() and (is_pair or (isinstance(term, EwaldTerm) and term.direct))


def _is_nonbonded(force: openmm.Force) -> bool:
    return isinstance(force, _NONBONDED) or NeighborForce.isinstance(force)


def _in_numpy(term: NonbondedTerm, positions: Floats, box: geometry.Box) -> Iterator[_Batch]:
    parts = {COULOMB_SR if isinstance(term, EwaldTerm) else LJ_SR: term}
    if isinstance(term, EwaldTerm):
        parts[COULOMB_SR] = term.real_space(term.is_shifted) if term.direct else term
    elif isinstance(term, PairTerm) and term.coulomb is not None:
        alone = charges_alone("", term.exclusions, term.periodic, term.charges, term.coulomb)
        parts = {LJ_SR: replace(term, coulomb=None), COULOMB_SR: alone}
    for kind, part in parts.items():
        yield from ((kind, *batch) for batch in part.pair_energies(positions, box))


class PairSums:
    """Of the terms that builders have in a Context's System, its decoupling and its walls."""

    def __init__(self, context: openmm.Context) -> None:
        self._context, system = context, context.getSystem()
        live = live_terms(system)
        self.terms = [term for term, _ in live]
        ours = {int(force.this) for _, force in live}
        for force in filter(_is_nonbonded, system.getForces()):
            if int(force.this) not in ours:
                raise InputError(
                    f"{force.getName()} cannot be split by groups, because no builder or "
                    "MartiniTopFile of this process has put it into this System"
                )
        compiled = [(term, force) for term, force in live if _is_compiled(term)]
        hosts = defined.find(system, defined.DECOUPLING, defined.WALLS)
        if hosts and not cpu.takes_over():
            raise PluginError(f"{hosts[0].getName()} is split by groups only on our CPU kernels")
        is_own = cpu.stock_forces(context) is not None and all(
            isinstance(force, GalaPairForce | openmm.NonbondedForce)
            and _is_compiled(term)
            or not isinstance(term, NonbondedTerm)
            for term, force in live
        )
        self._groups = sum({1 << f.getForceGroup() for f in (*hosts, *(f for _, f in compiled))})
        self._twin = None
        if self._groups and not is_own:
            bare = bare_system(np.ones(system.getNumParticles()), geometry.box_of(system))
            forces = [term.create("plugin") for term, _ in compiled]
            self._twin = Twin(bare, [*forces, *map(openmm.XmlSerializer.clone, hosts)])
        self._ewald_shift = -sum(
            units.COULOMB * math.erfc(term.kappa * term.reach) / term.reach
            for term in self.terms
            if isinstance(term, EwaldTerm) and term.is_shifted
        )
        self._periodic = system.usesPeriodicBoundaryConditions()
        self.kinds = [
            kind
            for kind in PAIR_KINDS
            if kind in (COULOMB_SR, LJ_SR, *(term.pair_kind for term in self.terms))
        ]

    def _batches(self, positions: Floats, box: geometry.Box) -> Iterator[_Batch]:
        """All that our kernels do not sum."""
        for term in self.terms:
            if isinstance(term, NonbondedTerm) and not _is_compiled(term):
                yield from _in_numpy(term, positions, box)
            if isinstance(term, EwaldTerm) and term.direct:
                yield from ((COULOMB_SR, *batch) for batch in term.corrections(positions, box))
            elif isinstance(term, BondedTerm) and term.pair_kind:
                i, j = term.members.T
                yield term.pair_kind, i, j, term.energies(positions, box)
            elif isinstance(term, VolumeTerm) and term.pair_kind:  # each charge with itself
                charges = next(each.charges for each in self.terms if isinstance(each, PairTerm))
                charged = np.flatnonzero(charges)
                squares = charges[charged] ** 2
                yield term.pair_kind, charged, charged, term.constant * squares / squares.sum()

    def __call__(self, group_of: Ints, count: int, positions: Floats, box: Floats) -> Floats:
        """By kind and two groups, the lower first. `group_of` ends with those of two walls."""
        sums = np.zeros((len(self.kinds), count, count))
        if self._groups:
            context = self._twin.follow(self._context) if self._twin else self._context
            groups = -1 if self._twin else self._groups
            rows = list(map(self.kinds.index, (LJ_SR, COULOMB_SR)))
            sums[rows] = cpu.group_energies(context, groups, group_of, count, self._ewald_shift)
        for kind, i, j, energies in self._batches(positions, box if self._periodic else None):
            pairs = group_of[i] * count + group_of[j]
            sums[self.kinds.index(kind)] += np.bincount(pairs, energies, count**2).reshape(
                count, -1
            )
        return np.triu(sums) + np.triu(sums.transpose(0, 2, 1), 1)


class ByPair(dict[tuple[Any, Any], dict[str, float]]):
    """It holds each pair once, and finds it in either order."""

    def __missing__(self, pair: Any) -> dict[str, float]:
        if isinstance(pair, tuple) and pair[::-1] in self:
            return self[pair[::-1]]
        raise KeyError(pair)


def _numbers_of_groups(groups: Mapping[Any, Any], count: int) -> Ints:
    """By particle, and then for two walls. What is in none has the number after the last."""
    if not isinstance(groups, Mapping) or not 0 < len(groups) <= MOST_GROUPS:
        raise InputError(f"groups must be a dict of 1 to {MOST_GROUPS} names, with their indices")
    group_of = np.full(count + 2, len(groups))
    for number, (name, given) in enumerate(groups.items()):
        members = np.asarray(
            list(given) if isinstance(given, set | frozenset | Iterator) else given
        )
        if not members.size:
            raise InputError(f"the group {name!r} holds no particle")
        if members.ndim != 1 or members.dtype.kind not in "iu":
            raise InputError(f"the group {name!r} must be a list of particles' indices")
        for index in members[(members < 0) | (members >= count)][:1]:
            raise InputError(f"the group {name!r} has the index {index}, but there are {count}")
        for index in members[group_of[members] < number][:1]:
            other = list(groups)[group_of[index]]
            raise InputError(f"particle {numbered(index)} is in both {other!r} and {name!r}")
        group_of[members] = number
    return group_of


_KEPT: weakref.WeakKeyDictionary[openmm.Context, tuple[list[Any], PairSums]] = (
    weakref.WeakKeyDictionary()
)


def _sums_for(context: openmm.Context) -> PairSums:
    """An update gives a builder new terms."""
    system = context.getSystem()
    key: list[Any] = [(int(force.this), force.getForceGroup()) for force in system.getForces()]
    key += [term for term, _ in live_terms(system)] + [cpu.stock_forces(context)]
    if context not in _KEPT or _KEPT[context][0] != key:
        _KEPT[context] = key, PairSums(weakref.proxy(context))
    return _KEPT[context][1]


def groupEnergies(
    context: openmm.Context, groups: Mapping[str, Any]
) -> dict[tuple[str, str], dict[str, float]]:
    """The nonbonded energies within and between groups, as GROMACS's `energygrps` gives them.

    It returns a dict by pair of names, such as `("Protein", "POPC")`, in either order. Each value
    is a dict of energies in kJ/mol: `"Coul-SR"` and `"LJ-SR"`, with `"Coul-14"` and `"LJ-14"` if
    the topology has pairs. `"LJ-SR"` stands for any pair potential between types. PME's mesh and
    the tail corrections belong to no pair.

    Args:
        context: A Context, on any platform, whose System our builders or MartiniTopFile have made.
        groups: The indices of the particles, from 0, by the name of each group. No particle may be
            in two groups, and those in none are left out.
    """
    require_context(context)
    group_of = _numbers_of_groups(groups, context.getSystem().getNumParticles())
    sums, state, names = _sums_for(context), context.getState(positions=True), list(groups)
    positions = array_in(state.getPositions)
    table = sums(group_of, len(names) + 1, positions, geometry.box_in(state))
    return ByPair(
        ((names[a], names[b]), dict(zip(sums.kinds, table[:, a, b].tolist(), strict=True)))
        for a, b in combinations_with_replacement(range(len(names)), 2)
    )
