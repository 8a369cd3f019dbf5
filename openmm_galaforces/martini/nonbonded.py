"""Martini's nonbonded forces, in each of the three schemes in use."""

import itertools
import math
from collections.abc import Iterator

from .. import units
from ..builders import ewald
from ..builders.attachment import Setting
from ..builders.base import Builder
from ..builders.pair_base import PairBuilder
from ..errors import InputError
from ..particles import AllInfo, NeighborList
from ..potentials import cutoffs, formulas
from ..potentials.forms import Interaction
from ..terms.base import Term
from ..terms.ewald import EwaldTerm
from ..terms.volume import VolumeTerm
from .bonded import bonded_term
from .force_field import ForceField

DEFAULT_CUTOFFS = {"reaction-field": 1.1, "shift": 1.2, "pme": 1.1}
_LJ_SHIFT_START = 0.9


class MartiniPairs(PairBuilder):
    _name = "Nonbonded"

    def __init__(
        self,
        info: AllInfo,
        nlist: NeighborList,
        force_field: ForceField,
        scheme: str,
        r_cut: float,
        epsilon_r: float,
    ) -> None:
        super().__init__(info, nlist)
        self._scheme, self._r_cut, self._epsilon_r = scheme, r_cut, epsilon_r
        ending: tuple[cutoffs.Treatment, float] = (cutoffs.energy_shift, 0.0)
        if scheme == "shift":
            if r_cut <= _LJ_SHIFT_START:
                raise InputError(
                    f"the cutoff must lie beyond {_LJ_SHIFT_START} nm, where the shift starts"
                )
            ending = (cutoffs.gromacs_shift, _LJ_SHIFT_START)
        for key in itertools.combinations_with_replacement(self._structure.type_names, 2):
            coefficients = force_field.lennard_jones(*key)
            self._pairs[key] = Interaction(formulas.LJ_C6_C12, coefficients, r_cut, *ending)

    def _terms(self, setting: Setting) -> list[Term]:
        charges, r_cut = self.all_info.charges, self._r_cut
        strength = (units.COULOMB / self._epsilon_r,)
        if not charges.any():
            return [self._pair_term()]
        if self._scheme == "shift":
            return [
                self._pair_term(
                    Interaction(formulas.COULOMB, strength, r_cut, cutoffs.gromacs_shift)
                )
            ]
        if self._scheme == "pme":
            assert setting.box is not None
            pairs = self._pair_term(least_reach=r_cut)
            kappa = ewald.splitting_parameter(r_cut, ewald.DEFAULT_TOLERANCE)
            mesh = ewald.mesh_for(setting.box, kappa, ewald.DEFAULT_TOLERANCE)
            scaled = charges / math.sqrt(self._epsilon_r)
            return [pairs, EwaldTerm("PME", pairs.exclusions, True, r_cut, scaled, kappa, mesh)]

        # The medium reacts to excluded pairs too, and to each charge itself.
        pairs = self._pair_term(Interaction(formulas.REACTION_FIELD, strength, r_cut))
        at_zero = Interaction(formulas.REACTION, strength, r_cut).evaluate(0.0)[0]
        terms = [
            pairs,
            VolumeTerm("Reaction field, self", float(at_zero * (charges @ charges) / 2)),
        ]
        products = charges[pairs.exclusions].prod(axis=1)
        if products.any():
            excluded = bonded_term(
                "Reaction field, excluded pairs",
                formulas.REACTION,
                pairs.exclusions[products != 0],
                strength[0] * products[products != 0],
                treatment=cutoffs.zero_beyond,
                r_cut=r_cut,
            )
            terms.append(excluded)
        return terms

    def _warn(self) -> None:
        if self._scheme == "pme":
            ewald.warn_of_net_charge("PME", self.all_info.charges)


class FixedTerms(Builder):
    """A builder for terms whose parameters the topology has fixed."""

    def __init__(self, info: AllInfo, *terms: Term) -> None:
        super().__init__(info)
        self._fixed = list(terms)

    def _terms(self, setting: Setting) -> list[Term]:
        return self._fixed

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        return iter(())
