"""What the builders of pair forces share."""

import difflib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import openmm

from .. import units
from ..errors import InputError, listing
from ..particles import AllInfo, NeighborList
from ..particles.neighbor_list import excluded_pairs, excludes_bodies
from ..potentials.cutoffs import Treatment, gromacs_shift, truncated
from ..potentials.forms import Interaction
from ..potentials.formulas import LJ, LJ_COULOMB, Potential
from ..terms.base import NonbondedTerm, Term
from ..terms.pair import PairTerm
from ..terms.pair_model import PairTable
from ..units import Floats
from .attachment import Setting
from .base import Builder, type_name

TypePair = tuple[str, str]


def pair_key(type1: str, type2: str) -> TypePair:
    first, second = sorted((type_name(type1), type_name(type2)))
    return first, second


def checked_interaction(
    owner: str,
    potential: Potential,
    parameters: Sequence[Any],
    r_cut: Any,
    r_shift: Any = None,
) -> Interaction:
    """A truncated potential, or one with the GROMACS shift if `r_shift` is given."""
    values = potential.checked(parameters, owner)
    r_cut = units.non_negative(r_cut, units.LENGTH, f"the cutoff r_cut of {owner}")
    if r_shift is None:
        return Interaction(potential, values, r_cut)
    r_shift = units.non_negative(r_shift, units.LENGTH, f"r_shift of {owner}")
    if r_shift >= r_cut:
        raise InputError(f"r_shift ({r_shift:g}) of {owner} must be less than r_cut ({r_cut:g})")
    return Interaction(potential, values, r_cut, gromacs_shift, r_shift)


class NonbondedBuilder(Builder):
    """A builder with a neighbour list."""

    def __init__(self, all_info: AllInfo | None, nlist: Any) -> None:
        super().__init__(all_info)
        if all_info is not None:
            if not isinstance(nlist, NeighborList):
                raise InputError(f"{self._name} needs a NeighborList, not {type(nlist).__name__}")
            if nlist.all_info is not all_info:
                raise InputError(f"the NeighborList of {self._name} belongs to another AllInfo")
        self._nlist = nlist

    @property
    def nlist(self) -> Any:
        """The neighbour list that it was given."""
        return self._nlist

    def _excludes_bodies(self) -> bool:
        if isinstance(self._nlist, NeighborList):
            return excludes_bodies(self._nlist)
        return "body" in self._nlist.exclusions

    def compute_energy(
        self, tags1: Iterable[int], tags2: Iterable[int], context: openmm.Context | None = None
    ) -> float:
        """The energy in kJ/mol of the pairs with one particle in each set, each pair counted once.

        The mesh and the tail terms belong to no pair, and are left out.

        Args:
            tags1, tags2: Each a `ParticleSet`, or a list of indices.
            context: Gives the positions and the box. By default they are those of the `AllInfo`.
        """
        with self._acting_in(context):
            terms, positions, box = self._situation(context)
        first, second = np.zeros((2, len(positions)), dtype=bool)
        first[units.indices(list(tags1), len(positions), "tags1")] = True
        second[units.indices(list(tags2), len(positions), "tags2")] = True
        return float(
            sum(
                energy[first[i] & second[j] | first[j] & second[i]].sum()
                for term in terms
                if isinstance(term, NonbondedTerm)
                for i, j, energy in term.pair_energies(positions, box)
            )
        )


class PairBuilder(NonbondedBuilder):
    """A builder with one potential for each pair of types."""

    _epsilon_r = 1.0

    def __init__(self, all_info: AllInfo | None, nlist: Any) -> None:
        super().__init__(all_info, nlist)
        self._pairs: dict[TypePair, Interaction] = {}
        self._treatment: Treatment = truncated  # for the pairs that have none of their own

    def _owner(self, key: TypePair) -> str:
        return f"{self._name} pair ({key[0]}, {key[1]})"

    def _set(self, type1: str, type2: str, *arguments: Any) -> None:
        key = pair_key(type1, type2)
        self._pairs[key] = checked_interaction(self._owner(key), *arguments)

    def _interaction(self, key: TypePair) -> Interaction | None:
        found = self._pairs.get(key)
        if found is None or found.treatment is not truncated:
            return found
        return found._replace(treatment=self._treatment)

    def _named_types(self) -> set[str]:
        return set(itertools.chain(*self._pairs))

    def _present_pairs(self) -> Iterator[TypePair]:
        names = self._structure.type_names if self._all_info else sorted(self._named_types())
        return itertools.combinations_with_replacement(names, 2)

    def _interactions(self) -> dict[TypePair, Interaction | None]:
        return {key: self._interaction(key) for key in self._present_pairs()}

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        for key, interaction in self._interactions().items():
            if interaction is not None:
                yield f"({key[0]}, {key[1]})", interaction

    def _missing(self, keys: list[TypePair]) -> InputError:
        absent = self._named_types() - set(self._structure.type_names)
        by_spelling = {name.strip().lower(): name for name in sorted(absent)}
        hints = [
            f" There are parameters for '{by_spelling[close]}', which is not '{name}'."
            for name in sorted(set(itertools.chain(*keys)))[:20]
            for close in difflib.get_close_matches(name.lower(), by_spelling, n=1, cutoff=0.8)
        ]
        pairs = listing(f"({a}, {b})" for a, b in keys)
        return InputError(
            f"{self._name} is missing parameters for the type pairs {pairs}." + "".join(hints)
        )

    def _numbered_interactions(self) -> tuple[list[Interaction], units.Ints]:
        """The distinct ones that act, and for each of the present pairs its number, or -1."""
        found = self._interactions()
        if missing := [key for key, interaction in found.items() if interaction is None]:
            raise self._missing(missing)
        distinct: dict[Interaction, int] = {}
        upper = [
            distinct.setdefault(each, len(distinct)) if each and each.acts else -1
            for each in found.values()
        ]
        return list(distinct), np.array(upper)

    def _table(self) -> PairTable:
        distinct, upper = self._numbered_interactions()
        size = len(self._structure.type_names)
        entries = np.empty((size, size), dtype=np.int64)
        entries[np.triu_indices(size)] = entries.T[np.triu_indices(size)] = upper
        table = PairTable(size, distinct, entries.ravel())
        for form, _, values in table.forms:
            form.coefficients(values)  # an overflow must show before any force is changed
        return table

    def _idle_reach(self) -> float:
        """Where nothing interacts, OpenMM still needs a cutoff, and a tiny one is slow."""
        box = self._structure.box
        return 1.0 if box is None else min(1.0, float(box.diagonal().min()) / 4)

    def _pair_term(
        self,
        coulomb: Interaction | None = None,
        diameters: Floats | None = None,
        least_reach: float = 0.0,
    ) -> PairTerm:
        info, table = self.all_info, self._table()
        if not info.charges.any():
            coulomb = None
        reach = max(
            table.reach(self._structure.type_ids, diameters), coulomb.r_cut if coulomb else 0.0
        )
        return PairTerm(
            self._name,
            self._exclusions(),
            self._structure.box is not None,
            max(reach or self._idle_reach(), least_reach),
            self._structure.type_ids,
            table,
            info.charges,
            coulomb,
            diameters,
        )

    def _exclusions(self) -> units.Ints:
        return excluded_pairs(self._nlist)

    def _terms(self, setting: Setting) -> list[Term]:
        return [self._pair_term()]


def lennard_jones_of(builder: Builder, type1: str, type2: str) -> tuple[float, ...] | None:
    """epsilon, sigma, alpha and the dielectric constant, if the builder gives the pair LJ."""
    if not isinstance(builder, PairBuilder):
        return None
    found = builder._interaction(pair_key(type1, type2))
    if found is None or found.potential not in (LJ, LJ_COULOMB):
        return None
    return (*found.parameters, builder._epsilon_r)[:4]
