"""Lennard-Jones with the Ewald sum."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import openmm

from .. import units
from ..errors import InputError, warn
from ..particles import AllInfo, NeighborList, ParticleSet
from ..potentials.forms import Interaction
from ..potentials.formulas import EWALD_SHORT
from ..terms.base import Term
from ..terms.ewald import EwaldTerm
from ..units import Floats
from . import attachment
from .attachment import Setting
from .base import Builder
from .lennard_jones import LJForce
from .pair_base import NonbondedBuilder

DEFAULT_TOLERANCE = 5e-5
_SMALLEST_MESH, _MOST_MESH_POINTS = 6, 2**31 - 1
_POOR_MESH_ERROR = 1e-2


def splitting_parameter(r_cut: float, tolerance: float) -> float:
    """OpenMM's rule for kappa."""
    return math.sqrt(-math.log(2 * tolerance)) / r_cut


def _legal_mesh(points: Sequence[float]) -> tuple[int, ...]:
    """Round up to sizes that every platform's FFT takes, so that all use the same mesh."""
    if math.prod(max(n, _SMALLEST_MESH) for n in points) > _MOST_MESH_POINTS / 2:
        raise InputError("the Ewald mesh would have over a billion points; choose a coarser one")

    def legal(size: int) -> int:
        while pow(2 * 3 * 5 * 7, 32, size):
            size += 1
        return size

    return tuple(legal(max(math.ceil(n - 1e-9), _SMALLEST_MESH)) for n in points)


def mesh_for(box: Floats, kappa: float, tolerance: float) -> tuple[int, ...]:
    """OpenMM's rule for the mesh."""
    return _legal_mesh((2 * kappa * box.diagonal() / (3 * tolerance**0.2)).tolist())


def warn_of_net_charge(name: str, charges: Floats) -> None:
    if abs(charges.sum()) > 1e-3:
        warn(f"{name}: the net charge is {charges.sum():.4g} e, which a uniform background cancels")


class LJEwaldForce(LJForce):
    """Lennard-Jones plus the whole Ewald sum, by OpenMM's PME.

    The cutoff of a pair of types, the energy shift and the tail correction concern LJ alone.
    """

    _tolerance = DEFAULT_TOLERANCE
    _epsilon_r = 1.0
    _long_range = True

    def setEwaldErrorTolerance(self, tolerance: float) -> None:
        """The relative error in forces that kappa and the mesh are chosen for."""
        tolerance = units.positive(tolerance, units.NUMBER, "the Ewald error tolerance")
        if tolerance >= 0.5:
            raise InputError(f"the Ewald error tolerance must be below 0.5, not {tolerance:g}")
        self._tolerance = tolerance

    def setDielectric(self, epsilon_r: float) -> None:
        self._epsilon_r = units.positive(epsilon_r, units.NUMBER, "epsilon_r")

    def setLongRange(self, enabled: bool) -> None:
        """False leaves f q_i q_j erfc(kappa r) / (epsilon_r r), unless a PPPMForce is added."""
        self._long_range = bool(enabled)

    def getKappa(self) -> float:
        """The splitting parameter, in 1/nm."""
        return splitting_parameter(self._r_cut, self._tolerance)

    def _short_range(self) -> Interaction:
        return Interaction(
            EWALD_SHORT, (units.COULOMB / self._epsilon_r, self.getKappa()), self._r_cut
        )

    def _terms(self, setting: Setting) -> list[Term]:
        meshes = [peer for peer in setting.peers if isinstance(peer, PPPMForce)]
        if not (self._long_range or meshes) or not self.all_info.charges.any():
            pairs = self._pair_term(self._short_range())
            return [pairs, *self._tail(pairs.table)]
        if setting.box is None:
            raise InputError(f"{self._name} needs a periodic box, or else setLongRange(False)")
        pairs, kappa = self._pair_term(least_reach=self._r_cut), self.getKappa()
        mesh = meshes[0]._mesh(setting.box, kappa) if meshes else None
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


class PPPMForce(NonbondedBuilder):
    """Sets the mesh of the LJEwaldForce in the same System, which holds the whole sum.

    It has no force or energy of its own, so nothing counts twice.
    """

    def __init__(self, all_info: AllInfo, nlist: NeighborList, group: ParticleSet) -> None:
        super().__init__(all_info, nlist)
        if not isinstance(group, ParticleSet) or group.all_info is not all_info:
            raise InputError("the group of PPPMForce must be a ParticleSet of the same AllInfo")
        left_out = np.setdiff1d(np.flatnonzero(all_info.charges), group.indices)
        if len(left_out):
            raise InputError(f"the group of PPPMForce lacks the charged particle {left_out[0]}")
        self._points: list[float] | None = None
        self._spacing: float | None = None

    def setParams(self, *args: Any, **kwargs: Any) -> None:
        """Takes `(nx, ny, nz, order, r_cut)` or `(spacing, order, r_cut)`.

        OpenMM's order is always 5, and the cutoff is that of the LJEwaldForce.
        """
        by_points = len(args) + len(kwargs) == 5
        names = (*(("nx", "ny", "nz") if by_points else ("spacing",)), "order", "r_cut")
        if len(args) > len(names) or set(kwargs) != set(names[len(args) :]):
            raise InputError(
                "setParams takes (nx, ny, nz, order, r_cut) or (spacing, order, r_cut)"
            )
        given = dict(zip(names, args, strict=False)) | kwargs
        values = [
            units.positive(
                given[name], units.LENGTH if name in ("spacing", "r_cut") else units.NUMBER, name
            )
            for name in names
        ]
        self._points, self._spacing = (values[:3], None) if by_points else (None, values[0])

    def _mesh(self, box: Floats, kappa: float) -> tuple[int, ...] | None:
        points = (box.diagonal() / self._spacing).tolist() if self._spacing else self._points
        if points is None:
            return None
        mesh = _legal_mesh(points)
        error = float((2 * kappa * box.diagonal() / (3 * np.array(mesh))).max() ** 5)
        if error > _POOR_MESH_ERROR:
            warn(f"PPPMForce: the mesh {mesh} is coarse; forces may be {error:.0%} off")
        return mesh

    def _terms(self, setting: Setting) -> list[Term]:
        if sum(isinstance(peer, PPPMForce) for peer in setting.peers) > 1:
            raise InputError("a System takes only one PPPMForce")
        return []

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        return iter(())

    def _notes(self) -> list[str]:
        return [f"mesh points {self._points}, spacing {self._spacing}"]

    def _check_peers(self, peers: Sequence[Builder]) -> None:
        if not any(isinstance(peer, LJEwaldForce) for peer in peers):
            raise InputError("PPPMForce only sets the mesh of an LJEwaldForce, but none was added")

    def _sums(self, system: openmm.System) -> list[attachment.Attachment]:
        return [
            each
            for each in attachment.attachments(system)
            if isinstance(each.source.builder, LJEwaldForce)
        ]

    def addTo(self, system: openmm.System, backend: str | None = None) -> list[openmm.Force]:
        forces = super().addTo(system, backend)
        for record in self._sums(system):
            record.refresh(system, record.box)
        return forces

    def updateParametersInContext(self, context: openmm.Context) -> None:
        super().updateParametersInContext(context)
        for record in self._sums(context.getSystem()):
            record.update(context.getSystem(), context)
