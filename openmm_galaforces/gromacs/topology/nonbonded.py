"""Martini's nonbonded forces, with GROMACS's settings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ... import units
from ...builders.attachment import Setting
from ...builders.base import Builder
from ...builders.galamost import meshes
from ...builders.pair_base import PairBuilder, TypePair
from ...errors import GromppWarning, InputError
from ...particles import AllInfo, NeighborList
from ...particles.geometry import lengths
from ...potentials import cutoffs, formulas
from ...potentials.forms import Interaction
from ...terms.base import COULOMB_SR, Term
from ...terms.ewald import EwaldTerm
from ...terms.pair import PairTerm
from ...terms.volume import VolumeTerm
from ...units import Floats, Ints
from .bonded import bonded_term
from .force_field import ForceField
from .model import Model

VDW_MODIFIERS = {
    "potential-shift": cutoffs.energy_shift,
    "none": cutoffs.truncated,
    "force-switch": cutoffs.gromacs_shift,
    "potential-switch": cutoffs.potential_switch,
}
INERT = "decoupled bead"
"""The type that the usual forces give such a particle. No topology's name has a space."""
# With OpenMM's fifth order, a mesh this much coarser is at least as accurate as GROMACS's.
_COARSENING = {3: 1.2, 4: 1.2, 5: 1.0}


@dataclass(frozen=True)
class Nonbonded:
    """GROMACS's settings of the same names."""

    coulombtype: str = "reaction-field"
    """Or "cut-off", "shift" or "pme"."""
    rvdw: float = 1.1
    rcoulomb: float = 1.1
    vdw_modifier: str = "potential-shift"
    rvdw_switch: float = 0.0
    rcoulomb_switch: float = 0.0
    shifts_coulomb: bool = True
    epsilon_r: float = 15.0
    epsilon_rf: float = math.inf
    ewald_rtol: float = 1e-5
    fourier_spacing: float = 0.12
    fourier_sizes: tuple[int, ...] = (0, 0, 0)
    pme_order: int = 4
    ewald_tolerance: float | None = None
    """OpenMM's, which sets kappa and the mesh in place of the four before."""

    def medium(self) -> tuple[float, float]:
        """k_rf and c_rf."""
        if self.coulombtype == "cut-off":
            return 0.0, self.shifts_coulomb / self.rcoulomb
        ratio = self.epsilon_r / self.epsilon_rf
        k_rf = (1 - ratio) / (2 + ratio) / self.rcoulomb**3
        return k_rf, 1 / self.rcoulomb + k_rf * self.rcoulomb**2

    def mesh(self, box: Floats) -> tuple[float, tuple[int, ...]]:
        """kappa and the sizes."""
        if self.ewald_tolerance is not None:
            kappa = meshes.splitting_parameter(self.rcoulomb, self.ewald_tolerance)
            return kappa, meshes.mesh_for(box, kappa, self.ewald_tolerance)
        kappa = -NormalDist().inv_cdf(self.ewald_rtol / 2) / math.sqrt(2) / self.rcoulomb
        given, spaced = np.array(self.fourier_sizes), lengths(box) / self.fourier_spacing
        points = np.where(given > 0, given, spaced) / _COARSENING.get(self.pme_order, 0.75)
        return kappa, meshes.legal_mesh(points.tolist())


SCHEMES = {
    "reaction-field": Nonbonded(),
    "shift": Nonbonded("shift", 1.2, 1.2, "force-switch", 0.9),
    # A little more real-space error than GROMACS allows saves more than that on the mesh.
    "pme": Nonbonded("pme", ewald_rtol=3e-5),
}


def polarizable_solvent(model: Model) -> str | None:
    """The name of a neutral molecule that is one bead with charges beside it, if there is one."""
    names = model.types[0]
    for molecule in {molecule for molecule, _ in model.blocks if 1 < len(molecule.atoms) <= 4}:
        charges = np.array([atom.charge for atom in molecule.atoms])
        if charges.any() and abs(charges.sum()) < 1e-6:
            table = model.force_field.lennard_jones_table([a.type for a in molecule.atoms], names)
            attracts = table[0].any(axis=1)
            if attracts.sum() == 1 and np.count_nonzero(charges[~attracts]) >= 2:
                return molecule.name
    return None


class MartiniPairs(PairBuilder):
    _name = "Nonbonded"

    def __init__(
        self,
        info: AllInfo,
        nlist: NeighborList,
        force_field: ForceField,
        settings: Nonbonded,
        all_charges: Floats,
    ) -> None:
        """`all_charges` has those of decoupled particles too."""
        super().__init__(info, nlist)
        self._settings, self._all_charges = settings, all_charges
        start = settings.rvdw_switch if "switch" in settings.vdw_modifier else 0.0
        if settings.rvdw <= start or settings.rcoulomb <= settings.rcoulomb_switch:
            start = max(start, settings.rcoulomb_switch)
            raise InputError(f"the cutoff must lie beyond {start:g} nm, where the shift starts")
        self._ending = settings.rvdw, VDW_MODIFIERS[settings.vdw_modifier], start
        self._force_field = force_field

    def _interaction(self, key: TypePair) -> Interaction:
        coefficients = (0.0, 0.0) if INERT in key else self._force_field.lennard_jones(*key)
        return Interaction(formulas.LJ_C6_C12, coefficients, *self._ending)

    def _numbered_interactions(self) -> tuple[list[Interaction], Ints]:
        """On arrays, since thousands of types have millions of pairs."""
        names = self._structure.type_names
        real = [i for i, name in enumerate(names) if name != INERT]
        c6, c12 = self._force_field.lennard_jones_table(*[[names[i] for i in real]] * 2)
        table = np.zeros((len(names), len(names)), dtype=complex)
        table[np.ix_(real, real)] = c6 + 1j * c12
        upper = table[np.triu_indices(len(names))]
        acts = upper != 0
        values, firsts, inverse = np.unique(upper[acts], return_index=True, return_inverse=True)
        order = firsts.argsort()
        numbers = np.full(len(upper), -1)
        numbers[acts] = order.argsort()[inverse]
        distinct = [(each.real, each.imag) for each in values[order].tolist()]
        return [Interaction(formulas.LJ_C6_C12, each, *self._ending) for each in distinct], numbers

    def _pair_term(self, *arguments: Any, **named: Any) -> PairTerm:
        return replace(super()._pair_term(*arguments, **named), edr_name="LJ (SR)")

    def _terms(self, setting: Setting) -> list[Term]:
        charges, settings = self.all_info.charges, self._settings
        strength, r_cut = units.COULOMB / settings.epsilon_r, settings.rcoulomb
        if not (charges.any() and strength):
            return [self._pair_term()]
        if settings.coulombtype == "shift":
            ending = r_cut, cutoffs.gromacs_shift, settings.rcoulomb_switch
            return [self._pair_term(Interaction(formulas.COULOMB, (strength,), *ending))]
        if settings.coulombtype == "pme":
            assert setting.box is not None
            pairs = self._pair_term(least_reach=r_cut)
            scaled, mesh = charges / math.sqrt(settings.epsilon_r), settings.mesh(setting.box)
            ewald = EwaldTerm("PME", pairs.exclusions, True, pairs.reach, scaled, *mesh)
            return [pairs, replace(ewald, is_shifted=settings.shifts_coulomb)]

        # The medium reacts to excluded pairs too, and to each charge itself.
        parameters = (strength, *settings.medium())
        pairs = self._pair_term(Interaction(formulas.REACTION_FIELD, parameters, r_cut))
        at_zero = Interaction(formulas.REACTION, parameters, r_cut).evaluate(0.0)[0]
        own = float(at_zero * (charges @ charges) / 2)
        terms = [pairs, VolumeTerm("Reaction field, self", own, pair_kind=COULOMB_SR)]
        products = charges[pairs.exclusions].prod(axis=1)
        if count := np.count_nonzero(products):
            excluded = bonded_term(
                "Reaction field, excluded pairs",
                formulas.REACTION,
                pairs.exclusions[products != 0],
                strength * products[products != 0],
                *(np.full(count, each) for each in parameters[1:]),
                treatment=cutoffs.zero_beyond,
                r_cut=r_cut,
            )
            terms.append(replace(excluded, pair_kind=COULOMB_SR))
        return terms

    def _warn(self) -> None:
        if self._settings.coulombtype == "pme":
            meshes.warn_of_net_charge("PME", self._all_charges, GromppWarning)


class FixedTerms(Builder):
    """A builder for terms whose parameters the topology has fixed."""

    def __init__(self, info: AllInfo, *terms: Term) -> None:
        super().__init__(info)
        self._fixed = list(terms)

    def _terms(self, setting: Setting) -> list[Term]:
        return self._fixed

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        return iter(())
