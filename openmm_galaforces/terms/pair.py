"""A pair force: one interaction for each pair of types, and one between charges."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import openmm

from ..errors import InputError
from ..particles.carriers import Carriers
from ..particles.geometry import Box, lengths
from ..particles.neighbors import Pairs, close_pairs, without_excluded
from ..particles.numbering import numbered
from ..plugin import GalaPairForce
from ..plugin.marks import mark
from ..potentials.algebra import qi, qj
from ..potentials.forms import Interaction
from ..units import Floats, Ints
from . import pair_expression, pair_plugin
from .pair_model import PairModel, PairTable
from .result import ForceResult, add_central


@dataclass(frozen=True, eq=False)
class PairTerm(PairModel):
    def create(self, backend: str | None) -> openmm.Force:
        wants_plugin = backend == "plugin" or (backend is None and self.diameters is not None)
        if wants_plugin and not self.table.needs_expression:
            return pair_plugin.create(self)
        force = pair_expression.create(self)
        if backend != "custom":
            mark(force)
        return force

    def rewrite(self, force: openmm.Force) -> bool:
        writer = pair_plugin if isinstance(force, GalaPairForce) else pair_expression
        return bool(writer.rewrite(self, force))

    def with_carriers(self, carriers: Carriers) -> "PairTerm":
        """They get one more type, which interacts with none."""
        extra, size = (0, carriers.total - len(self.types)), self.table.size
        if not any(extra):
            return self
        entries = np.pad(self.table.entries.reshape(size, size), (0, 1), constant_values=-1)
        return replace(
            self,
            types=np.pad(self.types, extra, constant_values=size),
            table=PairTable(size + 1, self.table.interactions, entries.ravel()),
            charges=np.pad(self.charges, extra),
            diameters=None if self.diameters is None else np.pad(self.diameters, extra),
        )

    def ranges(self, i: Ints, j: Ints) -> Floats:
        if self.diameters is not None:
            return super().ranges(i, j)
        of_charges = self.coulomb.r_cut if self.coulomb else 0.0
        of_types = self.table.cutoffs[self.types[i] * self.table.size + self.types[j]]
        return np.maximum(of_types, of_charges * (self.charges[i] * self.charges[j] != 0))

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
                        f"{self.name}: particles {numbered(i[k], j[k])} overlap: "
                        f"r = {distance[k]:.4g} is within Delta = {distance[k] - depth[k]:.4g}"
                    )
            values = np.zeros((2, len(i)))
            for form, members, rows in self.table.forms:
                chosen = np.isin(index, members) & (shifted < self.table.cutoffs[entry])
                parameters = (
                    rows[0] if len(rows) == 1 else rows[members.searchsorted(index[chosen])].T
                )
                charges = (
                    {qi: self.charges[i[chosen]], qj: self.charges[j[chosen]]}
                    if form.variables[1:]
                    else {}
                )
                variables = map(charges.get, form.variables[1:])
                values[:, chosen] = form.evaluate(shifted[chosen], *variables, *parameters)[:2]
            if self.coulomb is not None:
                product = self.charges[i] * self.charges[j]
                chosen = (product != 0) & (distance < self.coulomb.r_cut)
                values[:, chosen] += product[chosen] * np.array(
                    self.coulomb.evaluate(distance[chosen])
                )
            yield i, j, delta, values[0], values[1]

    def add_to(self, result: ForceResult, positions: Floats, box: Box) -> None:
        for batch in self.evaluate(positions, box):
            add_central(result, *batch)

    def pair_energies(self, positions: Floats, box: Box) -> Iterator[tuple[Ints, Ints, Floats]]:
        return ((i, j, energy) for i, j, _, energy, _ in self.evaluate(positions, box))


def charges_alone(
    name: str, exclusions: Ints, periodic: bool, charges: Floats, coulomb: Interaction
) -> PairTerm:
    types, table = np.zeros(len(charges), dtype=np.int64), PairTable(1, [], np.array([-1]))
    return PairTerm(name, exclusions, periodic, coulomb.r_cut, types, table, charges, coulomb, None)
