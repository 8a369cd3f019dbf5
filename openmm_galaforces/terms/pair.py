"""A pair force: one interaction for each pair of types, and one between charges."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openmm

from ..errors import InputError
from ..geometry import Box, lengths
from ..neighbors import Pairs, close_pairs, without_excluded
from ..plugin import GalaPairForce
from ..potentials.forms import Form, Interaction
from ..potentials.formulas import sigma
from ..units import Floats, Ints
from . import pair_expression, pair_plugin
from .base import ForceResult, NonbondedTerm


@dataclass(frozen=True, eq=False)
class PairTable:
    """The interactions of the types present, flattened so that (a, b) is entry a * size + b."""

    size: int
    interactions: list[Interaction]
    """Each distinct one that acts."""
    entries: Ints
    """Indices into `interactions`, or -1 where the pair does not interact."""

    def spread(self, values: Floats | list[float], inactive: float = 0.0) -> Floats:
        """From a value for each interaction to one for each entry."""
        return np.append(values, inactive)[self.entries]

    @cached_property
    def cutoffs(self) -> Floats:
        return self.spread([interaction.r_cut for interaction in self.interactions])

    @cached_property
    def contacts(self) -> Floats:
        """The sigma that a diameter shift is measured from."""
        return self.spread([interaction.parameter(sigma) for interaction in self.interactions])

    @cached_property
    def forms(self) -> list[tuple[Form, Ints, Floats]]:
        """Each form, with the indices of the interactions that have it, and their values."""
        members: dict[Form, list[int]] = {}
        for index, interaction in enumerate(self.interactions):
            members.setdefault(interaction.form, []).append(index)
        return [
            (form, np.array(indices), np.array([self.interactions[i].values for i in indices]))
            for form, indices in members.items()
        ]

    def reach(self, types: Ints, diameters: Floats | None) -> float:
        """The largest distance at which two of the particles interact."""
        if diameters is None:
            return float(self.cutoffs.max())
        # A lone large particle has no twin, so a type with itself takes its two largest.
        tops = np.array([np.sort([-np.inf, *diameters[types == t]])[-2:] for t in range(self.size)])
        contact = (tops[:, 1, None] + tops[:, 1]) / 2
        np.fill_diagonal(contact, tops.mean(axis=1))
        reaches = self.cutoffs - self.contacts + contact.ravel()
        return float(reaches[self.entries >= 0].max(initial=0.0))


@dataclass(frozen=True, eq=False)
class PairTerm(NonbondedTerm):
    types: Ints
    table: PairTable
    charges: Floats
    coulomb: Interaction | None
    """The energy of two unit charges."""
    diameters: Floats | None
    """If given, the table applies at r - Delta, with Delta = (d1 + d2)/2 - sigma."""

    def create(self, backend: str | None) -> openmm.Force:
        if backend == "plugin" or (backend is None and self.diameters is not None):
            return pair_plugin.create(self)
        return pair_expression.create(self)

    def rewrite(self, force: openmm.Force) -> bool:
        writer = pair_plugin if isinstance(force, GalaPairForce) else pair_expression
        return bool(writer.rewrite(self, force))

    def _search(self, positions: Floats, box: Box, fraction: float) -> Iterator[Pairs]:
        everyone = np.arange(len(positions))
        if self.diameters is None:
            yield from close_pairs(positions, box, fraction * self.reach, everyone)
            return
        # Classes of size spare the small particles a search as wide as the large ones need.
        gaps = (fraction * self.table.cutoffs - self.table.contacts)[self.table.entries >= 0]
        sizes = np.floor(np.log2(self.diameters + max(self.table.cutoffs.max(), 1e-9)))
        classes = [everyone[sizes == size] for size in np.unique(sizes)]
        for first, second in itertools.combinations_with_replacement(classes, 2):
            contact = (self.diameters[first].max() + self.diameters[second].max()) / 2
            cutoff = min(gaps.max(initial=-np.inf) + contact, self.reach)
            yield from close_pairs(
                positions, box, cutoff, first, None if first is second else second
            )

    def evaluate(
        self, positions: Floats, box: Box, fraction: float = 1.0
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats, Floats]]:
        """Batches of (i, j, vector, energy, dV/dr), at least out to a fraction of the cutoff."""
        found = self._search(positions, box, fraction)
        for i, j, delta in without_excluded(found, self.exclusions, len(positions)):
            distance = shifted = lengths(delta)
            entry = self.types[i] * self.table.size + self.types[j]
            index = self.table.entries[entry]
            if self.diameters is not None:
                contact = (self.diameters[i] + self.diameters[j]) / 2
                shifted = distance - (contact - self.table.contacts[entry])
                depth = np.where(index >= 0, shifted, np.inf)
                if depth.min() <= 0:
                    k = depth.argmin()
                    raise InputError(
                        f"{self.name}: particles {min(i[k], j[k])} and {max(i[k], j[k])} overlap: "
                        f"r = {distance[k]:.4g} is within Delta = {distance[k] - depth[k]:.4g}"
                    )
            values = np.zeros((2, len(i)))
            for form, members, rows in self.table.forms:
                chosen = np.isin(index, members) & (shifted < self.table.cutoffs[entry])
                parameters = (
                    rows[0] if len(rows) == 1 else rows[members.searchsorted(index[chosen])].T
                )
                values[:, chosen] = form.evaluate(shifted[chosen], *parameters)
            if self.coulomb is not None:
                product = self.charges[i] * self.charges[j]
                chosen = (product != 0) & (distance < self.coulomb.r_cut)
                values[:, chosen] += product[chosen] * np.array(
                    self.coulomb.evaluate(distance[chosen])
                )
            yield i, j, delta, values[0], values[1]

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        for batch in self.evaluate(positions, box):
            result._add_central(*batch)

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return ((i, j, energy) for i, j, _, energy, _ in self.evaluate(positions, box))
