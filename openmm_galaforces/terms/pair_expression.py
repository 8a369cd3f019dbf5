"""A pair term as a `CustomNonbondedForce`.

Table look-ups are what an expression pays for, so whatever all pairs share becomes a constant.
"""

import numpy as np
import openmm

from ..plugin.bulk import add_rows
from ..plugin.marks import is_marked, with_mark
from ..potentials.algebra import literal, qi, qj, r
from ..potentials.formulas import sigma
from ..units import LENGTH, Floats, Ints
from .base import set_spline, set_table
from .pair_model import PairModel


class _Writer:
    def __init__(self, term: PairModel) -> None:
        self.term, self.table = term, term.table
        self.tables: dict[bytes, tuple[str, Floats]] = {}

    def _look_up(self, entries: Floats) -> str:
        name, _ = self.tables.setdefault(entries.tobytes(), (f"table{len(self.tables)}", entries))
        return f"{name}(pair)"

    def _coefficient(self, members: Ints, values: Floats) -> str:
        if (values == values[0]).all():
            return literal(values[0])
        column = np.zeros(len(self.table.interactions))
        column[members] = values
        return self._look_up(self.table.spread(column))

    def _types_energy(self, variable: str) -> str:
        table = self.table
        numbers = np.zeros(len(table.interactions))
        energies, names = [], {r: variable, qi: "q1", qj: "q2"}
        for number, (form, members, values) in enumerate(table.forms):
            numbers[members] = number
            columns = form.coefficients(values).T
            energies.append(
                form.expression(names, [self._coefficient(members, c) for c in columns])
            )
        energy = energies[0]
        for number, other in enumerate(energies[1:], 1):
            energy = f"select({self._look_up(table.spread(numbers))}-{number},{energy},{other})"

        # `select`, unlike a factor of zero, also hides an overflow in a pair that is switched off.
        acts = table.entries >= 0
        cutoffs = table.cutoffs[acts]
        if (cutoffs == cutoffs[0]).all():
            if self.term.diameters is not None or cutoffs[0] < self.term.reach:
                energy = f"select(step({variable}-{literal(cutoffs[0])}),0,{energy})"
            if acts.all():
                return energy
            known = (t for _, t in self.tables.values() if np.array_equal(t != 0, acts))
            return f"select({self._look_up(next(known, acts.astype(np.float64)))},{energy},0)"
        return f"select(step({variable}-{self._look_up(table.cutoffs)}),0,{energy})"

    def energy(self) -> str:
        term, parts, definitions = self.term, [], []
        if self.table.interactions:
            parts.append(self._types_energy("r" if term.diameters is None else "gap"))
        if self.table.interactions and term.diameters is not None:
            sigmas = np.array([each.parameter(sigma) for each in self.table.interactions])
            contact = self._coefficient(np.arange(len(sigmas)), sigmas)
            # Held at zero, an overlap has no finite energy.
            definitions.append(f"gap=max(r-0.5*(d1+d2)+{contact},0)")
        if term.coulomb is not None:
            form = term.coulomb.form
            coefficients = form.coefficients(np.array([term.coulomb.values]))[0]
            energy = f"q1*q2*{form.expression('r', list(map(literal, coefficients)))}"
            if term.coulomb.r_cut < term.reach:
                energy = f"select(step(r-{literal(term.coulomb.r_cut)}),0,{energy})"
            parts.append(energy)
        if self.tables:
            definitions.append(f"pair=type1*{self.table.size}+type2")
        return "; ".join(["+".join(parts) or "0", *definitions])


def _columns(term: PairModel) -> dict[str, Floats]:
    columns = {"type": term.types.astype(float)}
    if term.coulomb is not None or term.table.uses_charges:
        columns["q"] = term.charges
    if term.diameters is not None:
        columns["d"] = term.diameters
    return columns


def create(term: PairModel) -> openmm.CustomNonbondedForce:
    force = openmm.CustomNonbondedForce("0")
    force.setNonbondedMethod(force.CutoffPeriodic if term.periodic else force.CutoffNonPeriodic)
    columns = _columns(term)
    for name in columns:
        force.addPerParticleParameter(name)
    add_rows(force, "Particle", None, np.column_stack(list(columns.values())))
    add_rows(force, "Exclusion", term.exclusions, None)
    rewrite(term, force)
    return force


def rewrite(term: PairModel, force: openmm.CustomNonbondedForce) -> bool:
    writer = _Writer(term)
    energy, cutoff = writer.energy(), term.reach
    energy = term.friction.declared_in(energy) if term.friction else energy
    energy = with_mark(energy) if is_marked(force) else energy
    same = energy == force.getEnergyFunction() and cutoff == force.getCutoffDistance() / LENGTH
    force.setEnergyFunction(energy)
    force.setCutoffDistance(cutoff)
    for name, entries in writer.tables.values():
        same &= set_table(force, name, entries)
    for form, _, _ in term.table.forms:
        same &= not set_spline(force, form.potential)
    if len(columns := _columns(term)) > force.getNumPerParticleParameters():  # setCoulomb came late
        force.addPerParticleParameter("q")
        for index, row in enumerate(np.column_stack(list(columns.values())).tolist()):
            force.setParticleParameters(index, row)
    return same
