"""The builders that hold an Ewald sum."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import units
from ...errors import InputError, warn
from ...particles import AllInfo, NeighborList, ParticleSet
from ...particles.neighbor_list import excluded_pairs
from ...potentials.cutoffs import truncated
from ...potentials.forms import Interaction, form_of
from ...potentials.formulas import EWALD_EXCLUDED, EWALD_SHORT, SMEARED_SHORT
from ...terms.base import Term
from ...terms.bonded import BondedTerm
from ...terms.ewald import EwaldTerm
from ...terms.pair import charges_alone
from ...units import Floats
from ..attachment import Setting
from ..base import Builder
from ..pair_base import NonbondedBuilder, TypePair, pair_key
from .lennard_jones import LJForce
from .meshes import (
    DEFAULT_TOLERANCE,
    MeshBuilder,
    RealSpace,
    asked_mesh,
    checked_tolerance,
    kappa_of,
    mesh_for,
    require_charges,
    sizes_of,
    splitting_parameter,
    warn_of_net_charge,
)

_CONVERGED = 2e-4


class LJEwaldForce(LJForce, RealSpace):
    """The potential of `LJForce`, plus Coulomb's law with the dielectric constant epsilon_r.

    The charges get the whole Ewald sum, by OpenMM's PME. The cutoff of a pair of types, the energy
    shift and the tail correction concern Lennard-Jones alone.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        r_cut: The cutoff, in nm.
    """

    _tolerance = DEFAULT_TOLERANCE
    _covers = "charge"
    _long_range = True

    def setEwaldErrorTolerance(self, tolerance: float) -> None:
        """Set the accuracy that kappa and the mesh are chosen for.

        Args:
            tolerance: The relative error in the forces, which is 5e-5 until it is set.
        """
        self._tolerance = checked_tolerance(tolerance)

    def setDielectric(self, epsilon_r: float) -> None:
        """Set the dielectric constant.

        Args:
            epsilon_r: A pure number, which is 1 until it is set.
        """
        self._epsilon_r = units.positive(epsilon_r, units.NUMBER, "epsilon_r")

    def setLongRange(self, enabled: bool) -> None:
        """Choose whether the sum has its mesh.

        Args:
            enabled: False leaves f q_i q_j erfc(kappa r) / (epsilon_r r), unless a `PPPMForce` is
                added.
        """
        self._long_range = bool(enabled)

    def getKappa(self) -> float:
        """The splitting parameter, in 1/nm."""
        return splitting_parameter(self._r_cut, self._tolerance)

    def _short_range(self) -> Interaction:
        return Interaction(
            EWALD_SHORT, (units.COULOMB / self._epsilon_r, self.getKappa()), self._r_cut
        )

    def _terms(self, setting: Setting) -> list[Term]:
        meshes = [peer for peer in setting.peers if isinstance(peer, MeshBuilder)]
        if not (self._long_range or meshes) or not self.all_info.charges.any():
            pairs = self._pair_term(self._short_range())
            return [pairs, *self._tail(pairs.table)]
        if setting.box is None:
            raise InputError(f"{self._name} needs a periodic box, or else setLongRange(False)")
        pairs, kappa = self._pair_term(least_reach=self._r_cut), self.getKappa()
        mesh = asked_mesh(meshes[0], setting.box, kappa) if meshes else None
        ewald = EwaldTerm(
            f"{self._name} PME",
            pairs.exclusions,
            True,
            pairs.reach,  # GPUs allow a force group only one cutoff, and a longer one does no harm
            self.all_info.charges / math.sqrt(self._epsilon_r),
            kappa,
            mesh or mesh_for(setting.box, kappa, self._tolerance),
        )
        return [pairs, ewald, *self._tail(pairs.table)]

    def _warn(self) -> None:
        if self._long_range:
            warn_of_net_charge(self._name, self.all_info.charges)

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        yield "unit charges, real space", self._short_range()
        yield from super()._described()

    def _notes(self) -> list[str]:
        mesh = (
            f"with PME, tolerance {self._tolerance:g}" if self._long_range else "short range only"
        )
        return [mesh, *super()._notes()]


class EwaldForce(NonbondedBuilder, RealSpace):
    """The real-space part of the Ewald sum of point charges.

    Beside a `PPPMForce` or an `ENUFForce` it holds the whole Ewald sum. That sum is converged:
    kappa and the mesh are raised where those asked for would not do.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        group: A set that holds every charged particle.
        r_cut: The cutoff, in nm.
    """

    _covers = "charge"

    def __init__(
        self, all_info: AllInfo, nlist: NeighborList, group: ParticleSet, r_cut: float
    ) -> None:
        super().__init__(all_info, nlist)
        require_charges(self._name, all_info, group)
        self._r_cut = units.positive(r_cut, units.LENGTH, f"the cutoff r_cut of {self._name}")
        self._kappa: float | None = None
        self._kappa_by_pair: dict[TypePair, float] = {}

    def setParams(self, kappa: Any, *more: Any) -> None:
        """Set the splitting parameter, as `setParams(kappa)` or `setParams(type1, type2, kappa)`.

        Args:
            kappa: In 1/nm. An Ewald sum has one for all pairs of types.
            *more: The second type and kappa, if the first argument is a type.
        """
        if len(more) not in (0, 2):
            raise InputError(f"{self._name}.setParams takes kappa, or two types and kappa")
        key = pair_key(kappa, more[0]) if more else None
        self._kappa = units.positive(more[1] if more else kappa, units.LENGTH**-1, "kappa")
        self._kappa_by_pair = {**self._kappa_by_pair, key: self._kappa} if key else {}

    def _require_one_kappa(self) -> None:
        charged = set(np.array(self.all_info.types)[self.all_info.charges != 0].tolist())
        for (a, b), kappa in self._kappa_by_pair.items():
            if {a, b} <= charged and kappa != self._kappa:
                raise InputError(
                    f"{self._name}: the pair ({a}, {b}) has kappa = {kappa:g}, and another has "
                    f"{self._kappa:g}. An Ewald sum needs the same for all."
                )

    def _short_range(self, kappa: float) -> Interaction:
        return Interaction(EWALD_SHORT, (units.COULOMB, kappa), self._r_cut)

    def _mesh_term(self, mesh: MeshBuilder, kappa: float, box: Floats | None) -> EwaldTerm:
        if box is None:
            raise InputError(f"{self._name} needs a periodic box")
        kappa = max(kappa, splitting_parameter(self._r_cut, _CONVERGED))
        needed = mesh_for(box, kappa, _CONVERGED)
        sizes = tuple(map(max, needed, sizes_of(mesh, box) or needed))
        exclusions, charges = excluded_pairs(self._nlist, of_charges=True), self.all_info.charges
        return EwaldTerm(f"{self._name} PME", exclusions, True, self._r_cut, charges, kappa, sizes)

    def _with_mesh(self, whole: EwaldTerm) -> list[Term]:
        terms = [self._pairs(whole.kappa), replace(whole, direct=False)]
        products = whole.charges[whole.exclusions].prod(axis=1)
        if products.any():  # the mesh knows no exclusions
            members, strengths = (
                whole.exclusions[products != 0],
                units.COULOMB * products[products != 0],
            )
            values = np.column_stack([strengths, np.tile([whole.kappa, 0, 0], (len(members), 1))])
            form = form_of(EWALD_EXCLUDED, truncated)
            terms.append(BondedTerm(f"{self._name} excluded pairs", form, members, values, True))
        return terms

    def _pairs(self, kappa: float) -> Term:
        periodic, exclusions = self._structure.box is not None, excluded_pairs(self._nlist)
        return charges_alone(
            self._name, exclusions, periodic, self.all_info.charges, self._short_range(kappa)
        )

    def _terms(self, setting: Setting) -> list[Term]:
        self._require_one_kappa()
        mesh = next((peer for peer in setting.peers if isinstance(peer, MeshBuilder)), None)
        kappa = self._kappa or (mesh and kappa_of(mesh))
        if not kappa:
            raise InputError(f"{self._name} needs kappa: call setParams")
        if mesh is None:
            return [self._pairs(kappa)]
        return self._with_mesh(self._mesh_term(mesh, kappa, setting.box))

    def _check_peers(self, peers: Sequence[Builder]) -> None:
        if not any(isinstance(peer, MeshBuilder) for peer in peers):
            warn(f"{self._name} lacks its long-range half: add a PPPMForce or an ENUFForce")
            return
        warn_of_net_charge(self._name, self.all_info.charges)

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        if self._kappa:
            yield "unit charges, real space", self._short_range(self._kappa)


class DPDEwaldForce(EwaldForce):
    """Charges that are smeared over the length 1/beta. Their energy includes that of the mesh.

    It needs a `PPPMForce` or an `ENUFForce` beside it, as `EwaldForce` does.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        group: A set that holds every charged particle.
        r_cut: The cutoff, in nm.
    """

    _beta = 0.929

    def setBeta(self, beta: float) -> None:
        """Set the size of the charges.

        Args:
            beta: One over the decay length of a charge, in 1/nm. As in PYGAMD, it is 0.929 until
                it is set.
        """
        self._beta = units.positive(beta, units.LENGTH**-1, "beta")

    def _short_range(self, kappa: float) -> Interaction:
        return Interaction(SMEARED_SHORT, (units.COULOMB, kappa, self._beta), self._r_cut)
